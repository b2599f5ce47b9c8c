/* A best-first search. The lead of highest bound is refined, until the highest is a point's exact
 * CEI. No other point can then beat that one. */
#include "pruned.h"

#include <stdlib.h>

#include "cei.h"

/* What a lead is, from the roughest to the finest. */
enum {
    CLOSED,  /* a region and its descendants, which have not been solved for */
    OPEN,    /* a solved region's own points */
    RANKED,  /* those of them that are left, each with a bound from the table */
    BOUNDED, /* a point whose variance is only a bound */
    EXACT
};

/* Points this close to the last winner are found too. It is far wider than a tie or any rounding. */
static const double MARGIN = 1e-6;
/* All that is below this ties, since it may have underflowed. */
static const double LEAST_CEI = 1e-280;
static const double ENTRY_WORK = 0.5, POINT_WORK = 20, LEAD_WORK = 200; /* nanoseconds */

int pruned_build(pruned *S, const tree *T, int32_t least_columns)
{
    tabulate_cei();
    if (lazy_build(&S->Z, T, least_columns)) return NO_MEMORY;
    const region *regions = S->Z.P.regions;
    const size_t n = (size_t)T->n, count = (size_t)S->Z.P.count;
    size_t borders = 1;
    for (size_t r = 0; r < count; r++) borders += (size_t)regions[r].border;
    S->summaries = calloc(count, sizeof *S->summaries);
    S->borders = calloc(borders, sizeof *S->borders);
    S->opened = calloc(count, sizeof *S->opened);
    S->heap = malloc((n + 2 * count) * sizeof *S->heap);
    S->found = malloc(n * sizeof *S->found);
    S->bounds = malloc(n * sizeof *S->bounds);
    if (!(S->summaries && S->borders && S->opened && S->heap && S->found && S->bounds))
        return NO_MEMORY;
    double *seen = S->borders;
    for (size_t r = 0; r < count; seen += regions[r++].border) S->summaries[r].seen = seen;
    return OK;
}

void pruned_free(pruned *S)
{
    void *arrays[] = {S->summaries, S->borders, S->opened, S->heap, S->found, S->bounds};
    for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++) free(arrays[k]);
    lazy_free(&S->Z);
}

void pruned_start(pruned *S, double *L, double *D, double *shifts, const double *variance,
                  const double *trend)
{
    lazy_start(&S->Z, L, D, shifts, variance, trend);
    for (int32_t r = 0; r < S->Z.P.count; r++)
        S->summaries[r].touched = 1, S->summaries[r].risen = 0;
}

static void touch(pruned *S, int32_t r)
{
    for (; r >= 0 && !S->summaries[r].touched; r = S->Z.P.regions[r].parent)
        S->summaries[r].touched = 1;
}

void pruned_touch(pruned *S, int32_t j) { touch(S, S->Z.points[S->Z.P.slot[j]].region); }

void pruned_allow(pruned *S, const uint8_t *allowed)
{
    for (point *p = S->Z.points; p < S->Z.points + S->Z.T->n; p++) {
        const int may = !allowed || allowed[p->column];
        if (may && !p->allowed) touch(S, p->region);
        p->allowed = may;
    }
}

INLINE void push(pruned *S, double cei, int kind, int32_t which)
{
    const lead new = {cei > LEAST_CEI ? cei : LEAST_CEI, kind, which};
    int64_t at = S->leads++;
    for (; at > 0 && S->heap[(at - 1) / 2].cei < new.cei; at = (at - 1) / 2)
        S->heap[at] = S->heap[(at - 1) / 2];
    S->heap[at] = new;
}

static lead pop(pruned *S)
{
    const lead top = S->heap[0], last = S->heap[--S->leads];
    int64_t at = 0;
    for (int64_t child = 1; child < S->leads; at = child, child = 2 * at + 1) {
        child += child + 1 < S->leads && S->heap[child + 1].cei > S->heap[child].cei;
        if (S->heap[child].cei <= last.cei) break;
        S->heap[at] = S->heap[child];
    }
    S->heap[at] = last;
    return top;
}

