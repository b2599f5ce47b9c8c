/* A posterior whose moments are computed only in the regions that are asked for.
 *
 * L and D factor the posterior precision, which has no positive entry off its diagonal and whose
 * diagonal dominates. The forward halves of four solves are kept current, so back-substitution can
 * start at the root and stop anywhere. Functions that return a status give OK, NO_MEMORY or
 * INACCURATE, and after a failure only `lazy_start` and `lazy_free` may be called. */
#ifndef GMRF_LAZY_H
#define GMRF_LAZY_H

#include "regions.h"

enum { INACCURATE = 2 };

/* The four solves give the mean, the covariance's column at the anchor, and its column at each of
 * the latest changes, as it was just after that change. */
enum { MEANS, ANCHORS, CHANGES, MOST_CHANGES = 2 };

typedef struct {
    double variance; /* a bound from above, and exact if `exact_at` is the present */
    double trend;    /* what is added to its mean */
    uint32_t exact_at;
    int32_t column, region, allowed;
} point;

/* y = L^-1 e_j, on the slots from the root down to j's. */
typedef struct {
    int32_t column, length; /* the column is -1 if it must be solved afresh */
    int32_t *slots;
    double *y, *scaled; /* `scaled` is D^-1 y */
    double variance;
} path;

typedef struct {
    const tree *T;
    double *L, *D;
    partition P;
    quad *W, *X;                 /* [n] by slot: D^-1 L^-1 times the four sides, and the answers */
    point *points;               /* [n] by slot */
    path latest, kept, anchored; /* `kept` is the one that the next change will likely need */
    uint32_t now;                /* counts the changes */
    int changes;                 /* that the variances have yet to take in */
    double shrink[MOST_CHANGES]; /* the multiple of each one's squared column that a variance loses */
    int32_t anchor;              /* a slot */
    double pull, loss;           /* the same for a change that is owed there, as in step.c */
    double work;                 /* done so far, in about nanoseconds */
} lazy;

/* Build Z, which must start zeroed, and must be freed even after a failure. */
int lazy_build(lazy *Z, const tree *T, int32_t least_columns);
void lazy_free(lazy *Z);

/* Begin from exact variances [n]. `shifts` [n] is spoilt, and `trend` [n] may be NULL. */
void lazy_start(lazy *Z, double *L, double *D, double *shifts, const double *variance,
                const double *trend);

/* Let column j's precision grow by delta and its shift by beta, in L and D too. There must be fewer
 * than MOST_CHANGES waiting. */
int lazy_change(lazy *Z, int32_t j, double delta, double beta);

/* Make column j the anchor. X follows when its regions are next solved. */
int lazy_anchor(lazy *Z, int32_t j);

/* Count a change at the anchor that L and D have not had. X must be current there. */
void lazy_owe(lazy *Z, double delta, double beta);

/* Replace a point's bound by its variance, which costs one path. The bound must be current. */
int lazy_make_exact(lazy *Z, int32_t slot);

/* Keep the path that was solved last, since its point may be the next to change. */
void lazy_keep_path(lazy *Z);

/* The mean at a slot where X is current, without its trend. */
INLINE double lazy_mean(const lazy *Z, int32_t slot)
{
    return Z->X[slot][MEANS] + Z->pull * Z->X[slot][ANCHORS];
}

typedef struct {
    double mean, variance, covariance; /* the covariance is with the anchor */
} moments;

/* The variance here is a bound, unless the point's is exact. */
INLINE moments lazy_moments(const lazy *Z, int32_t slot)
{
    const double column = Z->X[slot][ANCHORS];
    const double covariance = column * (1 - Z->loss * Z->X[Z->anchor][ANCHORS]);
    const double variance = Z->points[slot].variance - Z->loss * column * column;
    return (moments){lazy_mean(Z, slot) + Z->points[slot].trend,
                     slot == Z->anchor ? covariance : variance, covariance};
}

#endif
