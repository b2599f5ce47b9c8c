/* The entries of A^-1 on the pattern of L. */
#ifndef GMRF_TAKAHASHI_H
#define GMRF_TAKAHASHI_H

#include "front.h"

/* Where to write A^-1. All but the diagonal may be NULL. */
typedef struct {
    double *diagonal;              /* [n] */
    const placed_triangle *placed; /* its values, on the pattern of A */
    double *entries;         /* [stored] the column at place t of s, from panel_start(T, s, t) on */
    int32_t *rows, *columns; /* [stored] which name those entries */
} selection;

/* BLAS must be held to one thread, and the result does not depend on `threads`. Returns OK or
 * NO_MEMORY. */
int takahashi(const tree *T, const double *L, const double *D, const blas *routines, int threads,
              selection out);

#endif
