/* Chains and narrow bands, a column at a time with the whole front in registers. */
#ifndef GMRF_BAND_H
#define GMRF_BAND_H

#include "front.h"

/* Whether s is one short column with one child, whose rows are the list of s less its first. */
static inline int continues_band(const tree *T, int32_t s)
{
    const int32_t rows = T->shapes[s].rows, child = T->nodes[s].child;
    return T->shapes[s].width == 1 && rows <= PANEL && child >= 0 && T->nodes[child].sibling < 0 &&
           T->shapes[child].rows == rows && T->relative[T->nodes[child].list] == 1;
}

/* F is the Schur complement that s leaves, and its parent continues a band. Eliminate the ancestors
 * that do, up to `top` at most, and return the last, whose Schur complement is then in F. */
int32_t band_factor(const tree *T, const placed_triangle *A, int32_t s, int32_t top, front F,
                    double *L, double *D);

/* F is A^-1 on the rows of s, which continues a band. Write the diagonal at s and the descendants
 * that do, and their values in `out` unless that is NULL. Returns the first that does not, and
 * leaves A^-1 on its rows in F. */
int32_t band_invert(const tree *T, const double *L, const double *D, int32_t s, front F,
                    double *diagonal, const placed_triangle *out);

#endif
