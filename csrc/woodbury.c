/* (B + delta e e')^-1 = B^-1 - (delta / g) z z', with z = B^-1 e and g = 1 + delta e'z.
 * Nothing is divided by delta, which may be zero or negative. */
#include "woodbury.h"

#include "tree.h"
#include "vector.h"

void woodbury_combine(int64_t m, const path *held, const double *weights, double *restrict x)
{
    for (int64_t i = 0; i < m; i++)
        for (int32_t k = 0; k < held[i].length; k++)
            x[held[i].columns[k]] += weights[i] * held[i].scaled[k];
}

VECTORISED void woodbury_entries(int64_t m, const path *held, const path *other, double *out)
{
    for (int64_t i = 0; i < m; i++) {
        const int32_t most = held[i].length < other->length ? held[i].length : other->length;
        const int32_t shared = shared_length(held[i].columns, other->columns, most);
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int32_t k = 0; k < shared; k++) sum += held[i].scaled[k] * other->y[k];
        out[i] = sum;
    }
}

VECTORISED void woodbury_extend(int64_t m, int64_t stride, double *W, double *P,
                                const double *change, const double *u)
{
    /* B^-1 e = A^-1 e - A^-1 (B - A) B^-1 e */
    double variance = u[m];
    for (int64_t k = 0; k < m; k++) {
        double entry = 0;
#pragma omp simd reduction(+ : entry)
        for (int64_t i = 0; i < m; i++) entry += W[k * stride + i] * u[i];
        P[k * stride + m] = P[m * stride + k] = entry;
        W[k * stride + m] = 0;
        W[m * stride + k] = -change[k] * entry;
        variance -= change[k] * entry * u[k];
    }
    W[m * stride + m] = 1;
    P[m * stride + m] = variance;
}

VECTORISED void woodbury_update(int64_t m, int64_t stride, double *W, double *P, int64_t k,
                                double delta)
{
    double *w = W + k * stride, *z = P + k * stride;
    const double g = 1 + delta * z[k];
    for (int64_t a = 0; a < m; a++) {
        if (a == k) continue;
        const double share = delta / g * z[a];
        for (int64_t i = 0; i < m; i++) {
            W[a * stride + i] -= share * w[i];
            P[a * stride + i] -= share * z[i];
        }
    }
    /* The point's own column is z / g. The subtraction would lose digits when g is large. */
    for (int64_t i = 0; i < m; i++) {
        w[i] /= g;
        P[i * stride + k] = z[i] = z[i] / g;
    }
}
