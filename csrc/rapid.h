/* The two steps of a rapid iteration, on a normal vector y with a dense covariance S.
 *
 * The first `points` entries of y are the values of points, and the first `rivals` of those may be
 * the least. The last `points` are what a visit to each would read, give or take an independent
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
    const double *cost;   /* points: its replications, or infinity if it may not be made */
} gmrf_search_set;

/* Conditions on a visit that read `value`, with noise of this variance. `work` has `size` entries. */
void gmrf_observe(const gmrf_search_set *s, int64_t visit, double value, double noise, double *work);

/* Fills `visits` with up to `count` distinct ones, each the best once those before it are made, and
 * returns how many. The first `fixed` are given. `work` has (count + 3) x size entries.
 *
 * With b the rival of least mean, the difference y_r - y_b has a mean D_r and a deviation sigma_r.
 * A visit v lowers its variance by s_rv^2 = (S_rv - S_bv)^2 / (S_vv + noise_v).
 *
 *   margin < 0    the best visit has the largest sum_r weight_r s_rv^2 phi(D_r / sigma_r) / sigma_r
 *                 for its cost. Each term is twice the fall in r's CEI, to first order.
 *   margin >= 0   it is the likeliest to put its own point below b by so many of the visit's
 *                 standard errors: it has the least (D_v + margin error_v) / s_vv.
 */
int64_t gmrf_choose(const gmrf_search_set *s, double margin, int64_t fixed, int64_t count,
                    int64_t *visits, double *work);

#endif
