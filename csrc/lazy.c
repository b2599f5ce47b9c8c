/* When delta is added to A(j, j), with y = L^-1 e_j, the new factor is L M, where M E M' factors
 * D + delta y y'. M is known from y alone, so W follows the change along j's path, from the leaf up:
 *
 *   g+ = g + delta y_k^2 / D_k      W_k+ = (g W_k + (y_k / D_k) (shift - delta m)) / g+
 *   m+ = m + y_k W_k
 *
 * starting from g = 1 and m = 0. At the root g is 1 + delta A^-1(j, j). */
#include "lazy.h"

#include <stdlib.h>

#include "path.h"
#include "solve.h"

/* A change that divides a point's variance by more than this costs too many digits. */
static const double MOST_GAIN = 1e10;
/* A fresh variance and the running one may differ by this much, relatively. */
static const double DRIFT = 1e-9;
/* No covariance with a point exceeds its variance. So to leave out an entry of y moves that variance
 * by at most twice the entry, relatively. Where correlations are short, most entries are this small. */
static const double NEGLIGIBLE = 1e-24;
/* Nanoseconds for each entry of L that a path or an update reads, and for each column of a path. */
static const double PATH_WORK = 0.3, UPDATE_WORK = 0.6, COLUMN_WORK = 12;

static int path_build(path *p, const tree *T)
{
    p->slots = calloc((size_t)T->longest_path, sizeof *p->slots);
    p->y = calloc(2 * (size_t)T->longest_path, sizeof *p->y);
    if (p->y) p->scaled = p->y + T->longest_path;
    return p->slots && p->y;
}

int lazy_build(lazy *Z, const tree *T, int32_t least_columns)
{
    Z->T = T;
    if (partition_build(&Z->P, T, least_columns)) return NO_MEMORY;
    Z->W = aligned_alloc(64, 2 * (size_t)T->n * sizeof *Z->W);
    Z->points = calloc((size_t)T->n, sizeof *Z->points);
    if (!(Z->W && Z->points && path_build(&Z->latest, T) && path_build(&Z->kept, T) &&
          path_build(&Z->anchored, T)))
        return NO_MEMORY;
    Z->X = Z->W + T->n;
    for (int32_t r = 0, slot = 0; r < Z->P.count; r++)
        for (int32_t k = 0; k < Z->P.regions[r].size; k++) Z->points[slot++].region = r;
    return OK;
}

void lazy_free(lazy *Z)
{
    const path paths[] = {Z->latest, Z->kept, Z->anchored};
    for (int k = 0; k < 3; k++) free(paths[k].slots), free(paths[k].y);
    free(Z->W);
    free(Z->points);
    partition_free(&Z->P);
}

void lazy_start(lazy *Z, double *L, double *D, double *shifts, const double *variance,
                const double *trend)
{
    Z->L = L, Z->D = D;
    solve_forward(Z->T, L, D, shifts);
    for (int32_t j = 0; j < Z->T->n; j++) {
        const int32_t slot = Z->P.slot[j];
        point *p = Z->points + slot;
        Z->W[slot] = (quad){shifts[j]};
        *p = (point){variance[j], trend ? trend[j] : 0, Z->now, j, p->region, 1};
    }
    Z->kept.column = Z->anchored.column = -1;
    Z->anchored.length = Z->changes = 0;
    Z->work += (double)Z->T->stored;
}

/* About how many entries of L a pass along this path reads. */
static double entries_on(const lazy *Z, const path *p)
{
    int32_t read = 0;
    for (int32_t k = 0; k < p->length; k += PANEL)
        read += PANEL * !all_below(p->y + k, panel_width(k, p->length), NEGLIGIBLE);
    return (double)Z->T->path_entries * read / p->length;
}

