/* With p = L^-1 e_j, L L^T + delta e_j e_j^T = L (I + delta p p^T) L^T. The factor of the middle is
 * known in closed form: with t_c = 1 + delta sum_{i < c} p_i^2, its column c has
 * sqrt(t_{c+1} / t_c) on the diagonal and p_i delta p_c / sqrt(t_c t_{c+1}) below it. */
#include "packed.h"

#include <math.h>
#include <string.h>

#include "vector.h"

#define ROW(factor, i) ((factor) + (i) * ((i) + 1) / 2)
/* Rows updated together, to overlap the running sums that each must take in order. */
#define TOGETHER 4

VECTORISED void gmrf_packed_forward(int64_t k, const double *factor, int64_t zeros, double *x)
{
    for (int64_t i = zeros; i < k; i++) {
        const double *row = ROW(factor, i);
        double sum[16] = {0}, rest = 0;
        int64_t c = zeros;
        for (; c + 16 <= i; c += 16)
            for (int lane = 0; lane < 16; lane++) sum[lane] += row[c + lane] * x[c + lane];
        for (; c < i; c++) rest += row[c] * x[c];
#pragma omp simd reduction(+ : rest)
        for (int lane = 0; lane < 16; lane++) rest += sum[lane];
        x[i] = (x[i] - rest) / row[i];
    }
}

VECTORISED void gmrf_packed_backward(int64_t k, const double *factor, double *x)
{
    for (int64_t i = k - 1; i >= 0; i--) {
        const double *row = ROW(factor, i);
        const double xi = x[i] /= row[i];
#pragma omp simd
        for (int64_t c = 0; c < i; c++) x[c] -= row[c] * xi;
    }
}

/* Turns one entry, given sum = (the row's entries to its right) . p, and brings it into the sum. */
static inline void turn(double *entry, double *sum, double p, double diagonal, double below)
{
    const double old = *entry;
    *entry = old * diagonal + *sum * below;
    *sum += old * p;
}

VECTORISED int gmrf_packed_update(int64_t k, double *factor, int64_t j, double delta, double *work)
{
    double *p = work, *diagonal = work + k, *below = work + 2 * k, t = 1;
    memset(p, 0, (size_t)k * sizeof(double));
    p[j] = 1;
    gmrf_packed_forward(k, factor, j, p);
    for (int64_t c = j; c < k; c++) {
        const double next = t + delta * p[c] * p[c];
        if (!(next > 0)) return 1;
        diagonal[c] = sqrt(next / t);
        below[c] = delta * p[c] / (t * diagonal[c]);
        t = next;
    }

    for (int64_t i = j; i < k; i += TOGETHER) {
        const int whole = i + TOGETHER <= k;
        double sum[TOGETHER] = {0}, *rows[TOGETHER] = {0};
        for (int r = 0; r < TOGETHER && i + r < k; r++) {
            rows[r] = ROW(factor, i + r);
            for (int64_t c = i + r; c >= (whole ? i : j); c--)
                turn(rows[r] + c, sum + r, p[c], diagonal[c], below[c]);
        }
        if (!whole) break;
        for (int64_t c = i - 1; c >= j; c--) {
            const double pc = p[c], dc = diagonal[c], bc = below[c];
            for (int r = 0; r < TOGETHER; r++) turn(rows[r] + c, sum + r, pc, dc, bc);
        }
    }
    return 0;
}
