/* A^-1 X = L'^-1 D^-1 L^-1 X, for many vectors. Up to four columns of a panel meet BLOCK vectors
 * at a time in registers. When BLOCK does not divide k, the last block overlaps the one before it,
 * and a mask of zeros and ones keeps those vectors from being changed twice. */
#include "solve.h"

static const double MASKS[2 * BLOCK] = {0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1};

/* Run the statement for each block, with its first vector `at` and its `mask`. */
#define FOR_BLOCKS(k, STATEMENT)                                       \
    for (int64_t done = 0; done < (k); done += BLOCK) {                \
        const int64_t at = done + BLOCK <= (k) ? done : (k) - BLOCK;   \
        const double *mask = MASKS + BLOCK - (done - at);              \
        STATEMENT;                                                     \
    }

/* Run CALL(g) with g, from 1 to 4, as a constant. */
#define FOR_GROUP(g, CALL)   \
    switch (g) {             \
    case 1: CALL(1); break;  \
    case 2: CALL(2); break;  \
    case 3: CALL(3); break;  \
    default: CALL(4);        \
    }

INLINE void subtract_row(double *restrict row, double times, const double *restrict other,
                         int64_t k)
{
    for (int64_t i = 0; i < k; i++) row[i] -= times * other[i];
}

/* X_R -= L_RG X_G, for the g columns `own` of a panel of width w. */
INLINE void push(const double *panel, int32_t t, int64_t w, const int g, const int32_t *list,
                 const int32_t *own, double *X, int64_t k, const double *mask)
{
    packet p[4][2 * PACKETS];
    int any = 0;
    for (int c = 0; c < g; c++)
        for (int v = 0; v < 2 * PACKETS; v++) {
            p[c][v] = PACKET(X + own[c] * k, v) * PACKET(mask, v);
            for (int lane = 0; lane < LANES; lane++) any |= p[c][v][lane] != 0;
        }
    if (!any) return;
    for (int32_t i = 0; i < t; i++, panel += w) {
        double *row = X + list[i] * k;
        packet x[2 * PACKETS];
        for (int v = 0; v < 2 * PACKETS; v++) x[v] = PACKET(row, v);
        for (int c = 0; c < g; c++)
            for (int v = 0; v < 2 * PACKETS; v++) x[v] -= p[c][v] * panel[c];
        for (int v = 0; v < 2 * PACKETS; v++) PACKET(row, v) = x[v];
    }
}

/* X_G -= L_RG' X_R. */
INLINE void pull(const double *panel, int32_t t, int64_t w, const int g, const int32_t *list,
                 const int32_t *own, double *X, int64_t k, const double *mask)
{
    packet sum[4][2 * PACKETS] = {{{0}}};
    for (int32_t i = 0; i < t; i++, panel += w)
        for (int c = 0; c < g; c++)
            for (int v = 0; v < 2 * PACKETS; v++)
                sum[c][v] += PACKET(X + list[i] * k, v) * panel[c];
    for (int c = 0; c < g; c++)
        for (int v = 0; v < 2 * PACKETS; v++)
            PACKET(X + own[c] * k, v) -= sum[c][v] * PACKET(mask, v);
}

INLINE int is_zero(const double *row, int64_t k)
{
    int64_t any = 0;
    for (int64_t i = 0; i < k; i++) any |= row[i] != 0;
    return !any;
}

VECTORISED void block_forward(const tree *T, const double *L, const double *D, double *X, int64_t k)
{
    for (int32_t s = T->count - 1; s >= 0; s--) {
        const int32_t rows = T->shapes[s].rows, end = rows + T->shapes[s].width;
        const int32_t *list = T->index + T->nodes[s].list;
        for (int32_t t = panel_of(end - 1, rows); t >= rows; t -= PANEL) {
            const int32_t *own = list + t;
            const int w = panel_width(t, end);
            int live = w; /* the columns from here on are zero, and stay so */
            while (live && is_zero(X + own[live - 1] * k, k)) live--;
            const double *panel = L + panel_start(T, s, t), *corner = panel + (int64_t)t * w;
            for (int c = live - 1; c > 0; c--)
                for (int a = 0; a < c; a++)
                    subtract_row(X + own[a] * k, corner[triangle(c) + a], X + own[c] * k, k);
            for (int c = 0; c < live; c += 4) {
#define CALL(g) FOR_BLOCKS(k, push(panel + c, t, w, g, list, own + c, X + at, k, mask))
                FOR_GROUP(live - c, CALL)
#undef CALL
            }
            for (int c = 0; c < live; c++) {
                double *row = X + own[c] * k;
                const double pivot = D[own[c]];
                for (int64_t i = 0; i < k; i++) row[i] /= pivot;
            }
        }
    }
}

VECTORISED void block_backward(const tree *T, const double *L, double *X, int64_t k)
{
    const int32_t *list = T->index;
    for (int32_t s = 0; s < T->count; s++) {
        const int32_t rows = T->shapes[s].rows, end = rows + T->shapes[s].width;
        for (int32_t t = rows; t < end; t += PANEL) {
            const int32_t *own = list + t;
            const int w = panel_width(t, end);
            for (int c = 0; c < w; c += 4) {
#define CALL(g) FOR_BLOCKS(k, pull(L + c, t, w, g, list, own + c, X + at, k, mask))
                FOR_GROUP(w - c, CALL)
#undef CALL
            }
            L += (int64_t)t * w;
            for (int c = 1; c < w; c++)
                for (int a = 0; a < c; a++) subtract_row(X + own[c] * k, *L++, X + own[a] * k, k);
        }
        list += end;
    }
}
