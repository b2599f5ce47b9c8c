/* A step to a neighbour changes the level normal . x by at most 1, so the points of any one level
 * separate those below it from those above. Diagonal levels have fewer points than straight ones.
 * Each region is cut at the level, in any direction, that is smallest for the balance it gives. */
#include "dissect.h"

#include <stdlib.h>
#include <string.h>

#include "vector.h"

typedef struct {
    int64_t n;
    int axes, count, grain;
    const int32_t *normals;
    int32_t *columns;       /* [axes + 1][n]: each coordinate of the points, then their indices */
    int32_t *level, *spare; /* [n] each */
    int32_t *histogram;     /* [the most levels] */
} box;

/* Write the levels of the points first..first+size, counted from the lowest, which is `base`.
 * Returns how many. */
VECTORISED static int32_t find_levels(const box *B, int direction, int32_t first, int32_t size,
                                      int32_t *base)
{
    int32_t *restrict level = B->level, lowest = INT32_MAX, highest = INT32_MIN;
    memset(level, 0, (size_t)size * sizeof *level);
    for (int axis = 0; axis < B->axes; axis++) {
        const int32_t sign = B->normals[direction * B->axes + axis];
        const int32_t *x = B->columns + axis * B->n + first;
        if (sign)
            for (int32_t i = 0; i < size; i++) level[i] += sign * x[i];
    }
    for (int32_t i = 0; i < size; i++) {
        lowest = level[i] < lowest ? level[i] : lowest;
        highest = level[i] > highest ? level[i] : highest;
    }
    for (int32_t i = 0; i < size; i++) level[i] -= lowest;
    *base = lowest;
    return highest - lowest + 1;
}

typedef struct {
    double cost;
    int direction;
    int32_t level, below, above;
} cut;

static cut best_cut(const box *B, int32_t first, int32_t size)
{
    cut best = {.direction = -1};
    for (int direction = 0; direction < B->count; direction++) {
        int32_t base, grain = B->grain;
        const int32_t levels = find_levels(B, direction, first, size, &base);
        while (grain > 1 && grain > levels - 2) grain /= 2;
        memset(B->histogram, 0, (size_t)levels * sizeof *B->histogram);
        for (int32_t i = 0; i < size; i++) B->histogram[B->level[i]]++;
        int32_t below = B->histogram[0];
        for (int32_t level = 1; level < levels - 1; below += B->histogram[level++]) {
            if ((base + level) & (grain - 1)) continue;
            const int32_t on = B->histogram[level], above = size - below - on;
            const double cost = on / ((double)below * above);
            if (best.direction < 0 || cost < best.cost)
                best = (cut){cost, direction, level, below, above};
        }
    }
    return best;
}

static void split(const box *B, int32_t first, int32_t size)
{
    while (size > 2) {
        const cut best = best_cut(B, first, size);
        if (best.direction < 0) return;
        /* Move those below to the front and the separator to the back, keeping their order. */
        int32_t base, next[3] = {0, best.below + best.above, best.below};
        find_levels(B, best.direction, first, size, &base);
        for (int32_t i = 0; i < size; i++)
            B->level[i] = next[(B->level[i] >= best.level) + (B->level[i] > best.level)]++;
        for (int column = 0; column <= B->axes; column++) {
            int32_t *values = B->columns + column * B->n + first;
            for (int32_t i = 0; i < size; i++) B->spare[B->level[i]] = values[i];
            memcpy(values, B->spare, (size_t)size * sizeof *values);
        }
        /* Recursing into the smaller part only keeps the stack shallow. */
        if (best.below < best.above) {
            split(B, first, best.below);
            first += best.below, size = best.above;
        } else {
            split(B, first + best.below, best.above);
            size = best.below;
        }
    }
}

int dissect_points(int32_t n, int axes, int32_t *columns, size_t levels, int count,
                   const int32_t *normals, int grain)
{
    int32_t *work = malloc((2 * (size_t)n + levels) * sizeof *work);
    if (!work) return 1;
    split(&(box){n, axes, count, grain, normals, columns, work, work + n, work + 2L * n}, 0, n);
    free(work);
    return 0;
}

int dissect(int32_t n, int axes, const int32_t *sides, int count, const int32_t *normals,
            int64_t *order)
{
    size_t levels = 1;
    for (int axis = 0; axis < axes; axis++) levels += (size_t)sides[axis];
    int32_t *columns = malloc((size_t)n * (size_t)(axes + 1) * sizeof *columns);
    if (!columns) return 1;
    int32_t *index = columns + (int64_t)axes * n;
    for (int32_t i = 0; i < n; i++) {
        int32_t rest = index[i] = i;
        for (int axis = axes - 1; axis >= 0; rest /= sides[axis--])
            columns[(int64_t)axis * n + i] = rest % sides[axis];
    }
    const int status = dissect_points(n, axes, columns, levels, count, normals, 1);
    for (int32_t i = 0; i < n; i++) order[i] = index[i];
    free(columns);
    return status;
}
