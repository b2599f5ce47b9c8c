/* Cholesky's step on a front, from the last place to the first. For columns J with rows R before,
 *
 *     C_JJ' C_JJ = F_JJ      C_JR = C_JJ'^-1 F_JR      F_RR -= C_JR' C_JR
 *
 * C takes the place of F's rows J, and goes to the panels as D = diag(C)^2 and L = C' / diag(C).
 * Vectors run along rows. They overrun into the upper triangle, which no result depends on. */
#include "eliminate.h"

#include <math.h>
#include <stddef.h>

#include "vector.h"

enum {
    BLAS_ROWS = 256,   /* with fewer rows or columns than these, BLAS spends longer */
    BLAS_COLUMNS = 24, /* on its own copies than it gains */
    NARROW = 32,       /* columns in a block that stays in registers */
    WIDE = 128,        /* and in one for BLAS */
    CHUNK = 96,        /* places of C_JR that are solved for together, in cache */
    STRIP = 256        /* the most rows of F_RR to a call, each of which copies C_JR */
};

/* F(a, b) -= the sum over k < depth of left(k, a) right(k, b), on h rows and q quads. */
INLINE void update_tile(double *F, int64_t stride, const double *left, const double *right,
                        int depth, const int h, const int q)
{
    packet sum[4][3 * PACKETS];
    for (int a = 0; a < h; a++)
        for (int v = 0; v < q * PACKETS; v++) sum[a][v] = PACKET(F + a * stride, v);
    do {
        for (int a = 0; a < h; a++)
            for (int v = 0; v < q * PACKETS; v++) sum[a][v] -= PACKET(right, v) * left[a];
        left += stride, right += stride;
    } while (--depth);
    for (int a = 0; a < h; a++)
        for (int v = 0; v < q * PACKETS; v++) PACKET(F + a * stride, v) = sum[a][v];
}

/* The same on the h rows from a, at the places from..to, with the rows of C. */
INLINE void update_rows(front F, int32_t a, const int h, int32_t from, int32_t to, const double *C,
                        int depth)
{
    double *row = F.values + a * F.stride;
    for (; to - from > 8; from += 12) update_tile(row + from, F.stride, C + a, C + from, depth, h, 3);
    if (to - from > 4)
        update_tile(row + from, F.stride, C + a, C + from, depth, h, 2);
    else if (to > from)
        update_tile(row + from, F.stride, C + a, C + from, depth, h, 1);
}

/* F_RR -= C_JR' C_JR, where J is the places t..end. */
INLINE void update_triangle(front F, int32_t t, int32_t end)
{
    const double *C = F.values + t * F.stride;
    int32_t a = 0;
    for (; a < t % 4; a++) update_tile(F.values + a * F.stride, F.stride, C + a, C, end - t, 1, 1);
    for (; a < t; a += 4) update_rows(F, a, 4, 0, a + 4, C, end - t);
}

/* Bring the whole panel at t up to date with the rows after it, up to `end`. */
INLINE void update_panel(front F, int32_t t, int32_t end, int32_t from, int32_t to)
{
    const double *C = F.values + (t + PANEL) * F.stride;
    for (int32_t a = t; a < t + PANEL; a += 4) update_rows(F, a, 4, from, to, C, end - t - PANEL);
}

/* Factor a panel's own triangle. Writes the corner of L, the pivots and 1 / diag(C). */
INLINE void factor_corner(const double *F, int64_t stride, const int w, const int32_t *own,
                          double *corner, double *D, double *scale)
{
    double S[PANEL][PANEL];
    UNROLLED for (int c = 0; c < w; c++)
        UNROLLED for (int a = 0; a <= c; a++) S[c][a] = F[c * stride + a];
    UNROLLED for (int c = w - 1; c >= 0; c--) {
        const double pivot = D[own[c]] = S[c][c];
        scale[c] = 1 / sqrt(pivot);
        UNROLLED for (int a = c - 1; a >= 0; a--) {
            const double l = corner[triangle(c) + a] = S[c][a] / pivot;
            UNROLLED for (int b = 0; b <= a; b++) S[a][b] -= l * S[c][b];
        }
    }
}

