/* Changes to the diagonal of A at m held points, without touching its factor.
 *
 * `change` is what was added at each. With B the changed matrix, the column of B^-1 at held point k
 * is the sum over i of W(k, i) times A^-1's column at held point i. Those columns are never formed:
 * each is L'^-1 of a vector that is zero off one path of the tree, so the sum takes one sweep.
 * P is B^-1 at the held points. W and P are m by m, by rows of length `stride`. */
#ifndef GMRF_WOODBURY_H
#define GMRF_WOODBURY_H

#include <stdint.h>

/* y = L^-1 e_j and D^-1 y, on the columns from the root down to j. */
typedef struct {
    int32_t length;
    const int32_t *columns;
    const double *y, *scaled;
} path;

/* Add to x [n] the sum over i < m of weights[i] D^-1 y_i. */
void woodbury_combine(int64_t m, const path *held, const double *weights, double *x);

/* Write A^-1 between another point and each of m held ones. */
void woodbury_entries(int64_t m, const path *held, const path *other, double *out);

/* Write row m of W, and row and column m of P, for a new point with no change yet. u [m + 1] is its
 * column of A^-1 at the held points and at itself. O(m^2). */
void woodbury_extend(int64_t m, int64_t stride, double *W, double *P, const double *change,
                     const double *u);

/* Bring W and P up to date after delta is added at held point k. The caller makes sure that
 * 1 + delta P(k, k) is safely above zero. O(m^2). */
void woodbury_update(int64_t m, int64_t stride, double *W, double *P, int64_t k, double delta);

#endif
