/* The multifrontal method, from the leaves up. A supernode's front is its own columns of A plus
 * the Schur complements that its children leave.
 *
 * The heaviest child goes first, and its parent takes over its memory. The others are added in the
 * order of the tree, whichever thread computed them, so the rounding is always the same. */
#include "multifrontal.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "band.h"
#include "eliminate.h"
#include "vector.h"

enum {
    JOBS_PER_THREAD = 16, /* a subtree with this share of a thread's work is offered to others */
    ROWS_AT_ONCE = 120    /* of a large front, to a thread */
};

typedef struct {
    const tree *T;
    placed_triangle A;
    const blas *routines;
    double *L, *D;
    double least_job;
    pool *P;
    atomic_int status;
} problem;

/* F(relative[a], relative[b]) += from(a, b), for b <= a and first <= a < end. If `moving`, `from`
 * is F itself, and the entries leave zeros behind. */
INLINE void add_rows(front F, front from, const int32_t *relative, int32_t rows, int32_t first,
                     int32_t end, const int moving)
{
    for (; end > first; end -= BAND)
        for (int32_t b = (end - 1) & ~3; b >= 0; b -= 4) {
            int64_t at[4];
            const int adjacent = four_places(relative, rows, b, at);
            const int32_t band = end - BAND > first ? end - BAND : first, least = b > band ? b : band;
            double *source = from.values + (end - 1) * from.stride + b;
            for (int32_t a = end - 1; a >= least; a--, source -= from.stride) {
                double *row = F.values + relative[a] * F.stride;
                const quad x = QUAD(source);
                if (moving) QUAD(source) = (quad){0};
                if (adjacent && moving)
                    QUAD(row + at[0]) = x;
                else if (adjacent)
                    QUAD(row + at[0]) += x;
                else
                    for (int k = 0; k < 4; k++) row[at[k]] = moving ? x[k] : x[k] + row[at[k]];
            }
        }
}

/* Spread a child's Schur complement over the `length` places of its parent's list, in place. */
INLINE void spread(front F, const int32_t *relative, int32_t rows, int32_t length)
{
    int32_t kept = 0; /* leading places that are already right */
    while (kept < rows && relative[kept] == kept) kept++;
    for (int32_t a = rows; a < length; a++)
        for (int32_t b = 0; b <= a; b += 8) {
            QUAD(F.values + a * F.stride + b) = QUAD(F.values + a * F.stride + b + 4) = (quad){0};
            KEEP_LOOP;
        }
    add_rows(F, F, relative, rows, kept, rows, 1);
}

typedef struct {
    front F, from;
    const int32_t *relative;
    int32_t rows;
} addition;

VECTORISED static void add_part(void *argument, int part)
{
    const addition sum = *(addition *)argument;
    const int32_t end = sum.rows - part * ROWS_AT_ONCE;
    const int32_t first = end < ROWS_AT_ONCE ? 0 : end - ROWS_AT_ONCE;
    add_rows(sum.F, sum.from, sum.relative, sum.rows, first, end, 0);
}

INLINE void add_child(const problem *p, int32_t s, front F, front from)
{
    addition sum = {F, from, p->T->relative + p->T->nodes[s].list, p->T->shapes[s].rows};
    if (sum.rows > 2 * ROWS_AT_ONCE)
        pool_split(p->P, (sum.rows + ROWS_AT_ONCE - 1) / ROWS_AT_ONCE, add_part, &sum);
    else
        add_rows(F, from, sum.relative, sum.rows, 0, sum.rows, 0);
}

INLINE void add_own_columns(const problem *p, int32_t s, front F)
{
    const int64_t *start = p->A.start + p->T->nodes[s].last;
    double *row = F.values + p->T->shapes[s].rows * F.stride;
    for (int32_t c = 0; c < p->T->shapes[s].width; c++, start--, row += F.stride)
        for (int64_t e = start[0]; e < start[1]; e++) row[p->A.place[e]] += p->A.values[e];
}

/* Half the columns of a lattice are leaves, which need no front: their rows are those of A. */
INLINE void eliminate_leaf(const problem *p, int32_t s, const int32_t rows, front parent)
{
    const supernode *node = p->T->nodes + s;
    const int32_t *relative = p->T->relative + node->list;
    const double *column = p->A.values + p->A.start[node->last], pivot = column[0];
    double *l = p->L + node->values;
    p->D[p->T->index[node->list + rows]] = pivot;
    for (int32_t a = 0; a < rows; a++) {
        double *row = parent.values + relative[a] * parent.stride;
        const double entry = l[a] = column[rows - a] / pivot;
        for (int32_t b = 0; b <= a; b++) row[relative[b]] -= entry * column[rows - b];
    }
}

/* A walk of the tree meets the supernodes of one shape in roughly the order of their storage, but
 * in too many such streams for the processor to see. So ask for what the neighbours of s will need:
 * their lists, their panels and their pivots. */
INLINE void prefetch_around(const problem *p, int32_t s)
{
    const tree *T = p->T;
    if (s < 4 || s + 4 >= T->count) return;
    for (int side = -1; side <= 1; side += 2) {
        const supernode *near = T->nodes + s + side, *far = near + side;
        __builtin_prefetch(far + 2 * side);
        __builtin_prefetch(T->relative + far->list);
        __builtin_prefetch(T->index + far[1].list);
        __builtin_prefetch(p->L + far->values);
        __builtin_prefetch(p->D + T->index[near[1].list - 1]);
    }
}

