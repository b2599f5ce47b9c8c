/* Work along one path of the tree, from a column to its root. L^-1 e_j is zero off j's path, and a
 * change to A(j, j) changes L and D only on it. Each routine returns OK or NO_MEMORY, and changes
 * nothing in the second case. Indices must lie in 0..n-1. */
#ifndef GMRF_PATH_H
#define GMRF_PATH_H

#include "tree.h"

/* Write the columns of j's path, root first, and L^-1 e_j on them. Each has path_length(T, j). */
int forward_path(const tree *T, const double *L, int32_t j, int32_t *columns, double *y);

/* Overwrite x [n] with A^-1 e_j. */
int inverse_column(const tree *T, const double *L, const double *D, int32_t j, double *x);

/* Overwrite out [m * m] with the entries of A^-1 in the rows and columns indices [m]. */
int inverse_block(const tree *T, const double *L, const double *D, int64_t m,
                  const int64_t *indices, double *out);

/* Overwrite L and D with the factor of A + alpha w w', where w has `count` entries, at least one,
 * at distinct indices that the pattern of L joins. The caller makes sure that 1 + alpha w' A^-1 w
 * is safely above zero. */
int update_factor(const tree *T, double *L, double *D, int64_t count, const int64_t *indices,
                  const double *w, double alpha);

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
