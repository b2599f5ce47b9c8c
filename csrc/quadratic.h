/* A quadratic form and two linear ones in each row of a tall matrix, in one pass over it. */
#ifndef GMRF_QUADRATIC_H
#define GMRF_QUADRATIC_H

#include <stdint.h>

enum { GMRF_TILE = 12 };

/* A is n by k, with its rows `stride` apart. W is [U, u, v, 0]: k by `width`, which is a multiple
 * of GMRF_TILE, with U upper triangular. For each row a of A, overwrites a column of `out` (3 by n)
 * with a u, a U a' and a v. `work` has 4 x width entries. */
void gmrf_row_forms(int64_t n, int64_t k, int64_t stride, const double *A, int64_t width,
                    const double *W, double *out, double *work);

#endif
