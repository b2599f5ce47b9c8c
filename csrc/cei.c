/* CEI = sigma h(u), with u = delta / sigma and h(u) = u Phi(u) + phi(u).
 *
 * One pass finds the largest values, calling erfc only where two cheap upper bounds on log CEI both
 * reach the value to beat, which is at (sigma0, u0):
 *
 *   tangent   log CEI0 + (sigma / sigma0 - 1) + (u - u0) h'(u0) / h(u0), as log and log h are
 *             concave. It is tight on the plateaus where thousands of points nearly tie.
 *   tail      log(sigma phi(u) / (1 + u^2)) for u <= 0, by Gordon's bound on Mills' ratio.
 */
#include "cei.h"

#include <math.h>
#include <string.h>

#include "vector.h"

#define LOG_ROOT_2PI 0.91893853320467274178
#define BLOCK 128
/* The variance of a difference is known only to the rounding of its terms. */
#define VARIANCE_FLOOR 1e-15
/* This close to the value to beat, the tangent is the value itself, to 1e-13. */
#define TANGENT_EXACT 2e-13

/* Returns log h(u), and sets `slope` to h'(u) / h(u) = Phi(u) / h(u). */
static double log_h(double u, double *slope)
{
    if (u > -12) {
        const double cdf = erfc(-u * M_SQRT1_2) / 2;
        const double h = u * cdf + exp(-u * u / 2 - LOG_ROOT_2PI);
        *slope = cdf / h;
        return log(h);
    }
    /* Laplace's fraction: Phi / phi = 1 / (x + 1 / rest) at x = -u, with no cancellation in h. */
    double rest = -u;
    for (int k = 14; k >= 2; k--) rest = -u + k / rest;
    *slope = rest;
    return -u * u / 2 - LOG_ROOT_2PI - log(1 - u * rest);
}

double gmrf_log_cei(double delta, double variance)
{
    double slope;
    const double sigma = sqrt(variance), u = delta / sigma;
    if (variance == 0 || isinf(u)) return delta > 0 ? log(delta) : -INFINITY;
    return log(sigma) + log_h(u, &slope);
}

typedef struct {
    double log, sigma, u;
} candidate;

/* Replaces the least of a heap, whose root is its least. */
static void replace_least(candidate *heap, int64_t count, candidate fresh)
{
    int64_t at = 0;
    for (int64_t child = 1; child < count; child = 2 * at + 1) {
        if (child + 1 < count && heap[child + 1].log < heap[child].log) child++;
        if (heap[child].log >= fresh.log) break;
        heap[at] = heap[child];
        at = child;
    }
    heap[at] = fresh;
}

/* The value to beat, with what the bounds need of it. */
typedef struct {
    candidate at;
    double slope, tail; /* tail = -log(sqrt(2 pi) h(u0)) */
} bar;

static bar bar_at(candidate at)
{
    bar b = {at, 0, 0};
    if (at.log > -INFINITY) b.tail = -LOG_ROOT_2PI - log_h(at.u, &b.slope);
    return b;
}

static inline void standardise(const gmrf_posterior *p, double level, double own, int64_t i,
                               double *sigma, double *u)
{
    const double sum = own + p->variance[i], spread = sum - 2 * p->covariance[i];
    const double least = VARIANCE_FLOOR * sum;
    *sigma = sqrt(spread > least ? spread : least);
    *u = (level - p->mean[i]) / *sigma;
}

/* A float's bits are 2^23 (log2 x + 127), less at most 0.0861 x 2^23. */
static inline int32_t bits(double x)
{
    const float single = (float)x;
    int32_t word;
    memcpy(&word, &single, sizeof word);
    return word;
}

static inline double tangent(const bar *b, double ratio, double u)
{
    return ratio - 1 + b->slope * (u - b->at.u);
}

