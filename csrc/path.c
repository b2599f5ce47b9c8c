/* With y_j = L^-1 e_j, a column of the inverse is L'^-1 D^-1 y_j and an entry is y_i' D^-1 y_j. */
#include "path.h"

#include <stdlib.h>
#include <string.h>

#include "solve.h"

/* Write y_j and the columns of its path, root first. v [longest_list] is workspace. */
VECTORISED static void solve_path(const tree *T, const double *L, int64_t j, double *v, double *y,
                                  int32_t *columns, double negligible)
{
    memset(v, 0, (size_t)T->longest_list * sizeof *v);
    v[T->place[j]] = 1;
    for (int32_t s = T->owner[j]; s >= 0; s = climb(T, s, v)) {
        const int32_t rows = T->shapes[s].rows, end = rows + T->shapes[s].width;
        const int32_t last = s == T->owner[j] ? T->place[j] : end - 1;
        for (int32_t t = panel_of(last, rows); t >= rows; t -= PANEL) {
            if (all_below(v + t, panel_width(t, end), negligible)) continue;
            double p[PANEL];
#define CALL(w)                                                  \
    memcpy(p, v + t, w * sizeof *p);                             \
    eliminate_panel(L + panel_start(T, s, t), t, w, NULL, p, v); \
    memcpy(v + t, p, w * sizeof *p)
            FOR_WIDTH(panel_width(t, end), CALL)
#undef CALL
        }
        const size_t count = (size_t)(last + 1 - rows);
        memcpy(y + T->nodes[s].above, v + rows, count * sizeof *y);
        memcpy(columns + T->nodes[s].above, T->index + T->nodes[s].list + rows,
               count * sizeof *columns);
    }
}

int forward_path_above(const tree *T, const double *L, int32_t j, int32_t *columns, double *y,
                       double negligible)
{
    double *v = malloc((size_t)T->longest_list * sizeof *v);
    if (!v) return NO_MEMORY;
    solve_path(T, L, j, v, y, columns, negligible);
    free(v);
    return OK;
}

int inverse_column(const tree *T, const double *L, const double *D, int32_t j, double *x)
{
    const size_t length = (size_t)path_length(T, j);
    double *y = malloc((length + (size_t)T->longest_list) * sizeof *y);
    int32_t *columns = malloc(length * sizeof *columns);
    const int status = y && columns ? OK : NO_MEMORY;
    if (status == OK) {
        solve_path(T, L, j, y + length, y, columns, 0);
        memset(x, 0, (size_t)T->n * sizeof *x);
        for (size_t k = 0; k < length; k++) x[columns[k]] = y[k] / D[columns[k]];
        solve_backward(T, L, x);
    }
    free(y);
    free(columns);
    return status;
}

VECTORISED static double dot(const double *a, const double *b, int32_t length)
{
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int32_t k = 0; k < length; k++) sum += a[k] * b[k];
    return sum;
}

int inverse_block(const tree *T, const double *L, const double *D, int64_t m,
                  const int64_t *indices, double *out)
{
    const size_t stride = (size_t)T->longest_path, all = (size_t)m * stride;
    double *y = malloc((all + stride + (size_t)T->longest_list + 1) * sizeof *y);
    int32_t *columns = malloc((all + 1) * sizeof *columns);
    const int status = y && columns ? OK : NO_MEMORY;
    for (int64_t a = 0; status == OK && a < m; a++) {
        double *own = y + a * stride, *scaled = y + all;
        int32_t *path = columns + a * stride;
        const int32_t length = path_length(T, indices[a]);
        solve_path(T, L, indices[a], scaled + stride, own, path, 0);
        for (int32_t k = 0; k < length; k++) scaled[k] = own[k] / D[path[k]];
        for (int64_t b = 0; b <= a; b++) {
            const int32_t other = path_length(T, indices[b]);
            const int32_t most = other < length ? other : length;
            const int32_t shared = shared_length(path, columns + b * stride, most);
            out[a * m + b] = out[b * m + a] = dot(scaled, y + b * stride, shared);
        }
    }
    free(y);
    free(columns);
    return status;
}
