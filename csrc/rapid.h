/* The two steps of a rapid iteration. Each output is a normal vector y with a dense covariance S.
 *
 * The first `points` entries of y are the values of points, and the first `rivals` of those may be
 * the best. The last `points` are what a visit to each would read, give or take an independent
 * noise. The two are the same entries if size = points.
 */
#ifndef GMRF_RAPID_H
#define GMRF_RAPID_H

#include <stdint.h>

typedef struct {
    int64_t size, points, rivals;
    double *mean;         /* size */
    double *covariance;   /* size x size */
    const double *weight; /* rivals: how much each counts */
    const double *noise;  /* points: a visit's variance */
    const double *margin; /* points: by how much an exploring visit must win */
    double low, high;     /* the limits, of any output but the objective */
    double *work;         /* (count + 3) x size, for `count` visits */
} gmrf_output;

/* Conditions on a visit that read `value`, with noise of this variance. */
void gmrf_observe(const gmrf_output *y, int64_t visit, double value, double noise);

/* Fills `visits` with up to `count` distinct ones, each the best once those before it are made, and
 * returns how many. The first `fixed` are given. The first output is the objective. `cost` is each
 * visit's replications, or infinity if it may not be made.
 *
 * b = `best` is the feasible rival of least mean, or -1. The objective's y_r - y_b has a mean D and
 * a deviation sigma. Under a limit, y_r lies z of its deviations sigma inside, and p is the product
 * of Phi(z) over the limits. A visit v lowers sigma^2 by s^2 = cov(., y_v)^2 / (S_vv + noise_v).
 *
 * The best visit has the largest sum over rivals and outputs of weight_r s^2 u, for its cost:
 *
 *   u = p phi(D / sigma) / sigma                         for the objective: twice the fall in p CEI
 *   u = p CEI phi(z - shift) / (Phi(z) sigma^2)          for a limit: the same for the part in doubt
 *
 * If `exploring`, it is the likeliest to show that its own point is better than b and feasible, by
 * its margins: it has the least sum over outputs of (max(excess + margin, 0) / s)^2.
 */
int64_t gmrf_choose(const gmrf_output *y, int64_t outputs, const double *cost, int64_t best,
                    double shift, int exploring, int64_t fixed, int64_t count, int64_t *visits);

#endif