static void solve_region(pruned *S, int32_t r)
{
    lazy *Z = &S->Z;
    partition_solve(&Z->P, r, Z->L, Z->W, Z->X);
    S->summaries[r].open_at = S->searches, S->summaries[r].touched = 0;
    S->opened[S->open++] = r;
    Z->work += ENTRY_WORK * (double)Z->P.regions[r].entries + POINT_WORK * Z->P.regions[r].size;
}

/* The maximum principle: bound how far a closed region's means have fallen and its variances have
 * risen, from its border alone. */
INLINE void bound_moves(const lazy *Z, const region *own, summary *known)
{
    const int32_t *border = Z->P.rows + own->rows;
    double fall = 0, rise = known->risen;
    for (int32_t k = 0; k < own->border; k++) {
        const double moved = known->seen[k] - lazy_mean(Z, border[k]);
        fall = moved > fall ? moved : fall;
    }
    for (int change = 0; change < Z->changes; change++) {
        double most = 0;
        for (int32_t k = 0; Z->shrink[change] < 0 && k < own->border; k++) {
            const double column = Z->X[border[k]][CHANGES + change];
            most = column > most ? column : most;
        }
        rise -= Z->shrink[change] * most * most;
    }
    known->fall = fall, known->rise = rise;
}

/* Bring a solved region's variances and its summary up to date, and push it and its closed children.
 * `a` is the anchor. */
VECTORISED static void survey(pruned *S, moments a, int32_t r)
{
    const lazy Z = S->Z;
    const region *own = Z.P.regions + r;
    summary *known = S->summaries + r;
    const uint32_t before = Z.now - (uint32_t)Z.changes;
    const double first = Z.changes > 0 ? Z.shrink[0] : 0, second = Z.changes > 1 ? Z.shrink[1] : 0;
    const double risen = known->risen;
    hull h = hull_empty();
    for (int32_t slot = own->first; slot < own->first + own->size; slot++) {
        point *p = Z.points + slot;
        const double y = Z.X[slot][CHANGES], z = Z.X[slot][CHANGES + 1];
        p->variance += risen - first * y * y - second * z * z;
        p->exact_at = p->exact_at == before ? Z.now : p->exact_at;
        Z.W[slot][CHANGES] = Z.W[slot][CHANGES + 1] = 0;
        if (p->allowed) hull_add(&h, lazy_mean(&Z, slot) + p->trend, p->variance);
    }
    known->all = h, known->risen = 0;
    if (!hull_is_empty(&h)) push(S, hull_cei(&h, a.mean, a.variance), OPEN, r);
    const int32_t *border = Z.P.rows + own->rows;
    for (int32_t k = 0; k < own->border; k++) known->seen[k] = lazy_mean(&Z, border[k]);

    for (int32_t c = own->child; c >= 0; c = Z.P.regions[c].sibling) {
        summary *child = S->summaries + c;
        child->risen += risen;
        if (child->open_at == S->searches) continue;
        bound_moves(&Z, Z.P.regions + c, child);
        if (hull_is_empty(&child->all)) continue;
        push(S, hull_cei(&child->all, a.mean + child->fall, a.variance + child->rise), CLOSED, c);
    }
}

/* Merge the hulls from the leaves up, so that each open region's covers its descendants again. */
VECTORISED static void summarise(pruned *S)
{
    const region *regions = S->Z.P.regions;
    for (int32_t k = S->open - 1; k >= 0; k--) {
        const int32_t r = S->opened[k];
        for (int32_t c = regions[r].child; c >= 0; c = regions[c].sibling) {
            summary *child = S->summaries + c;
            if (child->open_at == S->searches) child->fall = child->rise = 0;
            hull_merge(&S->summaries[r].all, &child->all, child->fall, child->rise);
            child->risen = child->rise;
        }
    }
    S->Z.changes = 0;
}

/* Push a region under the highest bound that is left among its points. */
INLINE void push_ranked(pruned *S, int32_t r)
{
    const region own = S->Z.P.regions[r];
    double most = -1;
#pragma omp simd reduction(max : most)
    for (int32_t slot = own.first; slot < own.first + own.size; slot++)
        most = S->bounds[slot] > most ? S->bounds[slot] : most;
    if (most >= 0) push(S, most, RANKED, r);
    S->summaries[r].highest = most;
    S->Z.work += own.size;
}

