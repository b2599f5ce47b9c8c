/* Solves with A = L D L', stored as tree.h describes. Vectors are in the caller's order. */
#ifndef GMRF_SOLVE_H
#define GMRF_SOLVE_H

#include "tree.h"
#include "vector.h"

/* Overwrite x [n] with D^-1 L^-1 x, and with L'^-1 x. One after the other they give A^-1 x. */
void solve_forward(const tree *T, const double *L, const double *D, double *x);
void solve_backward(const tree *T, const double *L, double *x);

/* The forward half, for an x that is zero off these supernodes, which include their ancestors and
 * come children first. */
void solve_supernodes(const tree *T, const double *L, const double *D, int32_t count,
                      const int32_t *supernodes, double *x);

/* Both halves for X, n by k and stored by rows, with k at least BLOCK. */
enum { BLOCK = 8 };
void block_forward(const tree *T, const double *L, const double *D, double *X, int64_t k);
void block_backward(const tree *T, const double *L, double *X, int64_t k);

/* Eliminate a panel's w columns: finish their values p, and subtract their share from the t places
 * before them. Place k is x[list[k]], or x[k] if there is no list. */
INLINE void eliminate_panel(const double *panel, int32_t t, const int w, const int32_t *list,
                            double *p, double *restrict x)
{
    const double *corner = panel + (int64_t)t * w;
    for (int c = w - 1; c > 0; c--)
        for (int a = 0; a < c; a++) p[a] -= corner[triangle(c) + a] * p[c];
    int32_t k = 0;
    for (; w == PANEL && k + 4 <= t; k += 4) {
        quad terms[4];
        for (int row = 0; row < 4; row++, panel += PANEL)
            terms[row] = QUAD(panel) * QUAD(p) + QUAD(panel + 4) * QUAD(p + 4);
        transpose(terms);
        const quad sums = (terms[0] + terms[2]) + (terms[1] + terms[3]);
        if (list)
            for (int row = 0; row < 4; row++) x[list[k + row]] -= sums[row];
        else
            QUAD(x + k) -= sums;
    }
    for (; k < t; k++, panel += w) {
        double sum = 0;
        for (int c = 0; c < w; c++) sum += panel[c] * p[c];
        x[list ? list[k] : k] -= sum;
    }
}

#endif
