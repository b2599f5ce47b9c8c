/* A = C C', by CHOLMOD, with none of its side effects on the process. */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include "cholesky.h"

#include <dlfcn.h>

#if CHOLMOD_MAIN_VERSION < 4
_Static_assert(sizeof(SuiteSparse_long) == sizeof(int64_t), "CHOLMOD must have 64-bit indices");
#endif

/* CHOLMOD 3 asks OpenMP for four threads whatever the machine or OMP_NUM_THREADS says. That is
 * slow on fewer cores, and those threads hang a forked child. With no active level allowed, each
 * parallel region runs on the calling thread. A BLAS on the same runtime must then ask for one
 * thread only, since OpenBLAS waits for ever for those that it did not get. The routines are looked
 * up in the runtime that CHOLMOD itself was linked to, if any. */
static int (*get_levels)(void), (*get_threads)(void);
static void (*set_levels)(int), (*set_threads)(int);
static const char *blas_file = "";

void cholesky_initialise(void)
{
    Dl_info found;
    if (!dladdr((void *)cholmod_l_start, &found)) return;
    void *library = dlopen(found.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
    if (!library) return;
    get_levels = (int (*)(void))dlsym(library, "omp_get_max_active_levels");
    set_levels = (void (*)(int))dlsym(library, "omp_set_max_active_levels");
    get_threads = (int (*)(void))dlsym(library, "omp_get_max_threads");
    set_threads = (void (*)(int))dlsym(library, "omp_set_num_threads");
    void *dgemm = dlsym(library, "dgemm_");
    if (dgemm && dladdr(dgemm, &found)) blas_file = found.dli_fname;
    dlclose(library);
}

const char *cholesky_blas_file(void) { return blas_file; }

static void start(cholmod_common *common)
{
    cholmod_l_start(common);
    common->print = 0;
    common->useGPU = 0;
    common->supernodal = CHOLMOD_SUPERNODAL; /* simplicial LDL' accepts an indefinite matrix */
    common->quick_return_if_not_posdef = 1;
    /* In two dimensions the time goes to calls on tiny supernodes, so merge more than by default.
     * The padding is dropped when the factor is packed. */
    common->nrelax[0] = 8;
    common->nrelax[1] = 32;
    common->nrelax[2] = 64;
}

static int finish(cholmod_common *common)
{
    const int status = common->status;
    cholmod_l_finish(common);
    return status;
}

static cholmod_sparse view(const lower_triangle *A)
{
    return (cholmod_sparse){
        .nrow = (size_t)A->n, .ncol = (size_t)A->n, .nzmax = (size_t)A->start[A->n],
        .p = (void *)A->start, .i = (void *)A->row, .x = (void *)A->values,
        .stype = -1, .itype = CHOLMOD_LONG, .dtype = CHOLMOD_DOUBLE, .sorted = 1, .packed = 1,
        .xtype = A->values ? CHOLMOD_REAL : CHOLMOD_PATTERN,
    };
}

int cholesky_supernodes(const lower_triangle *A, cholmod_factor **analysis)
{
    cholmod_common common;
    cholmod_sparse matrix = view(A);
    start(&common);
    common.postorder = 0;
    common.nmethods = 1;
    common.method[0].ordering = CHOLMOD_NATURAL;
    *analysis = cholmod_l_analyze(&matrix, &common);
    return finish(&common);
}

int cholesky_factorise(const cholmod_factor *analysis, const lower_triangle *A, double *values,
                       int serial, int64_t *step)
{
    cholmod_common common;
    cholmod_sparse matrix = view(A);
    double shift[2] = {0, 0};
    /* Given a factor that has values already, CHOLMOD overwrites them and allocates none. */
    cholmod_factor factor = *analysis;
    factor.x = values;
    factor.xtype = CHOLMOD_REAL;
    start(&common);
    serial = serial && get_levels && set_levels && get_threads && set_threads;
    const int levels = serial ? get_levels() : 0, threads = serial ? get_threads() : 0;
    if (serial) set_threads(1), set_levels(0);
    cholmod_l_super_numeric(&matrix, NULL, shift, &factor, &common);
    if (serial) set_threads(threads), set_levels(levels);
    *step = (int64_t)factor.minor;
    return finish(&common);
}

void cholesky_free(cholmod_factor *analysis)
{
    cholmod_common common;
    start(&common);
    cholmod_l_free_factor(&analysis, &common);
    finish(&common);
}
