/* Complete expected improvement, and the choice of its largest values. */
#ifndef GMRF_CEI_H
#define GMRF_CEI_H

#include <stdint.h>

/* Logarithms closer than this are ties, so that rounding in an engine cannot change a choice. */
#define GMRF_CEI_TIE 1e-9

typedef struct {
    int64_t size;
    const double *mean, *variance, *covariance; /* size each; the covariance is with `incumbent` */
    const uint8_t *allowed;                     /* size, or NULL for every point */
    int64_t incumbent;                          /* never a candidate */
} gmrf_posterior;

/* The variance of a difference, from the sum of the two variances and their covariance. It is known
 * only to the rounding of those terms. */
static inline double gmrf_spread(double variances, double covariance)
{
    const double spread = variances - 2 * covariance, least = 1e-15 * variances;
    return spread > least ? spread : least;
}

/* log E[max(X, 0)] for a normal X. It is finite long after the value itself underflows. */
double gmrf_log_cei(double delta, double variance);

/* Finds the `count` (at least 1) candidates of largest CEI, and any that tie with the last of them.
 * Overwrites `indices` and `logs` (size each) with those, in no set order, and returns how many.
 * `work` has 3 x count entries. */
int64_t gmrf_largest_cei(const gmrf_posterior *p, int64_t count, int64_t *indices, double *logs,
                         double *work);

/* A table of h(u) = E[max(N(u, 1), 0)], in equal steps from u = lowest, where it is all but 0, to
 * where it is all but u. */
typedef struct {
    int64_t size;
    double lowest, step;
    const double *values;
} gmrf_improvement_table;

/* Draws of the points in a batch so far. */
enum { GMRF_DRAWS = 1024 };
typedef struct {
    int64_t chosen;
    const double *normals; /* chosen x GMRF_DRAWS */
    const double *best;    /* GMRF_DRAWS: the improvement in each */
} gmrf_draws;

/* The mean over the draws of sigma h((shift + loadings' normals - best) / sigma), by interpolation.
 * `loadings` has an entry for each chosen point. */
double gmrf_mean_improvement(const gmrf_improvement_table *h, const gmrf_draws *draws, double shift,
                             double sigma, const double *loadings);

#endif
