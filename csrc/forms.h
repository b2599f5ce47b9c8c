/* u' A^-1 v for sparse u and v. Indices must lie in 0..n-1. */
#ifndef GMRF_FORMS_H
#define GMRF_FORMS_H

#include "tree.h"

/* Vector r has the entries values[start[r]..start[r+1]) at the same stretch of `index`. */
typedef struct {
    int64_t count;
    const int64_t *start, *index;
    const double *values;
} vectors;

/* Overwrite out [count] with whether the pattern of L joins all the indices of each vector. */
void find_cliques(const tree *T, const vectors *U, uint8_t *out);

/* Overwrite out [count] with each u' A^-1 v, from what `takahashi` wrote. The pattern of L must
 * join each index of u to each of v. */
void forms_by_lookup(const tree *T, const double *diagonal, const double *entries,
                     const vectors *U, const vectors *V, double *out);

/* The same for any vectors, each by a solve along its paths of the tree. V may be U itself, which
 * halves the work. Returns OK or NO_MEMORY. */
int forms_by_paths(const tree *T, const double *L, const double *D, const vectors *U,
                   const vectors *V, double *out);

#endif
