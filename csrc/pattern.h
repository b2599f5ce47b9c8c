/* The pattern of tril(P (A + A' + I) P'), for an order of elimination P. */
#ifndef GMRF_PATTERN_H
#define GMRF_PATTERN_H

#include "allocate.h"
#include "layout.h"

typedef struct {
    int32_t n;
    int32_t *order, *step; /* [n] step k eliminates the caller's order[k]; `step` is the inverse */
    int64_t *start;        /* [n + 1] column k has the rows row[start[k]..start[k+1]), */
    int32_t *row;          /* which are sorted, so its diagonal is first */
    /* Only the analysis needs the rest. */
    int64_t *row_start;    /* [n + 1] row k has the columns column[row_start[k]..row_start[k+1]), */
    int32_t *column;       /* in any order, and without its diagonal */
    int32_t *parent;       /* [n] in the elimination tree, or -1. symbolic_analyse fills this in, */
    int32_t *counts;       /* [n] and the length of each column of L, diagonal included. */
} pattern;

/* Build P, which must start zeroed, from a checked layout and a permutation `order` [n], or NULL
 * for the caller's own. Returns OK or NO_MEMORY; free P in either case. */
int pattern_build(pattern *P, layout A, const int32_t *order);

/* The same from another pattern, whose step steps[k] becomes step k. */
int pattern_reorder(pattern *P, const pattern *from, const int32_t *steps);

/* The entries from the first of each row to its diagonal. L has no others. */
int64_t pattern_envelope(const pattern *P);

/* Free what only the analysis needs, and free everything. */
void pattern_trim(pattern *P);
void pattern_free(pattern *P);

#endif
