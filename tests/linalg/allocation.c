/* Run every kernel that allocates, with its first allocation failing, then its second, and so on.
 * Each must report the failure or do without, and free all that it took. The linker sends the
 * kernels' calls to the __wrap_ functions. Prints how many failures were reported. */
#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#include "cuts.h"
#include "dissect.h"
#include "forms.h"
#include "multifrontal.h"
#include "path.h"
#include "takahashi.h"

static atomic_long countdown, live;

void *__real_malloc(size_t), *__real_calloc(size_t, size_t), __real_free(void *);
int __real_posix_memalign(void **, size_t, size_t);

static int fails(void) { return countdown-- == 0 ? 1 : (live++, 0); }
void *__wrap_malloc(size_t size) { return fails() ? NULL : __real_malloc(size); }
void *__wrap_calloc(size_t n, size_t size) { return fails() ? NULL : __real_calloc(n, size); }
int __wrap_posix_memalign(void **p, size_t to, size_t size)
{
    return fails() ? 1 : __real_posix_memalign(p, to, size);
}
void __wrap_free(void *p) { live -= p != NULL, __real_free(p); }

/* The factor of 4 I, on a pattern of dense blocks: enough work for jobs on two threads. */
enum { SIDE = 200, N = 8 * SIDE, ENTRIES = N * (SIDE + 1) / 2 };
static int64_t steps[N + 1], start[N + 1], lattice[12];
static int32_t row[ENTRIES], place[ENTRIES], cuts[N];
static double twos[N], L[ENTRIES + SLACK], D[N], x[N], values[ENTRIES];

/* Order a chain, and then build the blocks' pattern with what CHOLMOD would find for it. */
static int analyse(pattern *chain, pattern *again, pattern *P)
{
    const layout links = {N, N - 1, COO, BOTH, {steps, 1}, {steps + 1, 1}};
    const layout dense = {N, ENTRIES, CSC, LOWER, {start, 1}, {row, 0}};
    if (pattern_build(chain, links, NULL) || diagonal_cuts(chain, cuts) == NO_MEMORY ||
        pattern_reorder(again, chain, cuts) || pattern_build(P, dense, NULL) ||
        !(P->parent = allocate(N, sizeof *P->parent)) || !(P->counts = allocate(N, sizeof *P->counts)))
        return NO_MEMORY;
    for (int j = 0; j < N; j++) P->counts[j] = SIDE - j % SIDE, P->parent[j] = (j + 1) % SIDE ? j + 1 : -1;
    return OK;
}

static int run(tree *T, const pattern *P)
{
    const blocks C = {N, steps, steps, steps, steps, P->order, twos};
    const int32_t sides[] = {3, 4}, normals[] = {1, 1, 1, -1};
    const placed_triangle A = {start, place, values};
    const vectors units = {3, steps, steps, twos};
    if (dissect(12, 2, sides, 2, normals, lattice) || tree_build(T, P) || pack(T, &C, L, D) ||
        tree_places(T, P, place) || multifrontal(T, &A, NULL, 2, L, D) ||
        inverse_column(T, L, D, 5, x) || inverse_block(T, L, D, 3, steps, x) ||
        forms_by_paths(T, L, D, &units, &units, x) || update_factor(T, L, D, 1, steps + 5, twos, 1) ||
        takahashi(T, L, D, NULL, 2, (selection){.diagonal = x}))
        return NO_MEMORY;
    for (int j = 0; j < N; j++)
        if (fabs(x[j] - (j == 5 ? 0.125 : 0.25)) > 1e-15) exit(2);
    return OK;
}

int main(void)
{
    for (int i = 0; i < N; i++) {
        steps[i + 1] = i + 1, twos[i] = 2, start[i + 1] = start[i], values[start[i]] = 4;
        for (int j = i; j < i + SIDE - i % SIDE; j++) row[start[i + 1]++] = j;
    }
    int reported = 0;
    for (long failing = 0; failing == 0 || countdown < 0; failing++) {
        tree T = {0};
        pattern P[3] = {{0}};
        countdown = failing;
        reported += analyse(P, P + 1, P + 2) || run(&T, P + 2);
        for (int k = 0; k < 3; k++) pattern_free(P + k);
        tree_free(&T);
        if (live) return 3;
    }
    printf("%d\n", reported);
    return 0;
}
