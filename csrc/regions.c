#include "regions.h"

#include <stdlib.h>

/* Write each supernode's region, and return how many there are. */
static int32_t assign(const tree *T, int32_t least_columns, int32_t *home)
{
    int32_t count = 0, *columns = home; /* of each subtree, until its region is known */
    for (int32_t s = T->count - 1; s > 0; s--)
        columns[T->nodes[s].parent] += columns[s] += T->shapes[s].width;
    for (int32_t s = 0; s < T->count; s++)
        home[s] = s == 0 || columns[s] >= least_columns ? count++ : home[T->nodes[s].parent];
    return count;
}

/* Link the regions, and leave each one's counts in `size`, `members` and `rows`. */
static void measure(partition *P, const tree *T, const int32_t *home)
{
    for (int32_t s = 0; s < T->count; s++) {
        const shape own = T->shapes[s];
        region *r = P->regions + home[s];
        if (!r->members) {
            r->parent = r->child = r->sibling = -1;
            r->border = own.rows;
            if (s > 0) {
                r->parent = home[T->nodes[s].parent];
                r->sibling = P->regions[r->parent].child;
                P->regions[r->parent].child = home[s];
            }
        }
        r->members++;
        r->size += own.width;
        r->rows += own.rows;
        r->entries += triangle(own.rows + own.width) - triangle(own.rows);
    }
}

/* `next` [count] is workspace: where each region's next supernode goes. */
static void lay_out(partition *P, const tree *T, const int32_t *home, region *next)
{
    region end = {0};
    for (int32_t k = 0; k < P->count; k++) {
        region *r = P->regions + k;
        next[k] = end;
        end.first += r->size, end.member += r->members, end.rows += r->rows;
        r->first = next[k].first, r->member = next[k].member, r->rows = next[k].rows;
    }
    for (int32_t s = 0; s < T->count; s++) {
        const shape own = T->shapes[s];
        const int32_t *list = T->index + T->nodes[s].list;
        region *at = next + home[s];
        P->members[at->member++] = (member){T->nodes[s].values, own};
        for (int32_t k = 0; k < own.rows; k++) P->rows[at->rows++] = P->slot[list[k]];
        for (int32_t c = 0; c < own.width; c++) P->slot[list[own.rows + c]] = at->first++;
    }
}

int partition_build(partition *P, const tree *T, int32_t least_columns)
{
    int32_t *home = calloc((size_t)T->count, sizeof *home);
    if (!home) return NO_MEMORY;
    P->count = assign(T, least_columns, home);
    region *next = calloc((size_t)P->count, sizeof *next);
    P->regions = calloc((size_t)P->count, sizeof *P->regions);
    P->members = calloc((size_t)T->count, sizeof *P->members);
    P->rows = calloc((size_t)(T->listed - T->n) + 1, sizeof *P->rows);
    P->slot = calloc((size_t)T->n, sizeof *P->slot);
    P->work = calloc((size_t)T->longest_list, sizeof *P->work);
    const int ready = next && P->regions && P->members && P->rows && P->slot && P->work;
    if (ready) {
        measure(P, T, home);
        lay_out(P, T, home, next);
    }
    free(home);
    free(next);
    return ready ? OK : NO_MEMORY;
}

void partition_free(partition *P)
{
    free(P->regions);
    free(P->members);
    free(P->rows);
    free(P->slot);
    free(P->work);
    *P = (partition){0};
}

enum { AHEAD = 256 }; /* entries of L that are asked for before they are read */

/* One panel of w columns, whose t places before it hold known[rows[k]], or known[k] if there are no
 * `rows`. Returns where the next panel starts. */
INLINE const double *solve_panel(const double *panel, int32_t t, const int w, const int32_t *rows,
                                 const quad *known, const quad *W, quad *X)
{
    quad x[PANEL];
    UNROLLED for (int c = 0; c < w; c++) x[c] = W[c];
    for (int32_t k = 0; k < t; k++, panel += w) {
        if (w == PANEL) __builtin_prefetch(panel + AHEAD);
        const quad above = known[rows ? rows[k] : k];
        UNROLLED for (int c = 0; c < w; c++) x[c] -= panel[c] * above;
    }
    UNROLLED for (int c = 0; c < w; c++) {
        UNROLLED for (int a = 0; a < c; a++) x[c] -= *panel++ * x[a];
        X[c] = x[c];
    }
    return panel;
}

VECTORISED void partition_solve(const partition *P, int32_t r, const double *L, const quad *W,
                                quad *X)
{
    const region *own = P->regions + r;
    const int32_t *rows = P->rows + own->rows;
    int32_t slot = own->first;
    for (const member *m = P->members + own->member, *last = m + own->members; m < last; m++) {
        const double *panel = L + m->values;
        const int32_t above = m->shape.rows, width = m->shape.width, end = above + width;
        if (width <= PANEL) {
#define CALL(w) solve_panel(panel, above, w, rows, X, W + slot, X + slot)
            FOR_WIDTH(width, CALL)
#undef CALL
        } else { /* its rows are read again for each panel, so they are gathered once */
            quad *list = P->work;
            for (int32_t k = 0; k < above; k++) list[k] = X[rows[k]];
            for (int32_t t = above; t < end; t += PANEL) {
#define CALL(w) panel = solve_panel(panel, t, w, NULL, list, W + slot + t - above, list + t)
                FOR_WIDTH(panel_width(t, end), CALL)
#undef CALL
            }
            for (int32_t c = 0; c < width; c++) X[slot + c] = list[above + c];
        }
        rows += above, slot += width;
    }
}
