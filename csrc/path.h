/* Work along one path of the tree, from a column to its root. L^-1 e_j is zero off j's path, and a
 * change to A(j, j) changes L and D only on it. Each routine returns OK or NO_MEMORY, and changes
 * nothing in the second case. Indices must lie in 0..n-1. */
#ifndef GMRF_PATH_H
#define GMRF_PATH_H

#include <math.h>

#include "tree.h"

/* Write the columns of j's path, root first, and L^-1 e_j on them. Each has path_length(T, j).
 *
 * A panel is not read if L^-1 e_j is smaller than `negligible` on all its columns. That is for a
 * caller who knows the matrix's scale, and any other gives 0. */
int forward_path_above(const tree *T, const double *L, int32_t j, int32_t *columns, double *y,
                       double negligible);

static inline int forward_path(const tree *T, const double *L, int32_t j, int32_t *columns,
                               double *y)
{
    return forward_path_above(T, L, j, columns, y, 0);
}

/* Overwrite x [n] with A^-1 e_j. */
int inverse_column(const tree *T, const double *L, const double *D, int32_t j, double *x);

/* Overwrite out [m * m] with the entries of A^-1 in the rows and columns indices [m]. */
int inverse_block(const tree *T, const double *L, const double *D, int64_t m,
                  const int64_t *indices, double *out);

/* Overwrite L and D with the factor of A + alpha w w', where w has `count` entries, at least one,
 * at distinct indices that the pattern of L joins. The caller makes sure that 1 + alpha w' A^-1 w
 * is safely above zero. `negligible` is as above, for L^-1 w. */
int update_factor_above(const tree *T, double *L, double *D, int64_t count, const int64_t *indices,
                        const double *w, double alpha, double negligible);

static inline int update_factor(const tree *T, double *L, double *D, int64_t count,
                                const int64_t *indices, const double *w, double alpha)
{
    return update_factor_above(T, L, D, count, indices, w, alpha, 0);
}

static inline int all_below(const double *v, int count, double negligible)
{
    for (int k = 0; k < count; k++)
        if (!(fabs(v[k]) < negligible)) return 0;
    return 1;
}

/* Spread v, by places in the list of s, over its parent's list, in place. Returns the parent. */
static inline int32_t climb(const tree *T, int32_t s, double *v)
{
    const int32_t up = T->nodes[s].parent, *relative = T->relative + T->nodes[s].list;
    if (up < 0) return up;
    int32_t place = T->shapes[up].rows + T->shapes[up].width;
    for (int32_t k = T->shapes[s].rows - 1; k >= 0; k--) {
        const double value = v[k];
        while (--place > relative[k]) v[place] = 0;
        v[place] = value;
    }
    while (place > 0) v[--place] = 0;
    return up;
}

#endif