static int solve_path(lazy *Z, int32_t j, path *p)
{
    if (forward_path_above(Z->T, Z->L, j, p->slots, p->y, NEGLIGIBLE)) return NO_MEMORY;
    p->column = j, p->length = path_length(Z->T, j);
    double variance = 0;
    for (int32_t k = 0; k < p->length; k++) {
        p->scaled[k] = p->y[k] / Z->D[p->slots[k]];
        p->slots[k] = Z->P.slot[p->slots[k]];
        variance += p->y[k] * p->scaled[k];
    }
    p->variance = variance;
    Z->work += PATH_WORK * entries_on(Z, p) + COLUMN_WORK * p->length;
    return OK;
}

int lazy_make_exact(lazy *Z, int32_t slot)
{
    point *p = Z->points + slot;
    if (solve_path(Z, p->column, &Z->latest)) return NO_MEMORY;
    const double exact = Z->latest.variance, excess = p->variance - exact;
    if (!(excess > -DRIFT * exact) || (p->exact_at == Z->now && excess > DRIFT * exact))
        return INACCURATE;
    p->variance = exact, p->exact_at = Z->now;
    return OK;
}

void lazy_keep_path(lazy *Z)
{
    const path spare = Z->kept;
    Z->kept = Z->latest, Z->latest = spare;
}

int lazy_anchor(lazy *Z, int32_t j)
{
    path *p = &Z->anchored;
    if (p->column == j) return OK;
    for (int32_t k = 0; k < p->length; k++) Z->W[p->slots[k]][ANCHORS] = 0;
    if (solve_path(Z, j, p)) return NO_MEMORY;
    for (int32_t k = 0; k < p->length; k++) Z->W[p->slots[k]][ANCHORS] = p->scaled[k];
    Z->anchor = Z->P.slot[j];
    return OK;
}

void lazy_owe(lazy *Z, double delta, double beta)
{
    const quad there = Z->X[Z->anchor];
    const double g = 1 + delta * there[ANCHORS];
    Z->pull = (beta - delta * there[MEANS]) / g, Z->loss = delta / g;
}

VECTORISED static void follow(lazy *Z, const path *p, double delta, double beta)
{
    quad shift = {beta}, mean = {0};
    shift[CHANGES + Z->changes] = 1;
    for (int32_t k = 0; Z->changes && k < p->length; k++) /* holds the first change's column still */
        shift[CHANGES] += delta * p->y[k] * Z->W[p->slots[k]][CHANGES];
    double g = 1;
    for (int32_t k = p->length - 1; k >= 0; k--) {
        const quad w = Z->W[p->slots[k]];
        const double next = g + delta * p->y[k] * p->scaled[k];
        Z->W[p->slots[k]] = (g * w + p->scaled[k] * (shift - delta * mean)) * (1 / next);
        mean += p->y[k] * w, g = next;
    }
}

int lazy_change(lazy *Z, int32_t j, double delta, double beta)
{
    const int32_t slot = Z->P.slot[j];
    point *p = Z->points + slot;
    if (Z->kept.column != j) {
        const int checked = p->exact_at == Z->now;
        const int status = checked ? lazy_make_exact(Z, slot) : solve_path(Z, j, &Z->latest);
        if (status) return status;
        lazy_keep_path(Z);
    }
    const double g = 1 + delta * Z->kept.variance, one = 1;
    if (!(0 < g && g < MOST_GAIN)) return INACCURATE;
    if (update_factor_above(Z->T, Z->L, Z->D, 1, &(int64_t){j}, &one, delta, NEGLIGIBLE))
        return NO_MEMORY;
    follow(Z, &Z->kept, delta, beta);
    Z->work += UPDATE_WORK * entries_on(Z, &Z->kept);
    Z->shrink[Z->changes++] = delta * g;
    Z->now++;
    Z->kept.column = -1;
    /* The point's own variance and its own column lose as many digits as g has. */
    p->variance *= 1 + DRIFT, p->exact_at = Z->now - MOST_CHANGES - 1;
    if (Z->anchored.column == j) Z->anchored.column = -1;
    return OK;
}
