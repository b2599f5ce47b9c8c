/* values = tril(P (A + A') P') / 2, checking on the way that A = A'. */
#include "assemble.h"

#include <math.h>
#include <string.h>

int find_slots(const pattern *P, layout A, integers slots)
{
    const int32_t *step = P->step, *row = P->row;
    const int64_t *start = P->start;
    if (A.triangle != BOTH) memset(slots.items, -1, (size_t)A.count * (slots.wide ? 8 : 4));
    FOR_ENTRIES(A, {
        const int32_t a = step[i], b = step[j], above = a < b;
        const int32_t wanted = above ? b : a, column = above ? a : b;
        /* In a column with no gaps, the row says where it is. */
        int64_t at = start[column] + (wanted - column);
        if (at >= start[column + 1] || row[at] != wanted) {
            at = start[column];
            for (int64_t left = start[column + 1] - at; left > 1; left -= left / 2)
                at += row[at + left / 2] <= wanted ? left / 2 : 0;
            if (row[at] != wanted) return 0;
        }
        set_item(slots, e, 2 * at + above);
    })
    return 1;
}

int find_sources(const pattern *P, layout A, integers slots, integers sources)
{
    int repeats = 0;
    memset(sources.items, -1, 2 * (size_t)P->start[P->n] * (sources.wide ? 8 : 4));
    for (int64_t e = 0; e < A.count; e++) {
        const int64_t slot = item(slots, e);
        if (slot < 0) continue;
        repeats |= item(sources, slot) >= 0;
        set_item(sources, slot, e);
        if (A.triangle != BOTH) set_item(sources, slot ^ 1, e);
    }
    for (int32_t j = 0; j < P->n; j++)
        set_item(sources, 2 * P->start[j] + 1, item(sources, 2 * P->start[j]));
    return repeats;
}

static inline double entry(integers sources, const double *data, int64_t slot)
{
    const int64_t e = item(sources, slot);
    return e < 0 ? 0 : data[e];
}

int64_t assemble(const pattern *P, integers sources, const double *data, double tolerance,
                 double *values)
{
    const int64_t *start = P->start;
    for (int64_t at = 0, j = 0, end = start[P->n]; at < end; at++) {
        const double below = values[at] = entry(sources, data, 2 * at);
        const double gap = entry(sources, data, 2 * at + 1) - below;
        if (gap == 0) continue; /* which it is not if either is infinite */
        while (start[j + 1] <= at) j++;
        const double other = entry(sources, data, 2 * start[P->row[at]]);
        const double scale = sqrt(fabs(values[start[j]])) * sqrt(fabs(other));
        if (!(fabs(gap) <= tolerance * fmax(scale, fabs(below))) || isinf(gap)) return at;
        values[at] = below + gap / 2;
    }
    return -1;
}

void read_slots(int64_t count, integers slots, const double *values, double *out)
{
    for (int64_t e = 0; e < count; e++) out[e] = values[item(slots, e) >> 1];
}

double weigh_slots(int64_t count, integers slots, const double *values, const double *weights)
{
    double total = 0;
    for (int64_t first = 0; first < count; first += 1024) { /* short sums round less */
        const int64_t end = first + 1024 < count ? first + 1024 : count;
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int64_t e = first; e < end; e++) sum += weights[e] * values[item(slots, e) >> 1];
        total += sum;
    }
    return total;
}
