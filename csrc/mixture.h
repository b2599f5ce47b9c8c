/* Covariances that are a short sum of products of one-axis tables. */
#ifndef GMRF_MIXTURE_H
#define GMRF_MIXTURE_H

#include <stdint.h>

typedef struct {
    int64_t pairs, axes, terms;
    const int32_t *rows;   /* pairs x axes x 2: the table's rows for the lag and for its image */
    double sign;           /* of the image */
    const double *table;   /* any number of rows x terms */
    const double *weights; /* terms */
} gmrf_mixture;

/* Overwrites `out` (pairs). `work` has `terms` entries. */
void gmrf_mixture_values(const gmrf_mixture *m, double *out, double *work);

/* Derivatives of sum_p adjoint[p] value[p]. `slopes` is shaped like the table, and holds each row's
 * derivative in its own axis's parameter. Overwrites `by_axis` (axes x terms, to be summed over the
 * terms) and `by_weight` (terms). `work` has (axes + 2) x terms entries. */
void gmrf_mixture_gradient(const gmrf_mixture *m, const double *slopes, const double *adjoint,
                           double *by_axis, double *by_weight, double *work);

#endif
