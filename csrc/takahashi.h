/* The entries of A^-1 on the pattern of L. */
#ifndef GMRF_TAKAHASHI_H
#define GMRF_TAKAHASHI_H

#include "front.h"

/* Overwrite diagonal [n] with that of A^-1. Unless it is NULL, overwrite entries [stored] with the
 * rest of one triangle: the column at place t of s lies from panel_start(T, s, t) on, by places.
 * Unless they are NULL, rows and columns [stored] name those entries. BLAS must be held to one
 * thread, and the result does not depend on `threads`. Returns OK or NO_MEMORY. */
int takahashi(const tree *T, const double *L, const double *D, const blas *routines, int threads,
              double *diagonal, double *entries, int32_t *rows, int32_t *columns);

#endif