/* Bounds log CEI, less the bar's, on one block. Returns how many bounds reach the bar. */
VECTORISED static int bound_block(const gmrf_posterior *posterior, int64_t start, int length,
                                  const bar *to_beat, double *restrict bounds)
{
    const gmrf_posterior p = *posterior;
    const bar b = *to_beat;
    const double level = p.mean[p.incumbent] - p.margin, own = p.variance[p.incumbent];
    const double per_sigma = 1 / b.at.sigma;
    int64_t reaching = 0;
#pragma omp simd reduction(+ : reaching)
    for (int i = 0; i < length; i++) {
        double sigma, u;
        standardise(&p, level, own, start + i, &sigma, &u);
        const double ratio = sigma * per_sigma, near = tangent(&b, ratio, u);
        const double logs = (bits(ratio) - bits(1 + u * u)) * (M_LN2 / (1 << 23)) + 0.06;
        /* Above 0 the tail bound fails, and this term puts it out of the way. */
        const double far = b.tail + logs - u * u / 2 + (u + fabs(u)) * (u + 1);
        bounds[i] = near < far ? near : far;
        reaching += bounds[i] >= -2 * GMRF_CEI_TIE;
    }
    return (int)reaching;
}

static candidate evaluate(const gmrf_posterior *p, int64_t i, const bar *b)
{
    candidate c = {-INFINITY, 1, 0};
    if (i == p->incumbent || (p->allowed && !p->allowed[i])) return c;
    standardise(p, p->mean[p->incumbent] - p->margin, p->variance[p->incumbent], i, &c.sigma, &c.u);
    const double ratio = c.sigma / b->at.sigma, du = c.u - b->at.u;
    double slope;
    if (b->at.log > -INFINITY && (ratio - 1) * (ratio - 1) + du * du < TANGENT_EXACT)
        c.log = b->at.log + tangent(b, ratio, c.u);
    else
        c.log = log(c.sigma) + log_h(c.u, &slope);
    return c;
}

int64_t gmrf_largest_cei(const gmrf_posterior *p, int64_t count, int64_t *indices, double *logs,
                         double *work)
{
    const candidate none = {-INFINITY, 1, 0};
    candidate *heap = (candidate *)work;
    for (int64_t k = 0; k < count; k++) heap[k] = none;
    bar b = bar_at(none);

    /* Blocks are taken in bit-reversed order, coarse to fine, so the bar is soon near its final
     * height. In their own order, every block on a rising slope would pass the bounds. */
    const int64_t blocks = (p->size + BLOCK - 1) / BLOCK;
    int64_t span = 1, found = 0;
    while (span < blocks) span *= 2;
    for (int64_t turn = 0, block = 0; turn < span; turn++) {
        if (block < blocks) {
            const int64_t start = block * BLOCK;
            const int length = p->size - start < BLOCK ? (int)(p->size - start) : BLOCK;
            const int unbounded = b.at.log == -INFINITY;
            double bounds[BLOCK];
            if (unbounded || bound_block(p, start, length, &b, bounds)) {
                for (int i = 0; i < length; i++) {
                    if (!unbounded && bounds[i] < -2 * GMRF_CEI_TIE) continue;
                    const candidate c = evaluate(p, start + i, &b);
                    if (!(c.log > -INFINITY) || c.log < heap[0].log - GMRF_CEI_TIE) continue;
                    indices[found] = start + i;
                    logs[found++] = c.log;
                    if (c.log > heap[0].log) replace_least(heap, count, c);
                }
                if (heap[0].log > b.at.log) b = bar_at(heap[0]);
            }
        }
        int64_t bit = span / 2;
        for (; block & bit; bit /= 2) block ^= bit;
        block |= bit;
    }

    int64_t kept = 0;
    for (int64_t k = 0; k < found; k++) {
        indices[kept] = indices[k];
        logs[kept] = logs[k];
        kept += logs[k] >= heap[0].log - GMRF_CEI_TIE;
    }
    return kept;
}

double gmrf_mean_improvement(const gmrf_improvement_table *h, int64_t count, double shift,
                             double sigma, const double *given, const double *best)
{
    const double per_step = 1 / (sigma * h->step), origin = h->lowest / h->step;
    const double last = (double)(h->size - 2);
    double sum = 0;
    for (int64_t i = 0; i < count; i++) {
        double place = (shift + given[i] - best[i]) * per_step - origin;
        place = place > 0 ? place : 0;
        const int64_t cell = (int64_t)(place < last ? place : last); /* the last line goes on */
        sum += h->values[cell] + (place - (double)cell) * (h->values[cell + 1] - h->values[cell]);
    }
    return sigma * sum / (double)count;
}
