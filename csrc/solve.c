/* A^-1 x = L'^-1 D^-1 L^-1 x, for one vector. Panels are stored by rows, so the backward half
 * needs neither a gathered copy of x nor a sum across a vector's lanes. */
#include "solve.h"

INLINE void forward_panel(const double *panel, int32_t t, const int w, const int32_t *list,
                          const double *D, double *x)
{
    double p[PANEL];
    int any = 0;
    for (int c = 0; c < w; c++) any |= (p[c] = x[list[t + c]]) != 0;
    if (!any) return;
    eliminate_panel(panel, t, w, list, p, x);
    for (int c = 0; c < w; c++) x[list[t + c]] = p[c] / D[list[t + c]];
}

/* L points past the supernode's last panel. Returns where its first starts. */
INLINE const double *forward_supernode(shape size, const int32_t *list, const double *L,
                                       const double *D, double *x)
{
    const int32_t end = size.rows + size.width;
    for (int32_t t = panel_of(end - 1, size.rows); t >= size.rows; t -= PANEL) {
#define CALL(w) forward_panel(L -= (int64_t)t * w + triangle(w), t, w, list, D, x)
        FOR_WIDTH(panel_width(t, end), CALL)
#undef CALL
    }
    return L;
}

VECTORISED void solve_forward(const tree *T, const double *L, const double *D, double *x)
{
    const int32_t *list = T->index + T->listed;
    L += T->stored;
    for (int32_t s = T->count - 1; s >= 0; s--) {
        list -= T->shapes[s].rows + T->shapes[s].width;
        L = forward_supernode(T->shapes[s], list, L, D, x);
    }
}

VECTORISED void solve_supernodes(const tree *T, const double *L, const double *D, int32_t count,
                                 const int32_t *supernodes, double *x)
{
    for (int32_t k = 0; k < count; k++) {
        const int32_t s = supernodes[k];
        const double *end = L + panel_start(T, s, T->shapes[s].rows + T->shapes[s].width);
        forward_supernode(T->shapes[s], T->index + T->nodes[s].list, end, D, x);
    }
}

/* x_J = L_JJ'^-1 (x_J - L_RJ' x_R). Returns where the next panel starts. */
INLINE const double *backward_panel(const double *panel, int32_t t, const int w,
                                    const int32_t *list, double *x)
{
    /* Even and odd rows have their own sums, to halve the chain of dependent additions. Lanes
     * beyond w take in the next row's values, and are never read. */
    double sum[PANEL];
    int32_t k = 0;
    if (w == 1) {
        double even = 0, odd = 0;
        for (; k + 1 < t; k += 2, panel += 2) {
            even += panel[0] * x[list[k]];
            odd += panel[1] * x[list[k + 1]];
        }
        if (k < t) even += *panel++ * x[list[k]];
        sum[0] = even + odd;
    } else {
        packet even[2 * PACKETS] = {{0}}, odd[2 * PACKETS] = {{0}};
        for (; k + 1 < t; k += 2, panel += 2 * w)
            for (int v = 0; LANES * v < w; v++) {
                even[v] += PACKET(panel, v) * x[list[k]];
                odd[v] += PACKET(panel + w, v) * x[list[k + 1]];
            }
        if (k < t) {
            for (int v = 0; LANES * v < w; v++) even[v] += PACKET(panel, v) * x[list[k]];
            panel += w;
        }
        for (int v = 0; LANES * v < w; v++) PACKET(sum, v) = even[v] + odd[v];
    }
    for (int c = 0; c < w; c++) {
        double value = x[list[t + c]] - sum[c];
        for (int a = 0; a < c; a++) value -= *panel++ * sum[a];
        x[list[t + c]] = sum[c] = value;
    }
    return panel;
}

VECTORISED void solve_backward(const tree *T, const double *L, double *x)
{
    const int32_t *list = T->index;
    for (const shape *own = T->shapes, *last = own + T->count; own < last; own++) {
        /* Half the columns of a plane lattice are leaves with four rows. They come in long runs. */
        for (; own + 1 < last && own->rows == 4 && own->width == 1; own++, list += 5)
            L = backward_panel(L, 4, 1, list, x);
        const int32_t end = own->rows + own->width;
        for (int32_t t = own->rows; t < end; t += PANEL) {
#define CALL(w) L = backward_panel(L, t, w, list, x)
            FOR_WIDTH(panel_width(t, end), CALL)
#undef CALL
        }
        list += end;
    }
}
