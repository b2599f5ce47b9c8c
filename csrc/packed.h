/* A dense Cholesky factor that grows by a row at a time. Row i starts at entry i (i + 1) / 2. */
#ifndef GMRF_PACKED_H
#define GMRF_PACKED_H

#include <stdint.h>

/* Overwrite `x` (k) with L^-1 x, whose first `zeros` entries are 0, or with L^-T x. */
void gmrf_packed_forward(int64_t k, const double *factor, int64_t zeros, double *x);
void gmrf_packed_backward(int64_t k, const double *factor, double *x);

/* Makes `factor` that of L L^T + delta e_j e_j^T. Returns 0, or 1 with the factor untouched where
 * that is not positive definite. `work` has 3k entries. */
int gmrf_packed_update(int64_t k, double *factor, int64_t j, double delta, double *work);

#endif
