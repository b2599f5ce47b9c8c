/* A front is a dense matrix on one supernode's list, stored by rows. The factorisation keeps the
 * lower triangle of a Schur complement in it, and the inverse both triangles of A^-1. */
#ifndef GMRF_FRONT_H
#define GMRF_FRONT_H

#include "tree.h"

/* Fortran BLAS with 32-bit integers. */
typedef struct {
    void (*dgemm)(const char *, const char *, const int *, const int *, const int *,
                  const double *, const double *, const int *, const double *, const int *,
                  const double *, double *, const int *);
    void (*dsyrk)(const char *, const char *, const int *, const int *, const double *,
                  const double *, const int *, const double *, double *, const int *);
    void (*dtrsm)(const char *, const char *, const char *, const char *, const int *, const int *,
                  const double *, const double *, const int *, double *, const int *);
} blas;

/* A pattern, with each entry's row given by its place in the list of its column's supernode. */
typedef struct {
    const int64_t *start; /* [n + 1] */
    const int32_t *place; /* [start[n]] */
    double *values;       /* [start[n]] */
} placed_triangle;

typedef struct {
    double *values;
    int64_t stride; /* at least 8 more than the list is long: whole vectors overrun a row */
} front;

/* Memory that is used again and again. It starts zeroed, and the owner frees `allocation`. */
typedef struct {
    void *allocation;
    double *memory;
    int64_t size; /* 0 until it is used, and -1 after a failure */
} buffer;

/* Make B hold at least `size` doubles, or return NULL. What it held may be lost. */
double *reserve(buffer *B, int64_t size);

/* Room in B for the fronts of s and its heaviest descendants, which share it. A row is an odd
 * number of cache lines, so that a column spreads over the whole cache. */
static inline front new_front(const tree *T, int32_t s, buffer *B)
{
    const int64_t span = T->nodes[s].span, stride = 8 * ((span + 15) / 8 | 1);
    return (front){span * stride <= B->size ? B->memory : reserve(B, span * stride), stride};
}

/* Where the four places from b of a child's rows lie in its parent's list. Past the last row they
 * go on in steps of one, into the room at the end of a front's row. Returns whether they are
 * adjacent. */
static inline int four_places(const int32_t *relative, int32_t rows, int32_t b, int64_t *at)
{
    for (int lane = 0; lane < 4; lane++) {
        const int32_t k = b + lane < rows ? b + lane : rows - 1;
        at[lane] = relative[k] + (b + lane - k);
    }
    return at[3] - at[0] == 3;
}

enum { BAND = 24 }; /* rows that pass between two fronts together, four places at a time */

/* A child that is not the heaviest has at most half the work, and 2^31 columns are under 2^94
 * flops. So fronts nest no deeper than this. */
enum { DEEPEST = 96 };

/* Free the buffers nested [DEEPEST], which are used from the first on. */
void release(buffer *nested);

/* How many of `threads` have enough to do on this tree. */
int useful_threads(const tree *T, int threads);

#endif
