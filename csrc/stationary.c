/* k(a, b) is a function of four sums over the axes (see the header), and each sum is its value at
 * a = 0 plus a change for every axis on which a is not 0. */
#include "stationary.h"

#include <math.h>
#include <string.h>

#include "vector.h"

/* Added to r^2. It keeps k positive definite, and the rounding of r^2 out of the square root. */
#define BLUR 1e-12

typedef struct {
    double *distance, *additive, *dot, *squares; /* the sums for one a, and every b */
    double *distance0, *additive0, *terms0;      /* at a = 0; the last is axes x count */
} sums;

/* exp(-x) for x >= 0, to a relative 1e-14, in arithmetic that a compiler can vectorise. */
INLINE double decay(double x)
{
    const double shift = 0x1.8p52, most = 200; /* adding the shift rounds to an integer */
    int64_t bits, most_bits;
    memcpy(&bits, &x, sizeof x);
    memcpy(&most_bits, &most, sizeof most);
    bits = bits < most_bits ? bits : most_bits;
    memcpy(&x, &bits, sizeof x);

    double shifted = shift - x * 1.4426950408889634, power;
    const double t = -x - (shifted - shift) * 0.6931471805599453;
    uint64_t exponent;
    memcpy(&exponent, &shifted, sizeof shifted);
    exponent = (exponent + 1023) << 52;
    memcpy(&power, &exponent, sizeof power);
    const double t2 = t * t, t4 = t2 * t2;
    const double low = 1 + t + t2 * (1. / 2 + t * (1. / 6));
    const double middle = 1. / 24 + t * (1. / 120) + t2 * (1. / 720 + t * (1. / 5040));
    const double high = 1. / 40320 + t * (1. / 362880) + t2 * (1. / 3628800 + t * (1. / 39916800));
    return power * (low + t4 * (middle + t4 * high));
}

INLINE sums at_origin(const gmrf_stationary *k)
{
    const int64_t n = k->count;
    const double rate = k->parameters[GMRF_ADDITIVE_RATE], c = rate * rate;
    double *w = k->work;
    const sums s = {w, w + n, w + 2 * n, w + 3 * n, w + 4 * n, w + 5 * n, w + 8 * n};
    memset(s.distance0, 0, 2 * (size_t)n * sizeof(double));
    for (int64_t axis = 0; axis < k->axes; axis++) {
        const double *b = k->points + axis * n;
        double *term = s.terms0 + axis * n;
#pragma omp simd
        for (int64_t j = 0; j < n; j++) {
            term[j] = 1 / (1 + c * b[j] * b[j]);
            s.distance0[j] += b[j] * b[j];
            s.additive0[j] += term[j];
        }
    }
    return s;
}

/* The sums between a and the first n points. It leaves r, not r^2, in `distance`. */
INLINE void move_to(const gmrf_stationary *k, const sums s, const double *a, int64_t n)
{
    const double rate = k->parameters[GMRF_ADDITIVE_RATE], c = rate * rate;
    double norm = 0;
    memcpy(s.additive, s.additive0, (size_t)n * sizeof(double));
    memset(s.dot, 0, (size_t)n * sizeof(double));
    memset(s.squares, 0, (size_t)n * sizeof(double));
    for (int64_t axis = 0; axis < k->axes; axis++) {
        const double x = a[axis], *b = k->points + axis * k->count;
        const double *term = s.terms0 + axis * k->count;
        if (x == 0) continue;
        norm += x * x;
#pragma omp simd
        for (int64_t j = 0; j < n; j++) {
            const double u = x - b[j], product = x * b[j];
            s.additive[j] += 1 / (1 + c * u * u) - term[j];
            s.dot[j] += product;
            s.squares[j] += product * product;
        }
    }
#pragma omp simd
    for (int64_t j = 0; j < n; j++)
        s.distance[j] = sqrt(fabs(norm + s.distance0[j] - 2 * s.dot[j]) + BLUR);
}

VECTORISED void gmrf_stationary_values(const gmrf_stationary *k, int64_t rows, const double *others,
                                       int lower, double *out)
{
    const sums s = at_origin(k);
    double p[GMRF_PARAMETERS];
    memcpy(p, k->parameters, sizeof p);
    for (int64_t i = 0; i < rows; i++, out += k->count) {
        const int64_t n = lower ? i + 1 : k->count;
        move_to(k, s, others + i * k->axes, n);
#pragma omp simd
        for (int64_t j = 0; j < n; j++) {
            const double r = s.distance[j], t = p[GMRF_MATERN_RATE] * r;
            out[j] = p[GMRF_MATERN] * (1 + t + t * t * (1. / 3)) * decay(t)
                     + p[GMRF_EXPONENTIAL] * decay(p[GMRF_EXPONENTIAL_RATE] * r)
                     + p[GMRF_ADDITIVE] * s.additive[j] + p[GMRF_SQUARES] * s.squares[j]
                     + (p[GMRF_LINEAR] + p[GMRF_QUADRATIC] * s.dot[j]) * s.dot[j];
        }
        for (int64_t j = 0; lower && j < i; j++) out[(j - i) * k->count + i] = out[j];
    }
}

