/* CHOLMOD's supernodal factorisation. Each call has a cholmod_common of its own, so threads may
 * share an analysis. Each returns CHOLMOD's status: negative for an error, positive for a warning.
 *
 * We rely on these, which hold in CHOLMOD 3.0 (SuiteSparse 5.12) and 5.3 (SuiteSparse 7.10):
 * - The cholmod_l_ routines have indices of 64 bits.
 * - CHOLMOD_NOT_POSDEF is only a warning, with the failed pivot in `minor`.
 * - Supernode s has the columns from super[s], the rows from s[pi[s]] with its own first, and a
 *   dense block by columns from x[px[s]].
 * - cholmod_l_super_numeric only reads the matrix and the analysis, and writes into an array that
 *   we lend it.
 * cholesky.c and symbolic.c say how OpenMP and METIS are kept from changing the process. */
#ifndef GMRF_CHOLESKY_H
#define GMRF_CHOLESKY_H

#include <cholmod.h>
#include <stdint.h>

/* A pattern as CHOLMOD's supernodal method takes it. It is only read. */
typedef struct {
    int64_t n;
    const int64_t *start, *row; /* [n + 1] and [start[n]] */
    const double *values;       /* [start[n]], or NULL */
} lower_triangle;

/* Set *analysis, which the caller frees, to the supernodes of A in the order that it has. */
int cholesky_supernodes(const lower_triangle *A, cholmod_factor **analysis);

/* Overwrite values [analysis->xsize] with the factor of A. For CHOLMOD_NOT_POSDEF, *step is the
 * pivot that failed. `serial` keeps OpenMP on the calling thread; it must be 0 if BLAS is to use
 * OpenMP's threads. */
int cholesky_factorise(const cholmod_factor *analysis, const lower_triangle *A, double *values,
                       int serial, int64_t *step);

void cholesky_free(cholmod_factor *analysis);

/* Call once before the others. */
void cholesky_initialise(void);

/* The file from which CHOLMOD takes dgemm, or "" if that cannot be told. */
const char *cholesky_blas_file(void);

#endif