VECTORISED static void rank(pruned *S, moments a, int32_t r)
{
    const lazy Z = S->Z;
    const region own = Z.P.regions[r];
    double *restrict bounds = S->bounds;
    for (int32_t slot = own.first; slot < own.first + own.size; slot++) {
        const moments x = lazy_moments(&Z, slot);
        const double spread = gmrf_spread(a.variance + x.variance, x.covariance);
        const double cei = cei_at_most(a.mean - x.mean, spread);
        bounds[slot] = Z.points[slot].allowed && slot != Z.anchor ? cei : -1;
    }
    S->Z.work += POINT_WORK / 2 * own.size;
    push_ranked(S, r);
}

/* Take the point of highest bound out of a ranked region. */
VECTORISED static int32_t take_highest(pruned *S, int32_t r)
{
    int32_t slot = S->Z.P.regions[r].first;
    while (S->bounds[slot] != S->summaries[r].highest) slot++;
    S->bounds[slot] = -1;
    push_ranked(S, r);
    return slot;
}

static double push_point(pruned *S, moments a, int32_t slot)
{
    const moments x = lazy_moments(&S->Z, slot);
    const double spread = gmrf_spread(a.variance + x.variance, x.covariance);
    const double cei = exp(gmrf_log_cei(a.mean - x.mean, spread));
    push(S, cei, S->Z.points[slot].exact_at == S->Z.now ? EXACT : BOUNDED, slot);
    return cei;
}

/* Open the regions for which no bound holds, and push their leads. Returns the anchor's moments. */
static moments open_touched(pruned *S, query q)
{
    const region *regions = S->Z.P.regions;
    S->searches++, S->open = 0, S->leads = 0;
    solve_region(S, 0);
    for (int32_t k = 0; k < S->open; k++)
        for (int32_t c = regions[S->opened[k]].child; c >= 0; c = regions[c].sibling)
            if (S->summaries[c].touched) solve_region(S, c);
    lazy_owe(&S->Z, q.delta, q.beta);
    const moments a = lazy_moments(&S->Z, S->Z.anchor);
    for (int32_t k = 0; k < S->open; k++) survey(S, a, S->opened[k]);
    return a;
}

int pruned_search(pruned *S, query q)
{
    lazy *Z = &S->Z;
    if (lazy_anchor(Z, q.anchor)) return NO_MEMORY;
    pruned_touch(S, q.anchor);
    const moments a = open_touched(S, q);
    const double limit = Z->work + q.most_work;
    double least = q.count ? 0 : INFINITY, best = -1;
    S->found[0] = Z->anchor, S->finds = 1;
    while (S->leads && S->heap[0].cei >= least) {
        if ((Z->work += LEAD_WORK) > limit) {
            S->finds = 0;
            break;
        }
        const lead next = pop(S);
        if (next.kind == CLOSED) {
            solve_region(S, next.which);
            survey(S, a, next.which);
        } else if (next.kind == OPEN) {
            rank(S, a, next.which);
        } else if (next.kind == RANKED) {
            push_point(S, a, take_highest(S, next.which));
        } else if (next.kind == BOUNDED) {
            const int status = lazy_make_exact(Z, next.which);
            if (status) return status;
            const double cei = push_point(S, a, next.which);
            if (cei > best) best = cei, lazy_keep_path(Z);
        } else {
            if (S->finds == q.count) least = next.cei * (1 - MARGIN);
            S->found[S->finds++] = next.which;
        }
    }
    summarise(S);
    return OK;
}

int pruned_change(pruned *S, int32_t j, double delta, double beta)
{
    if (S->Z.changes == MOST_CHANGES) { /* a search for nothing takes in those that wait */
        const int status = pruned_search(S, (query){.anchor = S->Z.points[S->Z.anchor].column});
        if (status) return status;
    }
    pruned_touch(S, j);
    return lazy_change(&S->Z, j, delta, beta);
}
