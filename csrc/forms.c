/* u' A^-1 v = (L^-1 u)' D^-1 (L^-1 v), and L^-1 u is zero off the paths from u's indices. */
#include "forms.h"

#include <stdlib.h>

#include "solve.h"

void find_cliques(const tree *T, const vectors *U, uint8_t *out)
{
    for (int64_t r = 0; r < U->count; r++) {
        const int64_t *index = U->index + U->start[r], count = U->start[r + 1] - U->start[r];
        const int32_t s = count ? T->owner[deepest(T, count, index)] : -1;
        out[r] = 1;
        for (int64_t e = 0; e < count && out[r]; e++) out[r] = find_place(T, s, index[e]) >= 0;
    }
}

static double look_up(const tree *T, const double *diagonal, const double *entries, int64_t i,
                      int64_t j)
{
    if (i == j) return diagonal[j];
    const int64_t pair[2] = {i, j}, column = deepest(T, 2, pair);
    const int32_t s = T->owner[column];
    return entries[panel_start(T, s, T->place[column]) + find_place(T, s, i + j - column)];
}

void forms_by_lookup(const tree *T, const double *diagonal, const double *entries,
                     const vectors *U, const vectors *V, double *out)
{
    for (int64_t r = 0; r < U->count; r++) {
        out[r] = 0;
        for (int64_t a = U->start[r]; a < U->start[r + 1]; a++)
            for (int64_t b = V->start[r]; b < V->start[r + 1]; b++)
                out[r] += U->values[a] * V->values[b] *
                          look_up(T, diagonal, entries, U->index[a], V->index[b]);
    }
}

/* D^-1 L^-1 u, and the supernodes on which it is not zero: reach[first..count), children first. */
typedef struct {
    double *x;
    int32_t *reach, first;
} solution;

static void solve_vector(const tree *T, const double *L, const double *D, const vectors *U,
                         int64_t r, uint8_t *seen, solution *y)
{
    y->first = T->count;
    for (int64_t e = U->start[r]; e < U->start[r + 1]; e++) {
        int32_t length = 0;
        y->x[U->index[e]] += U->values[e];
        for (int32_t s = T->owner[U->index[e]]; s >= 0 && !seen[s]; s = T->nodes[s].parent)
            seen[y->reach[length++] = s] = 1;
        while (length) y->reach[--y->first] = y->reach[--length];
    }
    for (int32_t k = y->first; k < T->count; k++) seen[y->reach[k]] = 0;
    solve_supernodes(T, L, D, T->count - y->first, y->reach + y->first, y->x);
}

/* Return y' D other, and leave y zero. */
static double consume(const tree *T, const double *D, solution *y, const double *other)
{
    double sum = 0;
    for (int32_t k = y->first; k < T->count; k++) {
        const int32_t s = y->reach[k], *own = T->index + T->nodes[s].list + T->shapes[s].rows;
        for (int32_t c = 0; c < T->shapes[s].width; c++) {
            sum += y->x[own[c]] * D[own[c]] * other[own[c]];
            y->x[own[c]] = 0;
        }
    }
    return sum;
}

int forms_by_paths(const tree *T, const double *L, const double *D, const vectors *U,
                   const vectors *V, double *out)
{
    double *x = calloc(2 * (size_t)T->n + 1, sizeof *x);
    int32_t *reach = malloc((2 * (size_t)T->count + 1) * sizeof *reach);
    uint8_t *seen = calloc((size_t)T->count + 1, 1);
    const int status = x && reach && seen ? OK : NO_MEMORY;
    for (int64_t r = 0; status == OK && r < U->count; r++) {
        solution u = {x, reach, 0}, v = {x + T->n, reach + T->count, T->count};
        solve_vector(T, L, D, U, r, seen, &u);
        if (V != U) solve_vector(T, L, D, V, r, seen, &v);
        out[r] = consume(T, D, &u, V == U ? u.x : v.x);
        consume(T, D, &v, u.x);
    }
    free(x);
    free(reach);
    free(seen);
    return status;
}
