#include "rapid.h"

#include <math.h>
#include <string.h>

#include "vector.h"

#define LOG_ROOT_2PI 0.9189385332046728
#define TINY 1e-30

VECTORISED void gmrf_observe(const gmrf_output *y, int64_t visit, double value, double noise)
{
    const int64_t n = y->size, at = n - y->points + visit;
    const double root = 1 / sqrt(fmax(y->covariance[at * n + at], 0) + noise);
    const double step = (value - y->mean[at]) * root;
    double *z = y->work;
    for (int64_t j = 0; j < n; j++) { /* beyond its deviation is rounding, which would grow */
        const double most = sqrt(fmax(y->covariance[j * n + j], 0));
        z[j] = fmax(fmin(y->covariance[at * n + j] * root, most), -most);
    }
    for (int64_t i = 0; i < n; i++) {
        double *row = y->covariance + i * n;
        const double own = z[i];
        y->mean[i] += step * own;
#pragma omp simd
        for (int64_t j = 0; j < n; j++) row[j] -= own * z[j];
    }
}

/* The rows of `work`. Each visit that is planned takes z z' from S, and adds z as a row. */
enum { LOGS, ACQUISITION, SHARED, PLANNED };

INLINE double *row(const gmrf_output *y, int64_t which) { return y->work + which * y->size; }

INLINE double entry(const gmrf_output *y, int64_t turn, int64_t i, int64_t j)
{
    double value = y->covariance[i * y->size + j];
    for (int64_t t = 0; t < turn; t++) value -= row(y, PLANNED + t)[i] * row(y, PLANNED + t)[j];
    return value;
}

INLINE double visit_variance(const gmrf_output *y, int64_t turn, int64_t v)
{
    const int64_t at = y->size - y->points + v;
    return fmax(entry(y, turn, at, at), 0) + y->noise[v];
}

INLINE double inside(const gmrf_output *y, int64_t r)
{
    return fmin(y->high - y->mean[r], y->mean[r] - y->low);
}

static double log_normal_cdf(double z)
{
    return z > -20 ? log(erfc(-z * sqrt(0.5)) / 2) : -z * z / 2 - log(-z) - LOG_ROOT_2PI;
}

/* log E[max(N(u, 1), 0)] */
static double log_improvement(double u)
{
    if (u < -6) return -u * u / 2 - log(u * u + 3) - LOG_ROOT_2PI;
    return log(exp(-u * u / 2 - LOG_ROOT_2PI) + u * erfc(-u * sqrt(0.5)) / 2);
}

/* Writes log u for every rival and output, and returns the largest. */
INLINE double urgencies(const gmrf_output *y, int64_t outputs, int64_t b, double shift, int64_t turn)
{
    double most = -INFINITY;
    for (int64_t r = 0; r < y->rivals; r++) {
        double log_p = 0, log_cei = 0, own = -INFINITY;
        if (b >= 0) {
            const double lead = y->mean[r] - y->mean[b];
            const double v = entry(y, turn, r, r) + entry(y, turn, b, b) - 2 * entry(y, turn, r, b);
            if (r != b && v > 0) own = -(lead * lead / v + log(v)) / 2;
            if (outputs > 1) {
                const double sigma = sqrt(fmax(v, TINY));
                log_cei = r == b ? -INFINITY : log(sigma) + log_improvement(-lead / sigma);
            }
        }
        for (const gmrf_output *c = y + 1; c < y + outputs; c++) {
            const double v = fmax(entry(c, turn, r, r), TINY), z = inside(c, r) / sqrt(v);
            const double met = log_normal_cdf(z);
            log_p += met;
            row(c, LOGS)[r] = log_cei - met - (z - shift) * (z - shift) / 2 - log(v);
        }
        row(y, LOGS)[r] = own;
        for (const gmrf_output *c = y; c < y + outputs; c++)
            most = fmax(most, row(c, LOGS)[r] += log_p);
    }
    return most;
}

/* Adds one output's sums over the rivals to `total`. Only ratios matter, so u is taken against the
 * largest, and does not underflow however sure the model is. With b < 0 there is no difference. */
INLINE void add_acquisition(const gmrf_output *y, int64_t b, double most, int64_t turn, double *total)
{
    const int64_t n = y->size, points = y->points, first = n - points;
    double *acquisition = row(y, ACQUISITION), *shared = row(y, SHARED);
    memset(acquisition, 0, (size_t)points * sizeof(double));
    for (int64_t r = 0; r < y->rivals; r++) {
        if (!(row(y, LOGS)[r] - most > -30)) continue;
        const double weight = y->weight[r] * exp(row(y, LOGS)[r] - most);
        memcpy(shared, y->covariance + r * n + first, (size_t)points * sizeof(double));
        if (b >= 0)
            for (int64_t v = 0; v < points; v++) shared[v] -= y->covariance[b * n + first + v];
        for (int64_t t = 0; t < turn; t++) {
            const double *z = row(y, PLANNED + t), c = z[r] - (b < 0 ? 0 : z[b]);
            for (int64_t v = 0; v < points; v++) shared[v] -= c * z[first + v];
        }
        for (int64_t v = 0; v < points; v++) acquisition[v] += weight * shared[v] * shared[v];
    }
    for (int64_t v = 0; v < points; v++) total[v] += acquisition[v] / visit_variance(y, turn, v);
}

/* Takes one output's squares from `total`. */
INLINE void add_exploration(const gmrf_output *y, int64_t b, int64_t turn, double *total)
{
    for (int64_t v = 0; v < y->points; v++) {
        const int64_t at = y->size - y->points + v;
        const double excess = b < 0 ? -inside(y, v) : y->mean[v] - y->mean[b];
        const double shared = entry(y, turn, v, at) - (b < 0 ? 0 : entry(y, turn, b, at));
        const double z = fmax(excess + y->margin[v], 0) / fmax(shared, TINY);
        total[v] -= z * z * visit_variance(y, turn, v);
    }
}

VECTORISED int64_t gmrf_choose(const gmrf_output *y, int64_t outputs, const double *cost,
                               int64_t best, double shift, int exploring, int64_t fixed,
                               int64_t count, int64_t *visits)
{
    for (int64_t turn = 0; turn < count; turn++) {
        if (turn >= fixed) {
            double *total = row(y, PLANNED + turn); /* which is not yet in use */
            const double most = exploring ? 0 : urgencies(y, outputs, best, shift, turn);
            memset(total, 0, (size_t)y->points * sizeof(double));
            for (int64_t k = best < 0; k < outputs; k++) {
                if (exploring) add_exploration(y + k, k ? -1 : best, turn, total);
                else add_acquisition(y + k, k ? -1 : best, most, turn, total);
            }
            for (int64_t t = 0; t < turn; t++) total[visits[t]] = NAN;
            int64_t winner = -1;
            for (int64_t v = 0; v < y->points; v++) {
                if (isnan(total[v]) || isinf(cost[v])) continue;
                if (!exploring) total[v] /= cost[v];
                if (winner < 0 || total[v] > total[winner]) winner = v;
            }
            if (winner < 0) return turn;
            visits[turn] = winner;
        }
        for (const gmrf_output *c = y; c < y + outputs; c++) {
            const int64_t at = c->size - c->points + visits[turn];
            const double root = 1 / sqrt(visit_variance(c, turn, visits[turn]));
            for (int64_t j = 0; j < c->size; j++)
                row(c, PLANNED + turn)[j] = entry(c, turn, at, j) * root;
        }
    }
    return count;
}
