/* The covariance of the default search. With u = a - b and r = |u|,
 *
 *   k(a, b) = MATERN (1 + s + s^2 / 3) exp(-s),  s = MATERN_RATE r
 *           + EXPONENTIAL exp(-EXPONENTIAL_RATE r)
 *           + ADDITIVE sum_k 1 / (1 + (ADDITIVE_RATE u_k)^2)
 *           + LINEAR a.b + QUADRATIC (a.b)^2 + SQUARES sum_k a_k^2 b_k^2
 *
 * A row a costs in proportion to its entries that are not 0, so slices through the origin are cheap.
 */
#ifndef GMRF_STATIONARY_H
#define GMRF_STATIONARY_H

#include <stdint.h>

enum {
    GMRF_MATERN, GMRF_EXPONENTIAL, GMRF_ADDITIVE, GMRF_LINEAR, GMRF_QUADRATIC, GMRF_SQUARES,
    GMRF_MATERN_RATE, GMRF_EXPONENTIAL_RATE, GMRF_ADDITIVE_RATE, GMRF_PARAMETERS
};

typedef struct {
    int64_t axes, count;
    const double *points;     /* axes x count: the points b, a column each */
    const double *parameters; /* GMRF_PARAMETERS */
    double *work;             /* (axes + 17) x count */
} gmrf_stationary;

/* Overwrites `out` (rows x count) with k(a, b), for `others` (rows x axes). If `lower`, the others
 * are the points themselves, and the lower triangle is mirrored. */
void gmrf_stationary_values(const gmrf_stationary *k, int64_t rows, const double *others, int lower,
                            double *out);

/* Overwrites `out` (count) with k(b, b). */
void gmrf_stationary_diagonal(const gmrf_stationary *k, double *out);

/* What a fit needs of each derivative D of the points' matrix. Both outputs are added to. */
typedef struct {
    const double *inverse; /* count x count; only its lower triangle is read */
    const double *weights; /* count */
    double *traces;        /* tr(inverse D) */
    double *products;      /* D weights, a row each */
} gmrf_contraction;

/* The derivatives are in the logarithm of each parameter, and then along each move. Move m shifts
 * point j by shifts[m][j] on the axis moved[m], and `moved` is sorted. `rows` (count x axes) holds
 * the points again. */
void gmrf_stationary_derivatives(const gmrf_stationary *k, const double *rows, int64_t moves,
                                 const int64_t *moved, const double *shifts,
                                 const gmrf_contraction *c);

#endif
