#include "definite.h"

#include <math.h>
#include <string.h>

#include "solve.h"

/* With a unit diagonal, the least eigenvalue is then above this. */
static const double MARGIN = 1e-9;

int is_dominant(const pattern *P, const double *values, double *sums)
{
    memset(sums, 0, (size_t)P->n * sizeof *sums);
    for (int32_t j = 0; j < P->n; j++) {
        double sum = sums[j];
        for (int64_t at = P->start[j] + 1; at < P->start[j + 1]; at++) {
            sum += fabs(values[at]);
            sums[P->row[at]] += fabs(values[at]);
        }
        if (!(sum < (1 - MARGIN) * values[P->start[j]])) return 0;
    }
    return 1;
}

int32_t failed_pivot(const pattern *P, const double *D)
{
    int32_t first = P->n;
    for (int32_t j = 0; j < P->n; j++)
        if (!(D[j] > 0) && P->step[j] < first) first = P->step[j];
    return first < P->n ? P->order[first] : -1;
}

/* x = sqrt(diag A) L'^-1 D^-1/2 z. The signs of z vary, so that no symmetry of the matrix cancels
 * the direction looked for. */
double scaled_draw(const tree *T, const pattern *P, const double *values, const double *L,
                   const double *D, double *x)
{
    double squares = 0;
    for (int32_t j = 0; j < P->n; j++) x[j] = (j % 3 ? 1 : -0.7) / sqrt(D[j]);
    solve_backward(T, L, x);
    for (int32_t j = 0; j < P->n; j++) {
        x[j] *= sqrt(values[P->start[P->step[j]]]);
        squares += x[j] * x[j];
    }
    return squares;
}
