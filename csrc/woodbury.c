/* (B + delta e e')^-1 = B^-1 - (delta / g) z z', with z = B^-1 e and g = 1 + delta e'z.
 * Nothing is divided by delta, which may be zero or negative. */
#include "woodbury.h"

#include "vector.h"

enum { STRETCH = 2048 }; /* entries of `out` that stay in cache while U streams past */

VECTORISED void woodbury_combine(int64_t m, int64_t n, const double *const *U,
                                 const double *weights, double *restrict out)
{
    for (int64_t first = 0; first < n; first += STRETCH) {
        const int64_t end = first + STRETCH < n ? first + STRETCH : n;
        int64_t i = 0;
        for (int64_t j = first; j < end; j++) out[j] = 0;
        for (; i + 4 <= m; i += 4) {
            const double *a = U[i], *b = U[i + 1], *c = U[i + 2], *d = U[i + 3], *w = weights + i;
            for (int64_t j = first; j < end; j++)
                out[j] += w[0] * a[j] + w[1] * b[j] + w[2] * c[j] + w[3] * d[j];
        }
        for (; i < m; i++)
            for (int64_t j = first; j < end; j++) out[j] += weights[i] * U[i][j];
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
