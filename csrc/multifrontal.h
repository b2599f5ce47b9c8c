/* A = L D L', straight into the panels. */
#ifndef GMRF_MULTIFRONTAL_H
#define GMRF_MULTIFRONTAL_H

#include "front.h"

/* Overwrite L [stored + SLACK] and D [n]. If A is not positive definite, the first pivot in the
 * order of elimination that is not positive says where. BLAS must be held to one thread, and the
 * result does not depend on `threads`. Returns OK or NO_MEMORY. */
int multifrontal(const tree *T, const placed_triangle *A, const blas *routines, int threads,
                 double *L, double *D);

#endif
