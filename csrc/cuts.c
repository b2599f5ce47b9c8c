/* The points at one distance from a corner of a lattice form a diagonal, which separates the nearer
 * points from the farther. So the distances from a few corners serve as coordinates for dissect.c.
 *
 * A lattice is coloured like a chessboard. No two odd points are joined, so they go first. That
 * joins even points whose distances differ by at most 2, and only those are dissected. */
#include "cuts.h"

#include <math.h>
#include <string.h>

#include "dissect.h"

enum {
    MOST_NEIGHBOURS = 16, /* a point with more is a hub, such as a fixed effect, and goes last */
    MOST_HUBS = 64,
    MOST_CORNERS = 32
};

/* A box has at least this share of the points in a cube of its diameter. */
static const double STOUT = 0.7;

typedef struct {
    int64_t *start;     /* [n + 1] */
    int32_t *neighbour; /* hubs are left out */
    int32_t *distance;  /* [n] from the last corner, or -1 */
    int32_t *apart;     /* [n] from the nearest of all corners so far and of their opposites */
    int32_t *queue;     /* [n] */
} graph;

static int is_hub(const pattern *P, int32_t v)
{
    return P->start[v + 1] - P->start[v] - 1 + P->row_start[v + 1] - P->row_start[v] >
           MOST_NEIGHBOURS;
}

static int degree(const graph *G, int32_t v) { return (int)(G->start[v + 1] - G->start[v]); }

static void join(graph *G, const pattern *P, int hubs)
{
    int64_t at = G->start[0] = 0;
    for (int32_t v = 0; v < P->n; v++) {
        if (!is_hub(P, v)) {
            for (int64_t e = P->row_start[v]; e < P->row_start[v + 1]; e++)
                if (!hubs || !is_hub(P, P->column[e])) G->neighbour[at++] = P->column[e];
            for (int64_t e = P->start[v] + 1; e < P->start[v + 1]; e++)
                if (!hubs || !is_hub(P, P->row[e])) G->neighbour[at++] = P->row[e];
        }
        G->start[v + 1] = at;
        G->distance[v] = -1;
    }
}

/* List a point's component breadth first. Returns its size, or 0 on meeting an odd cycle. */
static int32_t search(const graph *G, int32_t from, int32_t *queue)
{
    int32_t size = 1, *distance = G->distance;
    distance[queue[0] = from] = 0;
    for (int32_t k = 0; k < size; k++) {
        const int32_t v = queue[k], own = distance[v];
        for (int64_t e = G->start[v], end = G->start[v + 1]; e < end; e++) {
            const int32_t w = G->neighbour[e];
            if (distance[w] == own) return 0;
            if (distance[w] < 0) distance[queue[size++] = w] = own + 1;
        }
    }
    return size;
}

/* Of the points with the fewest neighbours, the farthest from those that were used. */
static int32_t next_corner(const graph *G, const int32_t *points, int32_t size)
{
    int32_t best = points[0];
    for (int32_t k = 1; k < size; k++) {
        const int32_t v = points[k], fewer = degree(G, best) - degree(G, v);
        if (G->apart[v] && (!G->apart[best] || fewer > 0 || (!fewer && G->apart[v] > G->apart[best])))
            best = v;
    }
    return best;
}

/* Find every point's distance from a new corner, and return the greatest. */
static int32_t measure(const graph *G, const int32_t *points, int32_t size)
{
    const int32_t corner = next_corner(G, points, size);
    for (int32_t k = 0; k < size; k++) G->distance[points[k]] = -1;
    search(G, corner, G->queue);
    const int32_t farthest = G->distance[G->queue[size - 1]];
    for (int32_t k = 0; k < size; k++) {
        const int32_t v = points[k], near = G->distance[v], far = farthest - near;
        if (near < G->apart[v] || far < G->apart[v]) G->apart[v] = near < far ? near : far;
    }
    return farthest;
}

/* Order the points of a component, whose distances from one of them are known. */
static int order_component(const graph *G, int32_t *points, int32_t size)
{
    int32_t with[MOST_NEIGHBOURS + 1] = {0}, odd = 0, even = 0, axes = 1;
    for (int32_t k = 0; k < size; k++) {
        const int32_t v = points[k];
        with[degree(G, v)]++, G->apart[v] = INT32_MAX;
        if (degree(G, v) > 2 * axes) axes = (degree(G, v) + 1) / 2;
        if (G->distance[v] % 2)
            points[odd++] = v;
        else
            G->queue[even++] = v;
    }
    memcpy(points + odd, G->queue, (size_t)even * sizeof *points);
    int kind = axes > 1 && with[axes] == 1 << axes ? BOX : IRREGULAR; /* by its corners */
    for (int fewer = 0; fewer < axes; fewer++)
        if (with[fewer]) kind = IRREGULAR;

    int corners = (1 << (axes - 1)) + (kind == BOX ? 0 : 4);
    if (corners > MOST_CORNERS) corners = MOST_CORNERS;
    int32_t normals[MOST_CORNERS * MOST_CORNERS], levels = 0;
    int32_t *columns = allocate((int64_t)(corners + 1) * even, sizeof *columns), *column = columns;
    if (!columns) return NO_MEMORY;
    for (int c = 0; c < corners; c++, column += even) {
        const int32_t farthest = measure(G, points, size);
        if (farthest >= levels) levels = farthest + 1;
        if (size < STOUT * pow(1 + (double)farthest / axes, axes)) kind = IRREGULAR;
        for (int32_t k = 0; k < even; k++) column[k] = G->distance[points[odd + k]] / 2;
        for (int other = 0; other < corners; other++) normals[c * corners + other] = other == c;
    }
    memcpy(column, points + odd, (size_t)even * sizeof *points);
    /* Cuts on a grid cost a plane 1% more flops. But its smallest regions are then all alike, which
     * the processor predicts, and their fronts are whole vectors. That saves 8% of the time. */
    const int grain = axes == 2 && levels > 100 ? 8 : 1;
    if (dissect_points(even, corners, columns, levels, corners, normals, grain)) kind = NO_MEMORY;
    memcpy(points + odd, column, (size_t)even * sizeof *points);
    free(columns);
    return kind;
}

static int order_components(const graph *G, const pattern *P, int32_t *steps)
{
    int32_t first = 0, last = P->n, in_boxes = 0;
    for (int32_t v = 0; v < P->n; v++)
        if (is_hub(P, v)) {
            steps[--last] = v;
        } else if (G->distance[v] < 0) {
            const int32_t size = search(G, v, steps + first);
            if (!size) return NO_LATTICE;
            const int kind = size > 2 ? order_component(G, steps + first, size) : IRREGULAR;
            if (kind == NO_MEMORY) return kind;
            first += size, in_boxes += kind == BOX ? size : 0;
        }
    return in_boxes == first ? BOX : IRREGULAR;
}

int diagonal_cuts(const pattern *P, int32_t *steps)
{
    const int32_t n = P->n;
    int32_t hubs = 0;
    for (int32_t v = 0; v < n; v++) hubs += is_hub(P, v);
    if (hubs > MOST_HUBS || hubs == n) return NO_LATTICE;
    int32_t *work = allocate(3 * (int64_t)n + 2 * P->row_start[n], sizeof *work);
    int64_t *start = allocate(n, sizeof *start);
    int kind = NO_MEMORY;
    if (work && start) {
        graph G = {start, work + 3L * n, work, work + n, work + 2L * n};
        join(&G, P, hubs);
        kind = order_components(&G, P, steps);
    }
    free(work);
    free(start);
    return kind;
}
