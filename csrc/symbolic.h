/* CHOLMOD's orderings, and its elimination tree and column counts. They use its quicker routines,
 * with indices of 32 bits, unless `wide`. Each returns CHOLMOD's status, negative for an error. */
#ifndef GMRF_SYMBOLIC_H
#define GMRF_SYMBOLIC_H

#include <cholmod.h>

#include "pattern.h"

/* Overwrite steps [n] with P's steps in the order of CHOLMOD_AMD or CHOLMOD_NESDIS, and estimate
 * the factor's entries and flops. METIS has global state: make one call of NESDIS at a time. */
int symbolic_order(const pattern *P, int wide, int method, int32_t *steps, double *entries,
                   double *flops);

/* Fill in P's parents and counts. If `postorder`, P is first rearranged, with no change in fill, so
 * that each subtree is contiguous and the child with the longest column is last. */
int symbolic_analyse(pattern *P, int wide, int postorder);

#endif
