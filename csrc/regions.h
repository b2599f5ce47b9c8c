/* The tree of tree.h, cut into regions that back-substitution can take or leave one by one.
 *
 * A supernode with enough columns in its subtree heads a region, and any other joins its parent's.
 * The head's rows are the region's BORDER: they lie in its ancestors, and they cut it and its
 * descendants off from all other columns. Columns are renumbered as SLOTS, region by region. */
#ifndef GMRF_REGIONS_H
#define GMRF_REGIONS_H

#include "tree.h"
#include "vector.h"

typedef struct {
    int64_t values; /* where it starts in L */
    shape shape;
} member;

typedef struct {
    int32_t parent, child, sibling; /* -1 for none */
    int32_t first, size;            /* its slots */
    int32_t member, members;        /* its supernodes, the head first */
    int32_t border;                 /* how many rows the head has */
    int64_t rows;                   /* where its members' rows start */
    int64_t entries;                /* of L */
} region;

typedef struct {
    int32_t count;
    region *regions; /* [count] parents first, so the root is 0 */
    member *members; /* [T->count] */
    int32_t *rows;   /* each member's rows, as slots */
    int32_t *slot;   /* [n] of each column */
    quad *work;      /* [longest_list] */
} partition;

/* Build P, which must start zeroed, on a tree with one root. Returns OK or NO_MEMORY; free P in
 * either case. */
int partition_build(partition *P, const tree *T, int32_t least_columns);
void partition_free(partition *P);

/* Four back-substitutions side by side, X = L'^-1 W, in region r alone. X must be current on its
 * border. Both are indexed by slot. */
void partition_solve(const partition *P, int32_t r, const double *L, const quad *W, quad *X);

#endif