/* Turn the w rows from `rows` into C at the places from..to, and write those rows of the panel. */
INLINE void solve_panel(double *rows, int64_t stride, const int w, int32_t from, int32_t to,
                        const double *corner, const double *scale, double *restrict panel)
{
    for (int32_t i = from; i < to; i += 4) {
        quad v[PANEL];
        UNROLLED for (int c = 0; c < w; c++) v[c] = QUAD(rows + c * stride + i);
        UNROLLED for (int c = w - 1; c >= 0; c--) {
            UNROLLED for (int a = 0; a < c; a++) v[a] -= v[c] * corner[triangle(c) + a];
            QUAD(rows + c * stride + i) = v[c] *= scale[c];
            v[c] *= scale[c];
        }
        store_transposed(v, w, to - i, panel + (int64_t)i * w, w);
    }
}

/* The columns at the places t..end, which are whole panels but for the last. */
typedef struct {
    front F;
    int32_t t, end;
    int32_t split; /* C is found from this place on first. It is a multiple of 4, and at most t. */
    int strips;
    double *L; /* the panel at t */
    const blas *routines;
    double scale[WIDE];
} block;

/* Find C at the places from..to. With `own`, these reach the diagonal, which is factored too. */
INLINE void solve_block(block *B, int32_t from, int32_t to, const int32_t *own, double *D)
{
    const front F = B->F;
    for (int32_t t = panel_of(B->end - 1, B->t); t >= B->t; t -= PANEL) {
        double *panel = B->L + triangle(t) - triangle(B->t), *rows = F.values + t * F.stride;
        double *scale = B->scale + (t - B->t);
        if (t + PANEL < B->end) update_panel(F, t, B->end, from, own ? t + PANEL : to);
#define CALL(w)                                                                              \
    if (own) factor_corner(rows + t, F.stride, w, own + t, panel + (int64_t)t * w, D, scale); \
    solve_panel(rows, F.stride, w, from, own ? t : to, panel + (int64_t)t * w, scale, panel)
        FOR_WIDTH(panel_width(t, B->end), CALL)
#undef CALL
    }
}

VECTORISED static void solve_chunk(void *argument, int chunk)
{
    block *B = argument;
    solve_block(B, chunk * CHUNK, (chunk + 1) * CHUNK, NULL, NULL);
}

/* One strip of F_RR -= C_JR' C_JR, the longest first. BLAS sees each array transposed. */
static void update_strip(void *argument, int turn)
{
    static const double one = 1, minus_one = -1;
    const block *B = argument;
    const int strip = B->strips - 1 - turn, stride = (int)B->F.stride, depth = B->end - B->t;
    const int first = (int)((int64_t)B->t * strip / B->strips) & ~7;
    const int count = (turn ? (int)((int64_t)B->t * (strip + 1) / B->strips) & ~7 : B->t) - first;
    const double *C = B->F.values + B->t * B->F.stride;
    double *rows = B->F.values + first * B->F.stride;
    if (first)
        B->routines->dgemm("N", "T", &first, &count, &depth, &minus_one, C, &stride, C + first,
                           &stride, &one, rows, &stride);
    B->routines->dsyrk("U", "N", &count, &depth, &minus_one, C + first, &stride, &one, rows + first,
                       &stride);
}

VECTORISED void front_eliminate(front F, shape size, const int32_t *list, double *L, double *D,
                                const blas *routines, pool *P)
{
    block B;
    B.F = F, B.routines = routines;
    for (B.end = size.rows + size.width; B.end > size.rows; B.end = B.t) {
        const int32_t left = B.end - size.rows;
        const int large = left >= BLAS_COLUMNS && B.end >= BLAS_ROWS + (left < WIDE ? left : WIDE);
        /* Blocks of equal width, so that the last is not a sliver. */
        B.t = size.rows;
        if (left > NARROW) {
            const int32_t panels = (left + PANEL - 1) / PANEL, most = (large ? WIDE : NARROW) / PANEL;
            const int32_t blocks = (panels + most - 1) / most;
            B.t += PANEL * (panels - (panels + blocks - 1) / blocks);
        }
        B.L = L + triangle(B.t) - triangle(size.rows);
        B.split = large ? B.t - B.t % CHUNK : 0;
        solve_block(&B, B.split, 0, list, D);
        if (large) {
            /* The parts are the same on any number of threads: so is the rounding. */
            B.strips = 2 + B.t / STRIP;
            pool_split(P, B.split / CHUNK, solve_chunk, &B);
            pool_split(P, B.strips, update_strip, &B);
        } else {
            update_triangle(F, B.t, B.end);
        }
    }
}
