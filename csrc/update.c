/* L D L' + alpha v v', one column l at a time. With p the entry of v at that column, d its pivot,
 *
 *     d+ = d + alpha p^2      v+ = v - p l      alpha+ = alpha d / d+
 *     l+ = l + (alpha p / d+) v+  =  (d / d+) l + (alpha p / d+) v
 *
 * The first form of l+ cancels when d grows greatly and the second when it shrinks, so a downdate
 * takes the first and an update the second. */
#include <stdlib.h>

#include "path.h"
#include "vector.h"

typedef struct {
    double p, keep, gain; /* keep = d / d+ and gain = alpha p / d+ */
} step;

/* Update one entry of l, and return the entry of v+. */
INLINE double apply(step by, const int rising, double *l, double v)
{
    const double next = v - by.p * *l;
    *l = rising ? by.keep * *l + by.gain * v : *l + by.gain * next;
    return next;
}

/* Returns alpha+. `own` names the panel's columns. */
INLINE double update_panel(double *panel, int32_t t, const int w, const int rising,
                           const int32_t *own, double *D, double *restrict v, double alpha)
{
    step steps[PANEL];
    double *corner = panel + (int64_t)t * w;
    for (int c = w - 1; c >= 0; c--) {
        const double p = v[t + c], pivot = D[own[c]] + alpha * p * p;
        steps[c] = (step){p, D[own[c]] / pivot, alpha * p / pivot};
        alpha *= steps[c].keep;
        D[own[c]] = pivot;
        for (int a = 0; a < c; a++)
            v[t + a] = apply(steps[c], rising, corner + triangle(c) + a, v[t + a]);
    }
    int32_t k = 0;
    for (; w == PANEL && k + 4 <= t; k += 4, panel += 4 * PANEL) { /* four rows side by side */
        quad entry = QUAD(v + k), l[4];
        UNROLLED for (int half = 4; half >= 0; half -= 4) {
            UNROLLED for (int row = 0; row < 4; row++) l[row] = QUAD(panel + row * PANEL + half);
            transpose(l);
            UNROLLED for (int c = 3; c >= 0; c--) {
                const step by = steps[half + c];
                const quad next = entry - by.p * l[c];
                if (rising)
                    l[c] = by.keep * l[c] + by.gain * entry;
                else
                    l[c] += by.gain * next;
                entry = next;
            }
            store_transposed(l, 4, 4, panel + half, PANEL);
        }
        QUAD(v + k) = entry;
    }
    for (; k < t; k++, panel += w) {
        double entry = v[k];
        for (int c = w - 1; c >= 0; c--) entry = apply(steps[c], rising, panel + c, entry);
        v[k] = entry;
    }
    return alpha;
}

VECTORISED int update_factor_above(const tree *T, double *L, double *D, int64_t count,
                                   const int64_t *indices, const double *entries, double alpha,
                                   double negligible)
{
    const int64_t j = deepest(T, count, indices);
    const int rising = alpha > 0;
    double *v = calloc((size_t)T->longest_list, sizeof *v);
    if (!v) return NO_MEMORY;
    for (int64_t e = 0; e < count; e++) v[find_place(T, T->owner[j], indices[e])] = entries[e];
    for (int32_t s = T->owner[j]; s >= 0; s = climb(T, s, v)) {
        const int32_t rows = T->shapes[s].rows, end = rows + T->shapes[s].width;
        const int32_t last = s == T->owner[j] ? T->place[j] : end - 1;
        for (int32_t t = panel_of(last, rows); t >= rows; t -= PANEL) {
            if (all_below(v + t, panel_width(t, end), negligible)) continue;
            const int32_t *own = T->index + T->nodes[s].list + t;
            double *panel = L + panel_start(T, s, t);
#define CALL(w)                                                     \
    alpha = rising ? update_panel(panel, t, w, 1, own, D, v, alpha) \
                   : update_panel(panel, t, w, 0, own, D, v, alpha)
            FOR_WIDTH(panel_width(t, end), CALL)
#undef CALL
        }
    }
    free(v);
    return OK;
}
