#include "rapid.h"

#include <math.h>
#include <string.h>

#include "vector.h"

VECTORISED void gmrf_observe(const gmrf_search_set *s, int64_t visit, double value, double noise,
                             double *work)
{
    const int64_t n = s->size, at = n - s->points + visit;
    const double root = 1 / sqrt(fmax(s->covariance[at * n + at], 0) + noise);
    const double step = (value - s->mean[at]) * root;
    for (int64_t j = 0; j < n; j++) work[j] = s->covariance[at * n + j] * root;
    for (int64_t i = 0; i < n; i++) {
        double *row = s->covariance + i * n;
        const double z = work[i];
        s->mean[i] += step * z;
#pragma omp simd
        for (int64_t j = 0; j < n; j++) row[j] -= z * work[j];
    }
}

/* The covariance once some visits are made: S less z z', for each of `turn` rows z of `made`. */
typedef struct {
    const gmrf_search_set *set;
    const double *made;
    int64_t turn, best;
} planned;

INLINE double entry(const planned *p, int64_t i, int64_t j)
{
    const int64_t n = p->set->size;
    double value = p->set->covariance[i * n + j];
    for (int64_t t = 0; t < p->turn; t++) value -= p->made[t * n + i] * p->made[t * n + j];
    return value;
}

/* Sums s_rv^2 (S_vv + noise_v) over the rivals. Only ratios matter, so the weights are taken
 * against the largest, and do not underflow however sure the model is. */
INLINE void lower_the_gap(const planned *p, double *worth, double *shared, double *logs)
{
    const gmrf_search_set *s = p->set;
    const int64_t n = s->size, first = n - s->points, b = p->best;
    double most = -INFINITY;
    for (int64_t r = 0; r < s->rivals; r++) {
        const double variance = entry(p, r, r) + entry(p, b, b) - 2 * entry(p, r, b);
        const double lead = s->mean[r] - s->mean[b];
        logs[r] = r != b && variance > 0 ? -(lead * lead / variance + log(variance)) / 2 : -INFINITY;
        most = fmax(most, logs[r]);
    }
    memset(worth, 0, (size_t)s->points * sizeof(double));
    for (int64_t r = 0; r < s->rivals; r++) {
        if (!(logs[r] - most > -30)) continue;
        const double *own = s->covariance + r * n + first, *best = s->covariance + b * n + first;
        const double weight = s->weight[r] * exp(logs[r] - most);
        for (int64_t v = 0; v < s->points; v++) shared[v] = own[v] - best[v];
        for (int64_t t = 0; t < p->turn; t++) {
            const double *z = p->made + t * n, c = z[r] - z[b];
            for (int64_t v = 0; v < s->points; v++) shared[v] -= c * z[first + v];
        }
        for (int64_t v = 0; v < s->points; v++) worth[v] += weight * shared[v] * shared[v];
    }
}

VECTORISED int64_t gmrf_choose(const gmrf_search_set *s, double margin, int64_t fixed,
                               int64_t count, int64_t *visits, double *work)
{
    const int64_t n = s->size, first = n - s->points;
    double *worth = work, *made = work + 3 * n;
    planned p = {s, made, 0, 0};
    for (int64_t r = 1; r < s->rivals; r++)
        if (s->mean[r] < s->mean[p.best]) p.best = r;

    for (; p.turn < count; p.turn++) {
        if (p.turn >= fixed) {
            if (margin < 0) lower_the_gap(&p, worth, work + n, work + 2 * n);
            for (int64_t v = 0; v < s->points; v++) {
                const double total = fmax(entry(&p, first + v, first + v), 0) + s->noise[v];
                if (margin < 0) {
                    worth[v] /= total * s->cost[v];
                } else {
                    const double lead = fmax(s->mean[v] - s->mean[p.best], 0);
                    const double shift = entry(&p, v, first + v) - entry(&p, p.best, first + v);
                    worth[v] = fmax(shift, 0) / sqrt(total) / (lead + margin * sqrt(s->noise[v]));
                }
            }
            for (int64_t t = 0; t < p.turn; t++) worth[visits[t]] = -1;
            int64_t winner = -1;
            for (int64_t v = 0; v < s->points; v++)
                if (worth[v] >= 0 && s->cost[v] < INFINITY && (winner < 0 || worth[v] > worth[winner]))
                    winner = v;
            if (winner < 0) break;
            visits[p.turn] = winner;
        }
        const int64_t at = first + visits[p.turn];
        const double root = 1 / sqrt(fmax(entry(&p, at, at), 0) + s->noise[visits[p.turn]]);
        for (int64_t j = 0; j < n; j++) made[p.turn * n + j] = entry(&p, at, j) * root;
    }
    return p.turn;
}
