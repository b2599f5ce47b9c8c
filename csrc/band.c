/* From a column of a band to the next, the front S moves by one place along its diagonal. */
#include "band.h"

#include "vector.h"

#define FOR_TRIANGLE(r) UNROLLED for (int a = 0; a < (r); a++) UNROLLED for (int b = 0; b <= a; b++)

INLINE int32_t factor_columns(const tree *T, placed_triangle A, int32_t s, int32_t top, front F,
                              double *restrict L, double *restrict D, const int r)
{
    double S[PANEL][PANEL], next[PANEL][PANEL];
    FOR_TRIANGLE(r) S[a][b] = F.values[a * F.stride + b];
    do {
        const supernode *node = T->nodes + (s = T->nodes[s].parent);
        /* The column's first row is new to the front, so its entry is A's alone. */
        const int64_t first = A.start[node->last], end = A.start[node->last + 1];
        double own[PANEL + 1], column[PANEL + 1];
        UNROLLED for (int a = 0; a < r; a++) own[a] = 0;
        for (int64_t e = first + 1; e < end - 1; e++) own[A.place[e]] = A.values[e];
        column[0] = A.values[end - 1], own[r] = A.values[first];
        UNROLLED for (int a = 1; a <= r; a++) column[a] = S[r - 1][a - 1] + own[a];
        const double pivot = D[T->index[node->list + r]] = column[r];
        UNROLLED for (int a = 0; a < r; a++) {
            const double l = L[node->values + a] = column[a] / pivot;
            next[a][0] = -l * column[0];
            UNROLLED for (int b = 1; b <= a; b++) next[a][b] = S[a - 1][b - 1] - l * column[b];
        }
        FOR_TRIANGLE(r) S[a][b] = next[a][b];
    } while (s != top && continues_band(T, T->nodes[s].parent));
    FOR_TRIANGLE(r) F.values[a * F.stride + b] = S[a][b];
    return s;
}

VECTORISED int32_t band_factor(const tree *T, const placed_triangle *A, int32_t s, int32_t top,
                               front F, double *L, double *D)
{
#define CALL(r) s = factor_columns(T, *A, s, top, F, L, D, r)
    FOR_WIDTH(T->shapes[s].rows, CALL)
#undef CALL
    return s;
}

INLINE int32_t invert_columns(const tree *T, const double *L, const double *D, int32_t s, front F,
                              double *restrict diagonal, const placed_triangle *out, const int r)
{
    double S[PANEL + 1][PANEL + 1];
    FOR_TRIANGLE(r) S[a][b] = F.values[a * F.stride + b];
    do {
        const supernode *node = T->nodes + s;
        const double *l = L + node->values;
        const int32_t j = T->index[node->list + r];
        double column[PANEL + 1], variance = 1 / D[j];
        UNROLLED for (int a = 0; a < r; a++) {
            double sum = -l[0] * S[a][0];
            UNROLLED for (int b = 1; b < r; b++) sum -= l[b] * (b < a ? S[a][b] : S[b][a]);
            variance -= l[a] * (column[a] = S[r][a] = sum);
        }
        diagonal[j] = column[r] = S[r][r] = variance;
        if (out)
            for (int64_t e = out->start[node->last]; e < out->start[node->last + 1]; e++)
                out->values[e] = column[out->place[e]];
        FOR_TRIANGLE(r) S[a][b] = S[a + 1][b + 1];
        s = node->child;
    } while (continues_band(T, s));
    FOR_TRIANGLE(r) F.values[a * F.stride + b] = F.values[b * F.stride + a] = S[a][b];
    return s;
}

VECTORISED int32_t band_invert(const tree *T, const double *L, const double *D, int32_t s, front F,
                               double *diagonal, const placed_triangle *out)
{
#define CALL(r) s = invert_columns(T, L, D, s, F, diagonal, out, r)
    FOR_WIDTH(T->shapes[s].rows, CALL)
#undef CALL
    return s;
}
