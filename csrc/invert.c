/* One step of Takahashi's recursion for S = A^-1. For columns J with rows R before them,
 *
 *     G = L_RJ L_JJ^-1      S_JR = -G' S_RR      S_JJ = L_JJ'^-1 D_J^-1 L_JJ^-1 - S_JR G
 *
 * Small steps take a panel at a time, in registers. Large ones take many panels, through BLAS. */
#include "invert.h"

#include <string.h>

#include "vector.h"

enum {
    SLIVER = 12,       /* places of S_RR whose products with four columns fill the registers */
    RUN = 96,          /* from RUN_ROWS on, a sliver is copied, and meets this many columns */
    RUN_PARTS = 8,     /* for the threads, each with a sliver's room in the workspace */
    BLAS_ROWS = 1280,  /* with fewer rows or columns than these, BLAS spends longer */
    BLAS_COLUMNS = 24, /* on its own copies than it gains */
    STRIP = 768        /* the most rows of S_RR to a call, each of which copies all of G */
};

VECTORISED void front_gather(front F, front from, const int32_t *relative, int32_t rows)
{
    int32_t kept = 0; /* leading places that are already right */
    if (F.values == from.values)
        while (kept < rows && relative[kept] == kept) kept++;
    for (int32_t first = 0; first < rows; first += BAND) {
        const int32_t end = first + BAND < rows ? first + BAND : rows;
        for (int32_t b = end <= kept ? kept & ~3 : 0; b < rows; b += 4) {
            int64_t at[4];
            double *target = F.values + first * F.stride + b;
            if (four_places(relative, rows, b, at))
                for (int32_t a = first; a < end; a++, target += F.stride)
                    QUAD(target) = QUAD(from.values + relative[a] * from.stride + at[0]);
            else
                for (int32_t a = first; a < end; a++, target += F.stride) {
                    const double *row = from.values + relative[a] * from.stride;
                    QUAD(target) = (quad){row[at[0]], row[at[1]], row[at[2]], row[at[3]]};
                }
        }
    }
}

/* out[c] = -sum over k < t of panel(k, c) F(k, i), for g columns c and the 4 q places i from 0. */
INLINE void multiply_group(const double *F, int64_t stride, const double *panel, int32_t t,
                           const int w, const int g, const int q, quad (*out)[3])
{
    packet sum[4][3 * PACKETS] = {{{0}}};
    for (int32_t k = 0; k < t; k++, F += stride, panel += w)
        for (int c = 0; c < g; c++)
            for (int v = 0; v < q * PACKETS; v++) sum[c][v] -= PACKET(F, v) * panel[c];
    for (int c = 0; c < g; c++)
        for (int v = 0; v < q * PACKETS; v++) PACKET(out[c], v) = sum[c][v];
}

INLINE void multiply(const double *F, int64_t stride, const double *panel, int32_t t, const int w,
                     const int q, quad (*out)[3])
{
    multiply_group(F, stride, panel, t, w, w < 4 ? w : 4, q, out);
    if (w > 4) multiply_group(F, stride, panel + 4, t, w, w - 4, q, out + 4);
}

/* Finish S_JR = -L_JJ'^-1 L_RJ' S_RR at the four places from i, given quad v of the sums. It goes
 * back into them, into F, and into F's mirror image as far as `places`. */
INLINE void finish_quad(double *F, int64_t stride, int32_t t, const int w, const double *corner,
                        quad (*sum)[3], int v, int32_t i, int32_t places)
{
    quad x[PANEL];
    UNROLLED for (int c = 0; c < w; c++) {
        x[c] = sum[c][v];
        UNROLLED for (int a = 0; a < c; a++) x[c] -= x[a] * corner[triangle(c) + a];
        QUAD(F + (t + c) * stride + i) = sum[c][v] = x[c];
    }
    store_transposed(x, w, places, F + i * stride + t, stride);
}

/* Fill in the panel at t, whose S_JR is known already at the places before `from`. */
INLINE void extend_panel(double *F, int64_t stride, int32_t from, int32_t t, const int w,
                         const double *panel, const int32_t *own, const double *D)
{
    const double *corner = panel + (int64_t)t * w;
    double *new = F + t * stride, reciprocal[PANEL], S[PANEL][PANEL];
    quad sum[PANEL][3];
    UNROLLED for (int c = 0; c < w; c++) reciprocal[c] = 1 / D[own[c]];
    for (int32_t i = from; i < t;) {
        if (t - i > 8)
            multiply(F + i, stride, panel, t, w, 3, sum);
        else
            multiply(F + i, stride, panel, t, w, 2, sum);
        for (int v = 0; v < 3 && i < t; v++, i += 4)
            finish_quad(F, stride, t, w, corner, sum, v, i, t - i);
    }
    /* L_JJ' S_JJ = D_J^-1 L_JJ^-1 - L_RJ' S_RJ, of which one triangle is enough. */
    multiply(F + t, stride, panel, t, w, (w + 3) / 4, sum);
    UNROLLED for (int c = 0; c < w; c++)
        UNROLLED for (int b = 0; b <= c; b++) {
            double value = sum[c][b / 4][b % 4] + (b == c ? reciprocal[c] : 0);
            UNROLLED for (int a = 0; a < c; a++) value -= corner[triangle(c) + a] * S[a][b];
            new[c * stride + t + b] = new[b * stride + t + c] = S[c][b] = S[b][c] = value;
        }
}

/* The whole panels at the places t..end. */
typedef struct {
    front F;
    int32_t t, end, parts;
    const double *L;
    double *workspace;
} run;

