/* The dense steps of the selected inverse. Here a front is A^-1 on one supernode's list. */
#ifndef GMRF_INVERT_H
#define GMRF_INVERT_H

#include "front.h"
#include "pool.h"

enum {
    RUN_ROWS = 64, /* from this many rows, S_RR is too large to read for each panel */
    WIDEST = 128   /* the most columns that BLAS is given at a time */
};

/* Doubles of workspace that front_extend needs, for lists up to this length. */
static inline int64_t front_workspace(int64_t length)
{
    return length < RUN_ROWS ? 1 : (length + WIDEST) * WIDEST;
}

/* F(a, b) = from(relative[a], relative[b]) for a, b < rows. F may be `from` itself. */
void front_gather(front F, front from, const int32_t *relative, int32_t rows);

/* Given F on the rows of a supernode, fill it in on the supernode's own columns. L points at the
 * supernode's first panel. */
void front_extend(front F, shape size, const int32_t *list, const double *L, const double *D,
                  const blas *routines, pool *P, double *workspace);

#endif
