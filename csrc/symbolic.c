#define _DEFAULT_SOURCE
#include "symbolic.h"

#include <string.h>

/* Call CHOLMOD's routine for the width of `wide`. */
#define CHOLMOD_CALL(name, ...) (wide ? cholmod_l_##name(__VA_ARGS__) : cholmod_##name(__VA_ARGS__))

static void start(cholmod_common *common, int wide)
{
    CHOLMOD_CALL(start, common);
    common->print = 0;
    common->useGPU = 0;
}

static int finish(cholmod_common *common, int wide, int had_memory)
{
    const int status = had_memory ? common->status : CHOLMOD_OUT_OF_MEMORY;
    CHOLMOD_CALL(finish, common);
    return status;
}

/* One triangle by columns. Its starts or its indices are copied, to give both one width. The copy,
 * which the caller frees, is NULL if there is no memory. */
static cholmod_sparse view(int32_t n, int64_t *starts, int32_t *indices, int stype, int wide,
                           void **copy)
{
    const integers from = wide ? (integers){indices, 0} : (integers){starts, 1};
    const int64_t length = wide ? starts[n] : (int64_t)n + 1;
    const integers to = {*copy = allocate(length, wide ? 8 : 4), wide};
    for (int64_t k = 0; to.items && k < length; k++) set_item(to, k, item(from, k));
    return (cholmod_sparse){
        .nrow = (size_t)n, .ncol = (size_t)n, .nzmax = (size_t)starts[n] + 1,
        .p = wide ? starts : *copy, .i = wide ? *copy : indices, .stype = stype,
        .itype = wide ? CHOLMOD_LONG : CHOLMOD_INT, .xtype = CHOLMOD_PATTERN,
        .dtype = CHOLMOD_DOUBLE, .sorted = stype < 0, .packed = 1,
    };
}

/* While METIS_NodeND runs, it takes any SIGTERM or SIGABRT of the process for an error of its own.
 * NESDIS asks METIS only for separators, which sets no handler, but reseeds the C library's
 * generator. It is reached through `analyze`, which a CHOLMOD without METIS has too. */
static void nested_dissection(cholmod_sparse *A, int wide, void *steps, cholmod_common *common)
{
    static int32_t state[32];
    common->supernodal = CHOLMOD_SIMPLICIAL;
    common->postorder = 0;
    common->nmethods = 1;
    common->method[0].ordering = CHOLMOD_NESDIS;
    char *users_state = initstate(1, (char *)state, sizeof state);
    cholmod_factor *analysis = CHOLMOD_CALL(analyze, A, common);
    setstate(users_state);
    if (!analysis) return;
    memcpy(steps, analysis->Perm, A->nrow * (wide ? 8 : 4));
    CHOLMOD_CALL(free_factor, &analysis, common);
}

int symbolic_order(const pattern *P, int wide, int method, int32_t *steps, double *entries,
                   double *flops)
{
    cholmod_common common;
    void *copy, *found = allocate(P->n, wide ? 8 : 4);
    cholmod_sparse lower = view(P->n, P->start, P->row, -1, wide, &copy);
    const int ready = copy && found;
    start(&common, wide);
    if (ready && method == CHOLMOD_AMD)
        CHOLMOD_CALL(amd, &lower, NULL, 0, found, &common);
    else if (ready)
        nested_dissection(&lower, wide, found, &common);
    *entries = common.lnz, *flops = common.fl;
    const int status = finish(&common, wide, ready);
    for (int32_t k = 0; status >= 0 && k < P->n; k++)
        steps[k] = (int32_t)item((integers){found, wide}, k);
    free(copy);
    free(found);
    return status;
}

/* Overwrite parent, counts and post, each [n]. `post` lists the steps in postorder. */
static int count_columns(const pattern *P, int wide, void *parent, void *counts, void *post)
{
    cholmod_common common;
    void *copies[2], *first = allocate(P->n, wide ? 8 : 4), *level = allocate(P->n, wide ? 8 : 4);
    cholmod_sparse upper = view(P->n, P->row_start, P->column, 1, wide, copies);
    cholmod_sparse lower = view(P->n, P->start, P->row, -1, wide, copies + 1);
    const int ready = copies[0] && copies[1] && first && level && parent && counts && post;
    start(&common, wide);
    if (ready && CHOLMOD_CALL(etree, &upper, parent, &common) &&
        CHOLMOD_CALL(postorder, parent, (size_t)P->n, NULL, post, &common) == P->n &&
        CHOLMOD_CALL(rowcolcounts, &lower, NULL, 0, parent, post, NULL, counts, first, level, &common))
        CHOLMOD_CALL(postorder, parent, (size_t)P->n, counts, post, &common);
    free(copies[0]);
    free(copies[1]);
    free(first);
    free(level);
    return finish(&common, wide, ready);
}

/* Give P these parents and counts, with its step steps[k] as step k. */
static int rearrange(pattern *P, const int32_t *steps, integers parent, integers counts)
{
    int32_t kept = 0, *new_step = allocate(P->n, sizeof *new_step);
    while (kept < P->n && steps[kept] == kept) kept++;
    int status = new_step ? OK : NO_MEMORY;
    if (status == OK && kept < P->n) {
        pattern old = *P;
        *P = (pattern){0};
        status = pattern_reorder(P, &old, steps);
        pattern_free(&old);
    }
    P->parent = allocate(P->n, sizeof *P->parent);
    P->counts = allocate(P->n, sizeof *P->counts);
    if (!P->parent || !P->counts) status = NO_MEMORY;
    for (int32_t k = P->n - 1; status == OK && k >= 0; k--) { /* parents first */
        const int64_t up = item(parent, steps[k]);
        new_step[steps[k]] = k;
        P->parent[k] = up < 0 ? -1 : new_step[up];
        P->counts[k] = (int32_t)item(counts, steps[k]);
    }
    free(new_step);
    return status;
}

int symbolic_analyse(pattern *P, int wide, int postorder)
{
    const size_t size = wide ? 8 : 4;
    const integers parent = {allocate(P->n, size), wide}, counts = {allocate(P->n, size), wide};
    const integers post = {allocate(P->n, size), wide};
    int32_t *steps = allocate(P->n, sizeof *steps);
    int status = count_columns(P, wide, parent.items, counts.items, post.items);
    if (status >= 0) {
        for (int32_t k = 0; steps && k < P->n; k++) steps[k] = postorder ? (int32_t)item(post, k) : k;
        if (!steps || rearrange(P, steps, parent, counts)) status = CHOLMOD_OUT_OF_MEMORY;
    }
    free(parent.items);
    free(counts.items);
    free(post.items);
    free(steps);
    return status;
}
