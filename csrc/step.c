/* With z the covariance's column at x and g = 1 + delta z[x], Sherman and Morrison's identity gives
 *
 *   mean     += z (beta - delta mean[x]) / g
 *   variance -= delta z^2 / g
 *   held     -= z delta held[x] / g
 *
 * At x itself, and down x's own column, subtracting would lose as many digits as g has. There the
 * old value is divided by g instead. */
#include "step.h"

#include <math.h>

#include "vector.h"

/* A step that divides a point's variance by a factor outside these limits costs too many digits. */
static const double LEAST_GAIN = 1e-5, MOST_GAIN = 1e10;
/* A fresh column and the running variance may differ by this much, relatively. */
static const double DRIFT = 1e-9;

typedef struct {
    double keep, pull, shrink; /* 1 / g, and the multiples of z and of z^2 above */
    int safe;
} step;

static step plan(gmrf_change c, double mean, double fresh, double running, double rounding)
{
    const double g = 1 + c.delta * fresh;
    const int safe = fabs(fresh - running) <= DRIFT * fresh + rounding;
    return (step){1 / g, (c.beta - c.delta * mean) / g, c.delta / g,
                  safe && LEAST_GAIN < g && g < MOST_GAIN};
}

VECTORISED int gmrf_step(const gmrf_vectors *v, gmrf_change anchor, gmrf_change other,
                         const double *z, double owed)
{
    double *mean = v->mean, *variance = v->variance, *held = v->held;
    const int64_t n = v->size, a = anchor.x, x = other.x;
    const step first = plan(anchor, mean[a], held[a], variance[a], v->rounding);
    if (!first.safe) return 1;
    if (!z) {
#pragma omp simd
        for (int64_t i = 0; i < n; i++) {
            mean[i] += first.pull * held[i];
            variance[i] -= first.shrink * held[i] * held[i];
            held[i] *= first.keep;
        }
    } else {
        const double share = owed * z[a] * first.keep, between = first.keep * held[x];
        const double own = z[x] - share * held[x];
        const step second = plan(other, mean[x] + first.pull * held[x], own,
                                 variance[x] - first.shrink * held[x] * held[x], v->rounding);
        if (!second.safe) return 1;
        const double take = second.shrink * between;
#pragma omp simd
        for (int64_t i = 0; i < n; i++) {
            const double c = held[i], column = z[i] - share * c;
            mean[i] = mean[i] + first.pull * c + second.pull * column;
            variance[i] = variance[i] - first.shrink * c * c - second.shrink * column * column;
            held[i] = first.keep * c - take * column;
        }
        variance[x] = own * second.keep;
        held[x] = between * second.keep;
    }
    variance[a] = held[a];
    return 0;
}
