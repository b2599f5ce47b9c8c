/* The dense step of the factorisation. */
#ifndef GMRF_ELIMINATE_H
#define GMRF_ELIMINATE_H

#include "front.h"
#include "pool.h"

/* Eliminate a supernode's own columns from the lower triangle of F, which leaves the Schur
 * complement on its rows. Writes their pivots, and their panels from L on. A pivot that is not
 * positive is written as it is, and spoils only what depends on it. */
void front_eliminate(front F, shape size, const int32_t *list, double *L, double *D,
                     const blas *routines, pool *P);

#endif
