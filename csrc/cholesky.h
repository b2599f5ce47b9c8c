/* All that is asked of CHOLMOD: an ordering with its supernodal analysis, and the numbers.
 * Each call has a cholmod_common of its own, so an analysis can be shared between threads. */
#ifndef GMRF_CHOLESKY_H
#define GMRF_CHOLESKY_H

#include <cholmod.h>
#include <stdint.h>

/* One triangle of a symmetric matrix, by columns with sorted rows. It is only read. */
typedef struct {
    int64_t n;
    const int64_t *start, *row; /* [n + 1] and [start[n]] */
    const double *values;       /* [start[n]], or NULL for a pattern */
} lower_triangle;

/* Each returns CHOLMOD's status: negative for an error, and positive for a warning. */

/* Set *analysis, which the caller frees. `ordering` is CHOLMOD's constant, or -1 for its default
 * choice; `given` [n] is read for CHOLMOD_GIVEN. Unless `postorder` is 0, the ordering is then
 * rearranged, with no change in fill. METIS has global state: make one such call at a time. */
int cholesky_analyse(const lower_triangle *A, int ordering, const int64_t *given, int postorder,
                     cholmod_factor **analysis);

/* Overwrite values [analysis->xsize] with the factor of A, which is already permuted. For
 * CHOLMOD_NOT_POSDEF, *step is the pivot that failed. `serial` keeps OpenMP on the calling thread;
 * it must be 0 if BLAS is to use OpenMP's threads. */
int cholesky_factorise(const cholmod_factor *analysis, const lower_triangle *A, double *values,
                       int serial, int64_t *step);

void cholesky_free(cholmod_factor *analysis);

/* Call once before the others. */
void cholesky_initialise(void);

/* The file from which CHOLMOD takes dgemm, or "" if that cannot be told. */
const char *cholesky_blas_file(void);

#endif
