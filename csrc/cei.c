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
#define SAMPLED 16 /* one block in this many */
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
    *sigma = sqrt(gmrf_spread(own + p->variance[i], p->covariance[i]));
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

/* Whether the tangent reaches the bar anywhere in a block. Times the ratio of the sigmas, and with
 * both sides squared but keeping their signs, the test needs no root and no division. */
VECTORISED static int tangent_reaches(const gmrf_posterior *p, int64_t start, int length,
                                      const bar *b)
{
    const double *mean = p->mean + start, *variance = p->variance + start;
    const double *covariance = p->covariance + start;
    const double level = p->mean[p->incumbent], own = p->variance[p->incumbent];
    const double per_variance = 1 / (b->at.sigma * b->at.sigma), slope = b->slope / b->at.sigma;
    const double height = b->slope * b->at.u;
    const double goal = 1 + height - 3 * GMRF_CEI_TIE - 1e-14 * fabs(height);
    const double square = goal * fabs(goal);
    int64_t reaching = 0;
#pragma omp simd reduction(+ : reaching)
    for (int i = 0; i < length; i++) {
        const double spread = gmrf_spread(own + variance[i], covariance[i]) * per_variance;
        const double side = spread + slope * (level - mean[i]);
        reaching += !(side * fabs(side) < square * spread);
    }
    return reaching > 0;
}

/* Bounds log CEI, less the bar's, on one block. Returns how many bounds reach the bar. */
VECTORISED static int bound_block(const gmrf_posterior *posterior, int64_t start, int length,
                                  const bar *to_beat, double *restrict bounds)
{
    const gmrf_posterior p = *posterior;
    const bar b = *to_beat;
    const double level = p.mean[p.incumbent], own = p.variance[p.incumbent];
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
    standardise(p, p->mean[p->incumbent], p->variance[p->incumbent], i, &c.sigma, &c.u);
    const double ratio = c.sigma / b->at.sigma, du = c.u - b->at.u;
    double slope;
    if (b->at.log > -INFINITY && (ratio - 1) * (ratio - 1) + du * du < TANGENT_EXACT)
        c.log = b->at.log + tangent(b, ratio, c.u);
    else
        c.log = log(c.sigma) + log_h(c.u, &slope);
    return c;
}

/* The best candidates so far, and all that were ever within a tie of them. */
typedef struct {
    candidate *heap;
    int64_t count, found, *indices;
    double *logs;
    bar b;
} ranking;

static void offer(const gmrf_posterior *p, int64_t i, ranking *r)
{
    const candidate c = evaluate(p, i, &r->b);
    if (!(c.log > -INFINITY) || c.log < r->heap[0].log - GMRF_CEI_TIE) return;
    r->indices[r->found] = i;
    r->logs[r->found++] = c.log;
    if (c.log > r->heap[0].log) replace_least(r->heap, r->count, c);
}

static int raise_bar(ranking *r)
{
    if (!(r->heap[0].log > r->b.at.log)) return 0;
    r->b = bar_at(r->heap[0]);
    return 1;
}

static void search_block(const gmrf_posterior *p, int64_t start, ranking *r)
{
    const int length = p->size - start < BLOCK ? (int)(p->size - start) : BLOCK;
    int i = 0;
    for (; i < length && r->b.at.log == -INFINITY; i++) offer(p, start + i, r), raise_bar(r);
    const int first = i, left = length - first;
    if (!left || !tangent_reaches(p, start += first, left, &r->b)) return;
    double bounds[BLOCK];
    if (!bound_block(p, start, left, &r->b, bounds)) return;
    /* The point of the highest bound goes first, since it often puts the others out of reach. */
    int top = 0;
    double highest = bounds[0];
    for (i = 1; i < left; i++)
        if (bounds[i] > highest) highest = bounds[top = i];
    offer(p, start + top, r);
    if (raise_bar(r)) bound_block(p, start, left, &r->b, bounds);
    for (i = 0; i < left; i++)
        if (i != top && !(bounds[i] < -2 * GMRF_CEI_TIE)) offer(p, start + i, r);
    raise_bar(r);
}

int64_t gmrf_largest_cei(const gmrf_posterior *p, int64_t count, int64_t *indices, double *logs,
                         double *work)
{
    const candidate none = {-INFINITY, 1, 0};
    ranking r = {(candidate *)work, count, 0, indices, logs, bar_at(none)};
    for (int64_t k = 0; k < count; k++) r.heap[k] = none;

    /* A sample of the blocks is taken coarse to fine, so that the bar is soon near its final height:
     * on a rising slope, every block would pass the bounds. The rest go in the order of memory. */
    const int64_t blocks = (p->size + BLOCK - 1) / BLOCK;
    int64_t gap = SAMPLED;
    while (gap < blocks) gap *= 2;
    search_block(p, 0, &r);
    for (; gap > SAMPLED; gap /= 2)
        for (int64_t block = gap / 2; block < blocks; block += gap)
            search_block(p, block * BLOCK, &r);
    for (int64_t block = 0; block < blocks; block++)
        if (block % SAMPLED) search_block(p, block * BLOCK, &r);

    int64_t kept = 0;
    for (int64_t k = 0; k < r.found; k++) {
        indices[kept] = indices[k];
        logs[kept] = logs[k];
        kept += logs[k] >= r.heap[0].log - GMRF_CEI_TIE;
    }
    return kept;
}

VECTORISED double gmrf_mean_improvement(const gmrf_improvement_table *h, const gmrf_draws *draws,
                                        double shift, double sigma, const double *loadings)
{
    const double per_step = 1 / (sigma * h->step), origin = h->lowest / h->step;
    const double last = (double)(h->size - 2), *values = h->values;
    double places[GMRF_DRAWS], sum = 0;
    int32_t cells[GMRF_DRAWS];
    for (int i = 0; i < GMRF_DRAWS; i++) places[i] = shift - draws->best[i];
    for (int64_t k = 0; k < draws->chosen; k++)
        for (int i = 0; i < GMRF_DRAWS; i++)
            places[i] += loadings[k] * draws->normals[k * GMRF_DRAWS + i];
    for (int i = 0; i < GMRF_DRAWS; i++) {
        const double place = places[i] * per_step - origin;
        places[i] = place > 0 ? place : 0;
    }
    for (int i = 0; i < GMRF_DRAWS; i++) /* the last line goes on */
        cells[i] = (int32_t)(places[i] < last ? places[i] : last);
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < GMRF_DRAWS; i++) {
        const double low = values[cells[i]], high = values[cells[i] + 1];
        sum += low + (places[i] - cells[i]) * (high - low);
    }
    return sigma * sum / GMRF_DRAWS;
}
