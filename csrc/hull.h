/* A bound on the CEI of many points, from a polygon around their means m and deviations s.
 *
 * CEI falls with m, rises with s and is convex in the two. So over a polygon that is open towards
 * high m and low s, it is largest at a corner. The sides have fixed directions: side j is the least
 * of MEAN[j] m - DEVIATION[j] s over the points. Polygons then merge side by side. */
#ifndef GMRF_HULL_H
#define GMRF_HULL_H

#include <math.h>

#include "vector.h"

enum { SIDES = 8 };

/* A curve of equal CEI has the slope phi(u) / Phi(u), which is 0.8 at u = 0 and 3.3 at u = -3. */
static const double MEAN[SIDES] = {1, 1, 1, 1, 1, 1, 1, 0};
static const double DEVIATION[SIDES] = {0, 0.6, 1, 1.5, 2.1, 3, 4.5, 1};

typedef struct {
    double side[SIDES];
} hull;

INLINE hull hull_empty(void)
{
    hull h;
    for (int j = 0; j < SIDES; j++) h.side[j] = INFINITY;
    return h;
}

INLINE int hull_is_empty(const hull *h) { return h->side[0] == INFINITY; }

INLINE void hull_add(hull *h, double mean, double variance)
{
    const double s = sqrt(variance > 0 ? variance : 0);
#pragma omp simd
    for (int j = 0; j < SIDES; j++) {
        const double side = MEAN[j] * mean - DEVIATION[j] * s;
        h->side[j] = side < h->side[j] ? side : h->side[j];
    }
}

/* Where the sides j and j + 1 meet, in a hull that is not empty. */
INLINE void hull_corner(const hull *h, int j, double *mean, double *variance)
{
    const double scale = 1 / (MEAN[j] * DEVIATION[j + 1] - MEAN[j + 1] * DEVIATION[j]);
    const double s = scale * (MEAN[j + 1] * h->side[j] - MEAN[j] * h->side[j + 1]);
    *mean = h->side[j] + DEVIATION[j] * s;
    *variance = s * s;
}

/* Take in another hull's points, whose means have fallen and variances risen by at most so much. */
INLINE void hull_merge(hull *h, const hull *other, double fall, double rise)
{
    if (rise > 0 && !hull_is_empty(other)) {
        for (int j = 0; j < SIDES - 1; j++) {
            double mean, variance;
            hull_corner(other, j, &mean, &variance);
            hull_add(h, mean - fall, variance + rise);
        }
        return;
    }
#pragma omp simd
    for (int j = 0; j < SIDES; j++) {
        const double side = other->side[j] - MEAN[j] * fall;
        h->side[j] = side < h->side[j] ? side : h->side[j];
    }
}

/* h(u) = E[max(N(u, 1), 0)], in STEPS to a unit from u = -BELOW to ABOVE. */
enum { STEPS = 32, BELOW = 36, ABOVE = 8, TABLED = (BELOW + ABOVE) * STEPS };
extern double cei_table[TABLED + 2];

/* Fill the table, unless that has been done. Two threads must not call it at once. */
void tabulate_cei(void);

/* A quick bound on CEI = sigma h(delta / sigma). As h is convex, its chords lie above it. */
INLINE double cei_at_most(double delta, double variance)
{
    const double sigma = sqrt(variance) + 1e-300, beyond = delta - ABOVE * sigma;
    double at = (delta / sigma + BELOW) * STEPS;
    at = at > 0 ? at : 0, at = at < TABLED ? at : TABLED;
    const int k = (int)at;
    const double chord = cei_table[k] + (at - k) * (cei_table[k + 1] - cei_table[k]);
    return sigma * chord + (beyond > 0 ? beyond : 0);
}

/* Bound the CEI in a hull that is not empty, against an incumbent of this mean and variance. */
INLINE double hull_cei(const hull *h, double level, double own)
{
    double most = 0;
    UNROLLED for (int j = 0; j < SIDES - 1; j++) {
        double mean, variance;
        hull_corner(h, j, &mean, &variance);
        const double cei = cei_at_most(level - mean, own + variance);
        most = cei > most ? cei : most;
    }
    return most;
}

#endif
