/* Takahashi's recursion from the roots down. A child's rows are all in its parent's list, so it
 * takes what it needs from the parent's front, and the whole inverse is never stored.
 *
 * The heaviest child goes last and takes over its parent's memory. Any other has at most half the
 * work, so fronts nest only logarithmically deep. Those lighter subtrees are the threads' jobs. */
#include "takahashi.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "band.h"
#include "invert.h"
#include "vector.h"

static const double LEAST_JOB = 4e6; /* flops that are worth waking a thread for */

typedef struct {
    buffer fronts[DEEPEST], workspace;
} scratch;

typedef struct {
    const tree *T;
    const double *L, *D;
    const blas *routines;
    selection out;
    scratch *scratches; /* one for each thread */
    atomic_int status;
} problem;

typedef struct {
    problem *p;
    int32_t s;
    front F; /* gathered already */
    void *allocation; /* F's, and the job's to free */
} subtree;

static void gather(const tree *T, int32_t s, front F, front from)
{
    front_gather(F, from, T->relative + T->nodes[s].list, T->shapes[s].rows);
}

/* Half the columns of a lattice are leaves, which need no front: S_Rj = -S_RR l, and S(j, j) =
 * 1/d - l' S_Rj. Their rows are those of A. */
INLINE void invert_column(problem *p, const supernode *node, const int32_t rows, front from)
{
    const int32_t *relative = p->T->relative + node->list, j = p->T->index[node->list + rows];
    const double *l = p->L + node->values;
    const placed_triangle *placed = p->out.placed;
    double *column = placed ? placed->values + placed->start[node->last] : NULL;
    double variance = 1 / p->D[j];
    for (int32_t a = 0; a < rows; a++) {
        const double *row = from.values + relative[a] * from.stride;
        double sum = 0;
        for (int32_t b = 0; b < rows; b++) sum += row[relative[b]] * l[b];
        variance += l[a] * sum;
        if (column) column[rows - a] = -sum;
    }
    p->out.diagonal[j] = variance;
    if (column) column[0] = variance;
}

VECTORISED static void invert_leaf(problem *p, int32_t s, front from)
{
    if (p->T->shapes[s].rows == 4)
        invert_column(p, p->T->nodes + s, 4, from);
    else
        invert_column(p, p->T->nodes + s, p->T->shapes[s].rows, from);
}

static int is_plain_leaf(const problem *p, int32_t s)
{
    return is_leaf(p->T, s) && !p->out.entries;
}

static void record(problem *p, int32_t s, front F)
{
    const shape size = p->T->shapes[s];
    const int32_t *list = p->T->index + p->T->nodes[s].list;
    const selection out = p->out;
    int64_t at = p->T->nodes[s].values, step = p->T->nodes[s].last;
    for (int32_t t = size.rows; t < size.rows + size.width; at += t++, step--) {
        const double *row = F.values + t * F.stride;
        out.diagonal[list[t]] = row[t];
        if (out.placed)
            for (int64_t e = out.placed->start[step]; e < out.placed->start[step + 1]; e++)
                out.placed->values[e] = row[out.placed->place[e]];
        if (out.entries) memcpy(out.entries + at, row, (size_t)t * sizeof *row);
        if (out.rows)
            for (int32_t k = 0; k < t; k++) out.rows[at + k] = list[k], out.columns[at + k] = list[t];
    }
}

static void invert_siblings(problem *p, pool *P, int thread, int depth, int32_t s, front from);

/* Invert the subtree of s, whose rows are in F. */
static void invert_subtree(problem *p, pool *P, int thread, int depth, int32_t s, front F)
{
    const tree *T = p->T;
    double *workspace = p->scratches[thread].workspace.memory;
    for (;;) {
        if (!p->out.entries && continues_band(T, s))
            s = band_invert(T, p->L, p->D, s, F, p->out.diagonal, p->out.placed);
        const supernode *node = T->nodes + s;
        front_extend(F, T->shapes[s], T->index + node->list, p->L + node->values, p->D,
                     p->routines, P, workspace);
        record(p, s, F);
        s = node->child;
        if (s < 0) return;
        invert_siblings(p, P, thread, depth, T->nodes[s].sibling, F);
        if (is_plain_leaf(p, s)) break;
        gather(T, s, F, F);
    }
    invert_leaf(p, s, F);
}

static void run_subtree(pool *P, int thread, void *argument)
{
    subtree *job = argument;
    invert_subtree(job->p, P, thread, 0, job->s, job->F);
    free(job->allocation);
    free(job);
}

/* Return whether the subtree of s was queued for another thread. */
static int hand_over(problem *p, pool *P, int32_t s, front from)
{
    if (p->T->nodes[s].work < LEAST_JOB || !pool_wants(P)) return 0;
    buffer memory = {0};
    subtree *job = malloc(sizeof *job);
    const front F = new_front(p->T, s, &memory);
    if (job && F.values) {
        *job = (subtree){p, s, F, memory.allocation};
        gather(p->T, s, F, from);
        if (pool_offer(P, run_subtree, job)) return 1;
    }
    free(memory.allocation);
    free(job);
    return 0;
}

static void invert_siblings(problem *p, pool *P, int thread, int depth, int32_t s, front from)
{
    for (; s >= 0; s = p->T->nodes[s].sibling) {
        if (is_plain_leaf(p, s)) {
            invert_leaf(p, s, from);
        } else if (!hand_over(p, P, s, from)) {
            const front F = new_front(p->T, s, p->scratches[thread].fronts + depth);
            if (!F.values) {
                p->status = NO_MEMORY;
                return;
            }
            gather(p->T, s, F, from);
            invert_subtree(p, P, thread, depth + 1, s, F);
        }
    }
}

static void run_roots(pool *P, int thread, void *argument)
{
    problem *p = argument;
    invert_siblings(p, P, thread, 0, p->T->root, (front){NULL, 0});
}

int takahashi(const tree *T, const double *L, const double *D, const blas *routines, int threads,
              selection out)
{
    threads = useful_threads(T, threads);
    scratch *scratches = calloc((size_t)threads, sizeof *scratches);
    if (!scratches) return NO_MEMORY;
    problem p = {T, L, D, routines, out, scratches, OK};
    for (int i = 0; i < threads; i++)
        if (!reserve(&scratches[i].workspace, front_workspace(T->longest_list)))
            p.status = NO_MEMORY;
    if (p.status == OK) pool_run(threads, run_roots, &p);
    for (int i = 0; i < threads; i++) {
        release(scratches[i].fronts);
        free(scratches[i].workspace.allocation);
    }
    free(scratches);
    return p.status;
}
