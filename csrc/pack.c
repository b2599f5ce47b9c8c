/* From A = C C' to A = L D L' in panels: D(j) = C(j, j)^2 and L(i, j) = C(i, j) / C(j, j).
 * Either side may be padded with zeros that the other lacks. */
#include <stdlib.h>

#include "tree.h"

typedef struct {
    int32_t block, place; /* the latest block that had this row, counted from 1, and where */
} sighting;

static inline double entry_at(const double *column, int32_t place)
{
    return place < 0 ? 0 : column[place];
}

int pack(const tree *T, const blocks *C, double *L, double *D)
{
    sighting *seen = calloc((size_t)T->n + 1, sizeof *seen);
    int32_t *source = malloc(((size_t)T->longest_list + 1) * sizeof *source);
    const int status = seen && source ? OK : NO_MEMORY;

    for (int32_t b = 0; status == OK && b < C->count; b++) {
        const int64_t *rows = C->row + C->row_start[b];
        const int64_t height = C->row_start[b + 1] - C->row_start[b];
        for (int32_t i = 0; i < height; i++) seen[C->order[rows[i]]] = (sighting){b + 1, i};

        int32_t mapped = -1; /* the supernode whose places `source` maps to this block's */
        for (int64_t own = 0; own < C->first[b + 1] - C->first[b]; own++) {
            const double *column = C->values + C->value_start[b] + own * height;
            const int64_t j = C->order[C->first[b] + own];
            const int32_t s = T->owner[j], place = T->place[j];
            if (s != mapped) {
                const int32_t *list = T->index + T->nodes[s].list;
                for (int32_t k = 0; k < place; k++)
                    source[k] = seen[list[k]].block == b + 1 ? seen[list[k]].place : -1;
                mapped = s;
            }
            const shape size = T->shapes[s];
            const int32_t t = panel_of(place, size.rows), c = place - t;
            const int64_t w = panel_width(t, size.rows + size.width);
            double *panel = L + panel_start(T, s, t), *corner = panel + t * w + triangle(c);
            const double scale = 1 / column[own];
            D[j] = column[own] * column[own];
            for (int32_t k = 0; k < t; k++) panel[k * w + c] = scale * entry_at(column, source[k]);
            for (int32_t a = 0; a < c; a++) corner[a] = scale * entry_at(column, source[t + a]);
        }
    }
    for (int i = 0; i < SLACK; i++) L[T->stored + i] = 0;
    free(seen);
    free(source);
    return status;
}

void unpack(const tree *T, const pattern *P, const double *L, int64_t *start, int32_t *row,
            double *values)
{
    int64_t at = start[0] = 0;
    for (int32_t k = 0; k < T->n; start[++k] = at) {
        const int32_t s = T->owner[P->order[k]], place = T->place[P->order[k]];
        const int32_t *list = T->index + T->nodes[s].list;
        const shape size = T->shapes[s];
        const int32_t t = panel_of(place, size.rows), c = place - t;
        const int64_t w = panel_width(t, size.rows + size.width);
        const double *panel = L + panel_start(T, s, t), *corner = panel + t * w + triangle(c);
        row[at] = k, values[at++] = 1;
        for (int32_t a = place - 1; a >= 0; a--) {
            row[at] = P->step[list[a]];
            values[at] = a < t ? panel[a * w + c] : corner[a - t];
            at += values[at] != 0;
        }
    }
}
