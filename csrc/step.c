/* With g = 1 + delta z[x], Sherman and Morrison's identity gives
 *
 *   mean     += z (beta - delta mean[x]) / g
 *   variance -= delta z^2 / g
 *   column   -= z delta column[x] / g
 */
#include "step.h"

#include "vector.h"

VECTORISED void gmrf_step(int64_t n, int64_t x, double delta, double beta, const double *z,
                          double *mean, double *variance, double *column)
{
    const double own = z[x], g = 1 + delta * own;
    const double pull = (beta - delta * mean[x]) / g, shrink = delta / g;
    /* At x itself, and down x's own column, subtracting would lose as many digits as g has. */
    const double keep = column == z ? 1 / g : 1;
    const double take = column && column != z ? shrink * column[x] : 0;
    const double column_at_x = column ? column[x] / g : 0;

    if (column) {
#pragma omp simd
        for (int64_t i = 0; i < n; i++) {
            const double zi = z[i];
            mean[i] += pull * zi;
            variance[i] -= shrink * zi * zi;
            column[i] = keep * column[i] - take * zi;
        }
        column[x] = column_at_x;
    } else {
#pragma omp simd
        for (int64_t i = 0; i < n; i++) {
            mean[i] += pull * z[i];
            variance[i] -= shrink * z[i] * z[i];
        }
    }
    variance[x] = own / g;
}
