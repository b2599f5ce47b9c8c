/* value[p] = sum_q weights[q] prod_k (table[lag(p, k)][q] + sign table[image(p, k)][q]) */
#include "mixture.h"

#include <string.h>

#include "vector.h"

/* out = in * (the factor of one pair on one axis). `out` may be `in`. */
static inline void times_factor(const gmrf_mixture *m, const int32_t *rows, const double *in,
                                double *out)
{
    const double *lag = m->table + rows[0] * m->terms, *image = m->table + rows[1] * m->terms;
    const double sign = m->sign;
#pragma omp simd
    for (int64_t q = 0; q < m->terms; q++) out[q] = in[q] * (lag[q] + sign * image[q]);
}

VECTORISED void gmrf_mixture_values(const gmrf_mixture *m, double *out, double *work)
{
    for (int64_t p = 0; p < m->pairs; p++) {
        const int32_t *rows = m->rows + 2 * p * m->axes;
        for (int64_t k = 0; k < m->axes; k++)
            times_factor(m, rows + 2 * k, k ? work : m->weights, work);
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int64_t q = 0; q < m->terms; q++) sum += work[q];
        out[p] = sum;
    }
}

VECTORISED void gmrf_mixture_gradient(const gmrf_mixture *m, const double *slopes,
                                      const double *adjoint, double *by_axis, double *by_weight,
                                      double *work)
{
    const int64_t terms = m->terms, axes = m->axes;
    const double sign = m->sign;
    /* Row k of `before` is the adjoint times the factors before axis k. */
    double *before = work, *after = work + (axes + 1) * terms;
    memset(by_axis, 0, (size_t)(axes * terms) * sizeof(double));
    memset(by_weight, 0, (size_t)terms * sizeof(double));

    for (int64_t p = 0; p < m->pairs; p++) {
        const int32_t *rows = m->rows + 2 * p * axes;
        for (int64_t q = 0; q < terms; q++) before[q] = adjoint[p];
        for (int64_t k = 0; k < axes; k++)
            times_factor(m, rows + 2 * k, before + k * terms, before + (k + 1) * terms);
#pragma omp simd
        for (int64_t q = 0; q < terms; q++) by_weight[q] += before[axes * terms + q];

        const double *rest = m->weights; /* the weights times the factors after axis k */
        for (int64_t k = axes - 1; k >= 0; k--) {
            const double *lag = slopes + rows[2 * k] * terms;
            const double *image = slopes + rows[2 * k + 1] * terms;
#pragma omp simd
            for (int64_t q = 0; q < terms; q++)
                by_axis[k * terms + q] +=
                    before[k * terms + q] * rest[q] * (lag[q] + sign * image[q]);
            if (k) times_factor(m, rows + 2 * k, rest, after);
            rest = after;
        }
    }
}
