/* Quick signs that a matrix is definite by more than rounding. `values` lie on the pattern P. */
#ifndef GMRF_DEFINITE_H
#define GMRF_DEFINITE_H

#include "tree.h"

/* Whether the diagonal outweighs the rest of each row, with a margin. sums [n] is workspace. */
int is_dominant(const pattern *P, const double *values, double *sums);

/* The caller's index of the first pivot, in the order of elimination, that is not positive; or -1. */
int32_t failed_pivot(const pattern *P, const double *D);

/* With H the matrix scaled to a unit diagonal, overwrite x [n] with a vector that is like a draw
 * from N(0, H^-1), and return |x|^2, which is about the trace of H^-1. It costs half a solve. */
double scaled_draw(const tree *T, const pattern *P, const double *values, const double *L,
                   const double *D, double *x);

#endif