VECTORISED void gmrf_stationary_diagonal(const gmrf_stationary *k, double *out)
{
    const double *p = k->parameters, rough = p[GMRF_EXPONENTIAL] * decay(p[GMRF_EXPONENTIAL_RATE] * sqrt(BLUR));
    for (int64_t j = 0; j < k->count; j++) {
        double dot = 0, squares = 0;
        for (int64_t axis = 0; axis < k->axes; axis++) {
            const double b = k->points[axis * k->count + j];
            dot += b * b;
            squares += b * b * b * b;
        }
        out[j] = p[GMRF_MATERN] + rough + p[GMRF_ADDITIVE] * (double)k->axes
                 + p[GMRF_SQUARES] * squares + (p[GMRF_LINEAR] + p[GMRF_QUADRATIC] * dot) * dot;
    }
}

/* Takes in row i of the lower triangle of one derivative D, which it overwrites. */
INLINE void contract(const gmrf_contraction *c, int64_t count, int64_t i, int64_t which, double *row)
{
    const double *inverse = c->inverse + i * count, own = c->weights[i];
    double *product = c->products + which * count, trace = 0, sum = 0;
    row[i] /= 2;
#pragma omp simd reduction(+ : trace, sum)
    for (int64_t j = 0; j <= i; j++) {
        trace += inverse[j] * row[j];
        sum += c->weights[j] * row[j];
        product[j] += own * row[j];
    }
    product[i] += sum;
    c->traces[which] += 2 * trace;
}

VECTORISED void gmrf_stationary_derivatives(const gmrf_stationary *k, const double *rows,
                                            int64_t moves, const int64_t *moved,
                                            const double *shifts, const gmrf_contraction *c)
{
    const sums s = at_origin(k);
    const int64_t count = k->count;
    double p[GMRF_PARAMETERS], *by[GMRF_PARAMETERS];
    memcpy(p, k->parameters, sizeof p);
    for (int q = 0; q < GMRF_PARAMETERS; q++) by[q] = k->work + (k->axes + 8 + q) * count;
    double *by_a = k->work + 6 * count, *by_b = k->work + 7 * count;
    const double rate = p[GMRF_ADDITIVE_RATE] * p[GMRF_ADDITIVE_RATE];
    const double bend = -2 * rate * p[GMRF_ADDITIVE], twice = 2 * p[GMRF_SQUARES];

    for (int64_t i = 0; i < count; i++) {
        const double *a = rows + i * k->axes;
        move_to(k, s, a, i + 1);
#pragma omp simd
        for (int64_t j = 0; j <= i; j++) {
            const double r = s.distance[j], dot = s.dot[j];
            const double t = p[GMRF_MATERN_RATE] * r, far = p[GMRF_MATERN] * decay(t);
            const double v = p[GMRF_EXPONENTIAL_RATE] * r, near = p[GMRF_EXPONENTIAL] * decay(v);
            by[GMRF_MATERN][j] = far * (1 + t + t * t * (1. / 3));
            by[GMRF_EXPONENTIAL][j] = near;
            by[GMRF_ADDITIVE][j] = p[GMRF_ADDITIVE] * s.additive[j];
            by[GMRF_LINEAR][j] = p[GMRF_LINEAR] * dot;
            by[GMRF_QUADRATIC][j] = p[GMRF_QUADRATIC] * dot * dot;
            by[GMRF_SQUARES][j] = p[GMRF_SQUARES] * s.squares[j];
            by[GMRF_MATERN_RATE][j] = -far * (1 + t) * t * t * (1. / 3);
            by[GMRF_EXPONENTIAL_RATE][j] = -near * v;
            by[GMRF_ADDITIVE_RATE][j] = 0;
            /* From here on these hold what multiplies u, and what multiplies the other point. */
            s.distance[j] = (by[GMRF_MATERN_RATE][j] - near * v) / (r * r);
            s.dot[j] = p[GMRF_LINEAR] + 2 * p[GMRF_QUADRATIC] * dot;
        }
        for (int64_t axis = 0, move = 0; axis < k->axes; axis++) {
            const double x = a[axis], *b = k->points + axis * count;
#pragma omp simd
            for (int64_t j = 0; j <= i; j++) {
                const double u = x - b[j], term = 1 / (1 + rate * u * u);
                const double along = bend * term * term * u, by_u = s.distance[j] * u + along;
                const double by_product = s.dot[j] + twice * x * b[j];
                by_a[j] = by_product * b[j] + by_u;
                by_b[j] = by_product * x - by_u;
                by[GMRF_ADDITIVE_RATE][j] += along * u;
            }
            for (; move < moves && moved[move] == axis; move++) {
                const double *shift = shifts + move * count;
#pragma omp simd
                for (int64_t j = 0; j <= i; j++)
                    s.squares[j] = by_a[j] * shift[i] + by_b[j] * shift[j];
                contract(c, count, i, GMRF_PARAMETERS + move, s.squares);
            }
        }
        for (int q = 0; q < GMRF_PARAMETERS; q++) contract(c, count, i, q, by[q]);
    }
}
