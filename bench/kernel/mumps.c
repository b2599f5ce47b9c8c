/* MUMPS's factorisation and its entries of the inverse, for bench/kernel/solvers.py. Indices count
 * from 1, and the caller keeps the arrays alive. */
#include <dmumps_c.h>
#include <stdlib.h>

#define ICNTL(i) icntl[(i) - 1]

static int run(DMUMPS_STRUC_C *id, int job)
{
    id->job = job;
    dmumps_c(id);
    return id->infog[0] < 0 ? id->infog[0] : 0;
}

DMUMPS_STRUC_C *analyse(int n, int count, int *rows, int *columns, double *values, int *steps)
{
    DMUMPS_STRUC_C *id = calloc(1, sizeof *id);
    if (!id) return NULL;
    id->par = id->sym = 1, id->comm_fortran = -987654;
    run(id, -1);
    id->ICNTL(1) = id->ICNTL(2) = id->ICNTL(3) = -1; /* no printing */
    id->ICNTL(7) = 1, id->ICNTL(8) = 0;              /* the given ordering, and no scaling */
    id->n = n, id->nnz = count, id->irn = rows, id->jcn = columns, id->a = values;
    id->perm_in = steps;
    return run(id, 1) ? NULL : id;
}

int factorise(DMUMPS_STRUC_C *id) { return run(id, 2); }

int invert(DMUMPS_STRUC_C *id, int count, int *start, int *rows, double *out)
{
    id->ICNTL(30) = 1;
    id->nrhs = id->lrhs = id->n, id->nz_rhs = count;
    id->irhs_ptr = start, id->irhs_sparse = rows, id->rhs_sparse = out;
    return run(id, 3);
}

void release(DMUMPS_STRUC_C *id) { run(id, -2), free(id); }