/* A sliver of S_JR depends only on the same sliver of S_RR, through all the run's panels. */
VECTORISED static void extend_slivers(void *argument, int part)
{
    const run r = *(run *)argument;
    const int32_t slivers = r.t / SLIVER, last = slivers * (part + 1) / r.parts * SLIVER;
    double *copy = r.workspace + (int64_t)part * r.end * SLIVER;
    for (int32_t i = slivers * part / r.parts * SLIVER; i < last; i += SLIVER) {
        const double *from = r.F.values + i, *panel = r.L;
        for (int32_t k = 0; k < r.t; k++, from += r.F.stride) {
            for (int v = 0; v < 3; v++) QUAD(copy + k * SLIVER + 4 * v) = QUAD(from + 4 * v);
            __builtin_prefetch(from + 2 * SLIVER - 1);
        }
        for (int32_t t = r.t; t < r.end; t += PANEL, panel += triangle(PANEL)) {
            quad(*sum)[3] = (quad(*)[3])(copy + t * SLIVER);
            multiply(copy, SLIVER, panel, t, PANEL, 3, sum);
            panel += t * PANEL;
            for (int v = 0; v < 3; v++)
                finish_quad(r.F.values, r.F.stride, t, PANEL, panel, sum, v, i + 4 * v, 4);
        }
    }
}

typedef struct {
    front F;
    int rows, width, strips;
    const double *G; /* rows by width */
    const blas *routines;
} product;

static const double ONE = 1, MINUS_ONE = -1, ZERO = 0;

/* One strip of S_JR = -G' S_RR, and its mirror image. BLAS sees each array transposed. */
static void multiply_strip(void *argument, int strip)
{
    const product *p = argument;
    const int stride = (int)p->F.stride, first = (int)((int64_t)p->rows * strip / p->strips);
    const int count = (int)((int64_t)p->rows * (strip + 1) / p->strips) - first;
    double *F = p->F.values, *new = F + p->rows * p->F.stride;
    p->routines->dgemm("N", "T", &count, &p->width, &p->rows, &MINUS_ONE, F + first, &stride, p->G,
                       &p->width, &ZERO, new + first, &stride);
    for (int64_t i = first; i < first + count; i++)
        for (int64_t c = 0; c < p->width; c++) F[i * stride + p->rows + c] = new[c * stride + i];
}

static void extend_block(front F, int r, int b, const double *L, const int32_t *own,
                         const double *D, const blas *routines, pool *P, double *workspace)
{
    const int m = r + b, stride = (int)F.stride;
    double *G = workspace, *M = G + (int64_t)r * b, *square = M + b * b;
    double *new = F.values + r * F.stride;
    /* Unpack L_RJ into G and L_JJ into `square`, and put the identity in M. */
    memset(M, 0, (size_t)b * b * sizeof *M);
    for (int first = 0; first < b; first += PANEL) {
        const int w = panel_width(first, b);
        for (int64_t k = 0; k < r + first; k++, L += w) {
            double *row = (k < r ? G + k * b : square + (k - r) * b) + first;
            if (w == PANEL)
                memcpy(row, L, PANEL * sizeof *L);
            else
                for (int c = 0; c < w; c++) row[c] = L[c];
        }
        for (int c = first; c < first + w; c++) {
            for (int a = first; a < c; a++) square[a * b + c] = *L++;
            M[c * b + c] = 1;
        }
    }
    /* [G; M] = [L_RJ; I] L_JJ^-1 */
    routines->dtrsm("L", "L", "N", "U", &b, &m, &ONE, square, &b, G, &b);
    /* Strips come in pairs, and are the same on any number of threads: so is the rounding. */
    product p = {F, r, b, 2 * (1 + r / (2 * STRIP)), G, routines};
    pool_split(P, p.strips, multiply_strip, &p);
    /* S_JJ = -[S_JR, -M' D_J^-1] [G; M] */
    for (int a = 0; a < b; a++) {
        const double scale = -1 / D[own[a]];
        for (int c = 0; c < b; c++) new[c * F.stride + r + a] = scale * M[a * b + c];
    }
    routines->dgemm("N", "N", &b, &b, &m, &MINUS_ONE, G, &b, new, &stride, &ZERO, square, &b);
    for (int c = 0; c < b; c++)
        for (int a = 0; a <= c; a++)
            new[c * F.stride + r + a] = new[a * F.stride + r + c] = square[c * b + a];
}

VECTORISED void front_extend(front F, shape size, const int32_t *list, const double *L,
                             const double *D, const blas *routines, pool *P, double *workspace)
{
    const int32_t end = size.rows + size.width;
    int32_t from = 0, until = 0; /* the panels before `until` are done before the place `from` */
    for (int32_t t = size.rows, width; t < end; t += width) {
        if (t >= until && t >= BLAS_ROWS && end - t >= BLAS_COLUMNS) {
            width = end - t < WIDEST ? end - t : WIDEST;
            extend_block(F, t, width, L, list + t, D, routines, P, workspace);
        } else {
            if (t >= until && t >= RUN_ROWS && end - t >= 2 * PANEL) {
                from = t - t % SLIVER;
                until = end - t < RUN + 2 * PANEL ? end - (end - t) % PANEL : t + RUN;
                run r = {F, t, until, t < 256 ? 1 : RUN_PARTS, L, workspace};
                pool_split(P, r.parts, extend_slivers, &r);
            }
            width = panel_width(t, end);
#define CALL(w) extend_panel(F.values, F.stride, t < until ? from : 0, t, w, L, list + t, D)
            FOR_WIDTH(width, CALL)
#undef CALL
        }
        L += triangle(t + width) - triangle(t);
    }
}
