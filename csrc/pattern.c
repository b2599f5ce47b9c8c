/* Two counting sorts: into rows, where entries that repeat are dropped, and then into columns. */
#include "pattern.h"

/* Turn the length of each list k, which is in start[k + 1], into where it starts. Filling the lists
 * then moves each start[k + 1] on to its list's end. Returns the total. */
static int64_t make_room(int32_t n, int64_t *start)
{
    int64_t total = 0;
    for (int32_t k = 0; k < n; k++) {
        const int64_t length = start[k + 1];
        start[k + 1] = total;
        total += length;
    }
    return total;
}

static int sort_into_rows(pattern *P, layout A)
{
    const int32_t *step = P->step;
    int64_t *restrict next = P->row_start + 1;
    FOR_ENTRIES(A, next[step[i] > step[j] ? step[i] : step[j]]++)
    int32_t *restrict column = P->column = allocate(make_room(P->n, P->row_start), sizeof *column);
    if (!column) return NO_MEMORY;
    FOR_ENTRIES(A, const int32_t a = step[i], b = step[j]; column[next[a > b ? a : b]++] = a > b ? b : a)
    return OK;
}

/* Drop repeats and the diagonal from the rows, and count each column's entries. */
static int drop_repeats(pattern *P)
{
    int32_t *latest = allocate(P->n, sizeof *latest), *column = P->column;
    if (!latest) return NO_MEMORY;
    int64_t *lengths = P->start + 1, e = 0, kept = 0;
    for (int32_t i = 0; i < P->n; i++) {
        latest[i] = i, lengths[i] = 1;
        for (const int64_t end = P->row_start[i + 1]; e < end; e++) {
            const int32_t j = column[kept] = column[e], is_new = latest[j] != i;
            latest[j] = i;
            kept += is_new, lengths[j] += is_new;
        }
        P->row_start[i + 1] = kept;
    }
    free(latest);
    return OK;
}

static int sort_into_columns(pattern *P)
{
    int32_t *row = P->row = allocate(make_room(P->n, P->start), sizeof *row);
    if (!row) return NO_MEMORY;
    int64_t *next = P->start + 1;
    for (int32_t i = 0; i < P->n; i++) {
        row[next[i]++] = i;
        for (int64_t e = P->row_start[i], end = P->row_start[i + 1]; e < end; e++)
            row[next[P->column[e]]++] = i;
    }
    return OK;
}

int pattern_build(pattern *P, layout A, const int32_t *order)
{
    const int32_t n = P->n = A.n;
    P->order = allocate(n, sizeof *P->order);
    P->step = allocate(n, sizeof *P->step);
    P->start = allocate_zeros(n, sizeof *P->start);
    P->row_start = allocate_zeros(n, sizeof *P->row_start);
    if (!P->order || !P->step || !P->start || !P->row_start) return NO_MEMORY;
    for (int32_t k = 0; k < n; k++) P->step[P->order[k] = order ? order[k] : k] = k;
    return sort_into_rows(P, A) || drop_repeats(P) || sort_into_columns(P) ? NO_MEMORY : OK;
}

int pattern_reorder(pattern *P, const pattern *from, const int32_t *steps)
{
    const int32_t n = from->n;
    const layout A = {n, from->row_start[n], CSR, BOTH, {from->row_start, 1}, {from->column, 0}};
    if (pattern_build(P, A, steps)) return NO_MEMORY;
    for (int32_t k = 0; k < n; k++) P->step[P->order[k] = from->order[steps[k]]] = k;
    return OK;
}

int64_t pattern_envelope(const pattern *P)
{
    int64_t entries = 0;
    for (int32_t i = 0; i < P->n; i++) {
        int32_t first = i;
        for (int64_t e = P->row_start[i]; e < P->row_start[i + 1]; e++)
            first = P->column[e] < first ? P->column[e] : first;
        entries += i - first + 1;
    }
    return entries;
}

void pattern_trim(pattern *P)
{
    free(P->row_start);
    free(P->column);
    free(P->parent);
    free(P->counts);
    *P = (pattern){.n = P->n, .order = P->order, .step = P->step, .start = P->start, .row = P->row};
}

void pattern_free(pattern *P)
{
    pattern_trim(P);
    free(P->order);
    free(P->step);
    free(P->start);
    free(P->row);
    *P = (pattern){0};
}