static int is_job(const problem *p, int32_t s)
{
    return p->T->nodes[s].work >= p->least_job && !is_leaf(p->T, s);
}

/* A subtree that any thread may factor, and the front that it leaves. */
typedef struct {
    int32_t s;
    front F;
    buffer memory;
} subtree;

typedef struct {
    problem *p;
    buffer *nested; /* for the first, which is the heaviest and has its front already */
    subtree *jobs;
} family;

static void factor_subtree(problem *p, int32_t top, front F, buffer *nested);

static void run_job(void *argument, int i)
{
    const family *f = argument;
    subtree *job = f->jobs + i;
    buffer nested[DEEPEST] = {{0}};
    if (!job->F.values) job->F = new_front(f->p->T, job->s, &job->memory);
    if (job->F.values)
        factor_subtree(f->p, job->s, job->F, i ? nested : f->nested);
    else
        f->p->status = NO_MEMORY;
    release(nested);
}

/* How many of s and its later siblings are jobs. */
static int count_jobs(const problem *p, int32_t s)
{
    int count = 0;
    for (; s >= 0; s = p->T->nodes[s].sibling) count += is_job(p, s);
    return count;
}

/* Factor s into F and those of its siblings that are jobs, side by side. Returns them, or NULL. */
static subtree *run_jobs(problem *p, int32_t s, front F, buffer *nested)
{
    const int count = 1 + count_jobs(p, p->T->nodes[s].sibling);
    family f = {p, nested, calloc((size_t)count, sizeof *f.jobs)};
    if (!f.jobs) {
        p->status = NO_MEMORY;
        return NULL;
    }
    f.jobs[0] = (subtree){.s = s, .F = F};
    for (int i = 1; i < count; i += is_job(p, s)) f.jobs[i].s = s = p->T->nodes[s].sibling;
    pool_split(p->P, count, run_job, &f);
    return f.jobs;
}

/* Add s and its later siblings to F. Those that are jobs are in `done`, if that is given. */
INLINE void add_siblings(problem *p, int32_t s, front F, buffer *nested, subtree *done)
{
    const tree *T = p->T;
    for (; s >= 0; s = T->nodes[s].sibling) {
        if (is_leaf(T, s)) {
            prefetch_around(p, s);
            if (T->shapes[s].rows == 4)
                eliminate_leaf(p, s, 4, F);
            else
                eliminate_leaf(p, s, T->shapes[s].rows, F);
            continue;
        }
        const int ready = done && is_job(p, s);
        const front own = ready ? done->F : new_front(T, s, nested);
        if (own.values) {
            if (!ready) factor_subtree(p, s, own, nested + 1);
            add_child(p, s, F, own);
        } else {
            p->status = NO_MEMORY;
        }
        if (ready) free(done++->memory.allocation);
    }
}

/* Leave the Schur complement of a subtree in F. `nested` has a buffer for each depth below. */
VECTORISED static void climb_subtree(problem *p, int32_t top, front F, buffer *nested)
{
    const tree *T = p->T;
    subtree *jobs = NULL;
    int32_t s = top, heavy;
    for (; (heavy = T->nodes[s].child) >= 0 && !is_leaf(T, heavy); s = heavy)
        if (is_job(p, heavy) && count_jobs(p, T->nodes[heavy].sibling)) {
            if (!(jobs = run_jobs(p, heavy, F, nested))) return;
            break;
        }
    for (;; heavy = s, s = T->nodes[s].parent) {
        const supernode *node = T->nodes + s;
        const shape size = T->shapes[s];
        const int inherits = heavy >= 0 && !is_leaf(T, heavy);
        spread(F, T->relative + T->nodes[inherits ? heavy : s].list,
               inherits ? T->shapes[heavy].rows : 0, size.rows + size.width);
        prefetch_around(p, s);
        add_own_columns(p, s, F);
        add_siblings(p, inherits ? T->nodes[heavy].sibling : heavy, F, nested, jobs ? jobs + 1 : NULL);
        if (jobs) free(jobs), jobs = NULL;
        front_eliminate(F, size, T->index + node->list, p->L + node->values, p->D, p->routines, p->P);
        if (s != top && continues_band(T, node->parent)) s = band_factor(T, &p->A, s, top, F, p->L, p->D);
        if (s == top) return;
    }
}

static void factor_subtree(problem *p, int32_t top, front F, buffer *nested)
{
    climb_subtree(p, top, F, nested);
}

static void factor_roots(pool *P, int thread, void *argument)
{
    (void)thread;
    problem *p = argument;
    const front none = {NULL, 0};
    buffer nested[DEEPEST] = {{0}};
    const int32_t first = p->T->root;
    p->P = P;
    subtree *jobs = run_jobs(p, first, none, nested);
    if (jobs) {
        free(jobs->memory.allocation);
        add_siblings(p, p->T->nodes[first].sibling, none, nested, jobs + 1);
    }
    free(jobs);
    release(nested);
}

int multifrontal(const tree *T, const placed_triangle *A, const blas *routines, int threads,
                 double *L, double *D)
{
    threads = useful_threads(T, threads);
    const double least_job = threads > 1 ? T->work / (JOBS_PER_THREAD * threads) : 2 * T->work;
    problem p = {T, *A, routines, L, D, least_job, NULL, OK};
    memset(L + T->stored, 0, SLACK * sizeof *L);
    if (T->count) pool_run(threads, factor_roots, &p);
    return p.status;
}
