/* Four rows of A meet a tile of W's columns in registers, as far down as the triangle reaches. */
#include "quadratic.h"

#include "vector.h"

VECTORISED void gmrf_row_forms(int64_t n, int64_t k, int64_t stride, const double *A, int64_t width,
                               const double *W, double *out, double *work)
{
    for (int64_t first = 0; first < n; first += 4) {
        const double *a[4];
        for (int r = 0; r < 4; r++) a[r] = A + (first + r < n ? first + r : n - 1) * stride;
        for (int64_t j = 0; j < width; j += GMRF_TILE) {
            packet sum[4][3 * PACKETS] = {{{0}}};
            const int64_t depth = j + GMRF_TILE < k ? j + GMRF_TILE : k;
            for (int64_t i = 0; i < depth; i++)
                for (int r = 0; r < 4; r++)
                    for (int v = 0; v < 3 * PACKETS; v++)
                        sum[r][v] += PACKET(W + i * width + j, v) * a[r][i];
            for (int r = 0; r < 4; r++)
                for (int v = 0; v < 3 * PACKETS; v++) PACKET(work + r * width + j, v) = sum[r][v];
        }
        for (int r = 0; r < 4 && first + r < n; r++) {
            const double *product = work + r * width;
            packet part = {0};
            double form = 0;
            for (int64_t v = 0; v < k / LANES; v++) part += PACKET(product, v) * PACKET(a[r], v);
            for (int lane = 0; lane < LANES; lane++) form += part[lane];
            for (int64_t i = k - k % LANES; i < k; i++) form += product[i] * a[r][i];
            out[first + r] = product[k], out[n + first + r] = form;
            out[2 * n + first + r] = product[k + 1];
        }
    }
}
