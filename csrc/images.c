/* cov(a, b) is the sum, over the 2^axes ways to reflect b or not on each axis, of
 * sign^(reflections) table[lag between a and that image of b]. */
#include "images.h"

#include <stdlib.h>
#include <string.h>

static inline int64_t image_lag(int64_t sum, int64_t half)
{
    return sum <= half ? sum : 2 * half - sum;
}

/* Finds the table's line, and its sign, for each image on the axes before the last. */
static int find_lines(const gmrf_images *t, const int64_t *a, const int64_t *b, int64_t *lines,
                      double *signs)
{
    int count = 1;
    lines[0] = 0;
    signs[0] = 1;
    for (int64_t k = 0; k + 1 < t->axes; k++, count *= 2) {
        const int64_t lag = llabs(a[k] - b[k]);
        const int64_t image = image_lag(a[k] + b[k] + t->offset, t->half[k]);
        for (int i = 0; i < count; i++) {
            lines[count + i] = (lines[i] + image) * (t->half[k + 1] + 1);
            signs[count + i] = signs[i] * t->sign;
            lines[i] = (lines[i] + lag) * (t->half[k + 1] + 1);
        }
    }
    return count;
}

void gmrf_images_covariance(const gmrf_images *t, int64_t rows, const int64_t *a, int64_t columns,
                            const int64_t *b, double *out)
{
    const int64_t axes = t->axes, last = axes - 1, half = t->half[last];
    const double sign = t->sign;
    int64_t lines[1 << (GMRF_IMAGES_MOST_AXES - 1)];
    double signs[1 << (GMRF_IMAGES_MOST_AXES - 1)];

    for (int64_t start = 0, end; start < columns; start = end) {
        const int64_t *first = b + start * axes;
        for (end = start + 1; end < columns; end++)
            if (memcmp(first, b + end * axes, (size_t)last * sizeof(int64_t))) break;

        for (int64_t r = 0; r < rows; r++) {
            const int count = find_lines(t, a + r * axes, first, lines, signs);
            const int64_t i = a[r * axes + last], mirrored = i + t->offset;
            for (int64_t c = start; c < end; c++) {
                const int64_t j = b[c * axes + last];
                const double *direct = t->table + llabs(i - j);
                const double *image = t->table + image_lag(mirrored + j, half);
                double sum = 0;
                for (int l = 0; l < count; l++)
                    sum += signs[l] * (direct[lines[l]] + sign * image[lines[l]]);
                out[r * columns + c] = sum;
            }
        }
    }
}
