/* The covariance of the search that does not list its lattice. With u = a - b and r = |u|,
 *
 *   k(a, b) = SMOOTH (1 + s + s^2 / 3) exp(-s),  s = SMOOTH_RATE r
 *           + ROUGH exp(-ROUGH_RATE r)
 *           + ADDITIVE sum_k 1 / (1 + (ADDITIVE_RATE u_k)^2)
 *           + LINEAR a.b + QUADRATIC (a.b)^2 + SQUARES sum_k a_k^2 b_k^2
 *
 * A row a costs in proportion to its entries that are not 0, so slices through the origin are cheap.
 */
#ifndef GMRF_STATIONARY_H
#define GMRF_STATIONARY_H

#include <stdint.h>

enum {
    GMRF_SMOOTH, GMRF_ROUGH, GMRF_ADDITIVE, GMRF_LINEAR, GMRF_QUADRATIC, GMRF_SQUARES,
    GMRF_SMOOTH_RATE, GMRF_ROUGH_RATE, GMRF_ADDITIVE_RATE, GMRF_PARAMETERS
};

typedef struct {
    int64_t axes, count;
    const double *points;     /* axes x count: the points b, a column each */
    const double *parameters; /* GMRF_PARAMETERS */
    double *work;             /* (axes + 8) x count */
} gmrf_stationary;

/* Overwrites `out` (rows x count) with k(a, b), for `others` (rows x axes). If `lower`, the others
 * are the points themselves, and only the lower triangle is written. */
void gmrf_stationary_values(const gmrf_stationary *k, int64_t rows, const double *others, int lower,
                            double *out);

/* Derivatives of sum_ij adjoint[i][j] k(b_i, b_j), for a symmetric adjoint (count x count) and the
 * points again as `rows` (count x axes). Adds to `by_points` (axes x count), and to `by_parameters`,
 * whose entries are derivatives in the parameters' logarithms. */
void gmrf_stationary_gradient(const gmrf_stationary *k, const double *rows, const double *adjoint,
                              double *by_points, double *by_parameters);

#endif
