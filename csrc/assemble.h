/* Between a caller's entries and the values on a pattern. An entry's SLOT is twice its place in
 * the pattern, plus 1 if it lies above the diagonal once it is permuted. */
#ifndef GMRF_ASSEMBLE_H
#define GMRF_ASSEMBLE_H

#include "pattern.h"

/* Overwrite slots [A.count], with -1 for entries outside A's triangle. Returns 0 if some entry has
 * no place in the pattern, and otherwise 1. */
int find_slots(const pattern *P, layout A, integers slots);

/* Overwrite sources [2 * start[n]] with the last entry in each slot, or -1. An entry fills both
 * slots if it is on the diagonal, or if A is one triangle. Returns whether entries repeat. */
int find_sources(const pattern *P, layout A, integers slots, integers sources);

/* Overwrite values [start[n]] with the mean of the two triangles. Returns -1, or the first place
 * where an entry is not finite or the triangles differ by more than `tolerance` on the scale of
 * their diagonal entries. */
int64_t assemble(const pattern *P, integers sources, const double *data, double tolerance,
                 double *values);

/* Overwrite out [count] with the value in each slot; or return the sum of those times `weights`. */
void read_slots(int64_t count, integers slots, const double *values, double *out);
double weigh_slots(int64_t count, integers slots, const double *values, const double *weights);

#endif
