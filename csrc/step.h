/* The posterior's three vectors after changes to the data at the anchor and at one other point. */
#ifndef GMRF_STEP_H
#define GMRF_STEP_H

#include <stdint.h>

typedef struct {
    int64_t size;
    double *mean, *variance, *held; /* size each; `held` is the covariance's column at the anchor */
    double rounding;                /* the absolute error that a fresh column has at best */
} gmrf_vectors;

/* The precision at point `x` grows by `delta`, and its shift by `beta`. */
typedef struct {
    int64_t x;
    double delta, beta;
} gmrf_change;

/* Apply `anchor`, which may be no change, and then `other` if `z` is given, in one pass. Between
 * the two, the covariance's column at the other point is z - owed z[anchor.x] held.
 * Returns 1, with nothing changed, if the vectors have drifted or a step would cost many digits. */
int gmrf_step(const gmrf_vectors *v, gmrf_change anchor, gmrf_change other, const double *z,
              double owed);

#endif
