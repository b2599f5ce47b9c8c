/* The posterior's three vectors after a change to one point's data. */
#ifndef GMRF_STEP_H
#define GMRF_STEP_H

#include <stdint.h>

/* The precision at point `x` grows by `delta` and its shift by `beta`. `z` is the covariance's
 * column at x before that. Overwrites `mean`, `variance` and `column`, which is any column of the
 * covariance, z itself, or NULL. Every array has n entries. 1 + delta z[x] must be positive. */
void gmrf_step(int64_t n, int64_t x, double delta, double beta, const double *z, double *mean,
               double *variance, double *column);

#endif
