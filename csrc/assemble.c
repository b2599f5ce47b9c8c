/* values = tril(P (A + A') P') / 2, checking on the way that A = A'. */
#include "assemble.h"

#include <math.h>
#include <string.h>

int locate_entries(const int64_t *start, const int64_t *row, int64_t count, const int64_t *rows,
                   const int64_t *columns, int64_t *slots)
{
    for (int64_t e = 0; e < count; e++) {
        const int above = rows[e] < columns[e];
        const int64_t i = above ? columns[e] : rows[e], j = above ? rows[e] : columns[e];
        int64_t at = start[j];
        for (int64_t left = start[j + 1] - at; left > 1; left -= left / 2)
            if (row[at + left / 2] <= i) at += left / 2;
        if (row[at] != i) return 0;
        slots[e] = 2 * at + above;
    }
    return 1;
}

int64_t assemble(int64_t n, const int64_t *start, const int64_t *row, int64_t count,
                 const void *slots, int narrow, const double *data, double tolerance,
                 double *above, double *values)
{
    double *const halves[2] = {values, above};
    for (int half = 0; half < 2; half++) memset(halves[half], 0, (size_t)start[n] * sizeof *values);
    for (int64_t e = 0; e < count; e++) {
        const int64_t slot = narrow ? ((const int32_t *)slots)[e] : ((const int64_t *)slots)[e];
        halves[slot & 1][slot >> 1] += data[e];
    }
    for (int64_t j = 0; j < n; j++) {
        const double diagonal = values[start[j]];
        if (!isfinite(diagonal)) return start[j];
        for (int64_t at = start[j] + 1; at < start[j + 1]; at++) {
            const double below = values[at], gap = above[at] - below;
            if (gap != 0) {
                const double scale = sqrt(fabs(diagonal)) * sqrt(fabs(values[start[row[at]]]));
                if (!(fabs(gap) <= tolerance * fmax(scale, fabs(below))) || isinf(gap)) return at;
            }
            values[at] = below + gap / 2;
        }
    }
    return -1;
}

int is_dominant(int64_t n, const int64_t *start, const int64_t *row, const double *values,
                double share, double *sums)
{
    memset(sums, 0, (size_t)n * sizeof *sums);
    for (int64_t j = 0; j < n; j++) {
        double sum = sums[j];
        for (int64_t at = start[j] + 1; at < start[j + 1]; at++) {
            sum += fabs(values[at]);
            sums[row[at]] += fabs(values[at]);
        }
        if (!(sum < (1 - share) * values[start[j]])) return 0;
    }
    return 1;
}
