/* The points of largest CEI, without a pass over the lattice. docs/mathematics.md gives the bound.
 * Statuses are those of lazy.h. */
#ifndef GMRF_PRUNED_H
#define GMRF_PRUNED_H

#include "hull.h"
#include "lazy.h"

/* What is known of a region and its descendants. */
typedef struct {
    hull all;          /* as of when it was last open */
    double *seen;      /* the means on its border then */
    double risen;      /* how far a variance may have risen in the searches since */
    double fall, rise; /* in this search, how far `all` must be moved */
    double highest;    /* in this search, the largest of its own points' `bounds` */
    uint64_t open_at;  /* the search that last opened it */
    int touched;       /* its data have changed, so no bound holds */
} summary;

/* A region or a point that may hold a winner. */
typedef struct {
    double cei; /* at most */
    int32_t kind, which;
} lead;

typedef struct {
    lazy Z;
    summary *summaries; /* [regions] */
    double *borders;    /* what their `seen` point into */
    uint64_t searches;
    int32_t *opened, open; /* [regions] the last search's, parents first, and how many */
    lead *heap;            /* [n + 2 regions] */
    int64_t leads;
    double *bounds;        /* [n] on CEI, by slot, or -1 if it is taken or may not be chosen */
    int32_t *found, finds; /* [n] the slots that the last search found, the anchor's first */
} pruned;

/* Build S, which must start zeroed, and must be freed even after a failure. */
int pruned_build(pruned *S, const tree *T, int32_t least_columns);
void pruned_free(pruned *S);

/* As `lazy_start`. Every point is allowed. */
void pruned_start(pruned *S, double *L, double *D, double *shifts, const double *variance,
                  const double *trend);

/* Say which columns may be chosen: those marked in `allowed` [n], or all if it is NULL. */
void pruned_allow(pruned *S, const uint8_t *allowed);

/* As `lazy_change`, for any number of changes between two searches. */
int pruned_change(pruned *S, int32_t j, double delta, double beta);

/* Have the next search open the region of column j. */
void pruned_touch(pruned *S, int32_t j);

typedef struct {
    int32_t anchor;     /* the incumbent's column */
    double delta, beta; /* a change there that L and D have not had, and must before it moves */
    int64_t count;      /* how many points are wanted, which may be none */
    double most_work;   /* beyond the regions that must be opened in any case */
} query;

/* Find the allowed points of largest CEI and all that nearly tie with them, and make their variances
 * exact. If that would take too much work, `finds` is 0. */
int pruned_search(pruned *S, query q);

#endif
