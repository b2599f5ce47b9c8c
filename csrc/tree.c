/* Symbolic analysis. L(i, j) is an entry exactly when j lies on the way up the elimination tree
 * from some k with A(i, k) an entry, to i. */
#include "tree.h"

#include <stdlib.h>

/* A chain of columns is merged while at most this share of its entries are padding. Banded and
 * three-dimensional factors need some, to have blocks wide enough for level-3 BLAS. */
static const double PADDING = 0.04;

/* Supernodes are sorted by height and shape within runs of this many columns. Neighbours in the
 * sweep are then independent and alike, which the processor overlaps and predicts, while the part
 * of the vector that they touch stays in cache. */
enum { WINDOW = 4096 };

typedef struct {
    int32_t last, window, height; /* `last` is the step that eliminates its last column */
    shape shape;
} chain;

static void *array(int64_t length, size_t item) { return calloc((size_t)length + 1, item); }

/* Liu's algorithm, with `ancestor` as a short cut up the tree built so far. */
static void elimination_tree(int32_t n, const int64_t *start, const int64_t *entry,
                             int32_t *parent, int32_t *ancestor)
{
    for (int32_t i = 0; i < n; i++) {
        parent[i] = ancestor[i] = -1;
        for (int64_t e = start[i]; e < start[i + 1]; e++)
            for (int32_t j = (int32_t)entry[e], next; j != -1 && j != i; j = next) {
                next = ancestor[j];
                ancestor[j] = i;
                if (next == -1) parent[j] = i;
            }
    }
}

/* Cut the columns into chains, and return how many. `height` [n] is workspace. */
static int32_t find_chains(int32_t n, const int32_t *parent, const int64_t *counts,
                           int32_t *height, chain *chains)
{
    int32_t count = 0, width = 0, tallest = 0;
    int64_t entries = 0, zeros = 0;
    for (int32_t j = 0; j < n; j++) height[j] = 0;
    for (int32_t j = 0; j < n; j++) {
        width++;
        entries += counts[j];
        if (height[j] > tallest) tallest = height[j];
        if (parent[j] == j + 1) {
            zeros += width * (counts[j + 1] + 1 - counts[j]);
            if (zeros <= PADDING * entries) continue;
        }
        chains[count++] = (chain){j, j / WINDOW, tallest, {(int32_t)counts[j] - 1, width}};
        if (parent[j] >= 0 && height[parent[j]] <= tallest) height[parent[j]] = tallest + 1;
        width = tallest = 0;
        entries = zeros = 0;
    }
    return count;
}

static int sweep_order(const void *left, const void *right)
{
    const chain *a = left, *b = right;
    if (a->window != b->window) return b->window - a->window;
    if (a->height != b->height) return b->height - a->height;
    if (a->shape.width != b->shape.width) return b->shape.width - a->shape.width;
    if (a->shape.rows != b->shape.rows) return b->shape.rows - a->shape.rows;
    return b->last - a->last;
}

/* Give each supernode its storage, its columns and its parent. */
static void lay_out(tree *T, const chain *chains, const int32_t *parent, const int64_t *order)
{
    for (int32_t s = 0; s < T->count; s++) {
        const shape own = T->shapes[s] = chains[s].shape;
        const int32_t last = chains[s].last, length = own.rows + own.width;
        supernode *node = T->nodes + s;
        *node = (supernode){T->listed, T->stored, 0, -1, -1, -1, 0, last, length};
        if (parent[last] >= 0) {
            node->parent = T->owner[order[parent[last]]];
            node->above = T->nodes[node->parent].above + T->shapes[node->parent].width;
        }
        for (int32_t c = 0; c < own.width; c++) {
            T->owner[order[last - c]] = s;
            T->place[order[last - c]] = own.rows + c;
        }
        T->listed += length;
        T->stored += triangle(length) - triangle(own.rows);
        if (length > T->longest_list) T->longest_list = length;
        if (node->above + own.width > T->longest_path) T->longest_path = node->above + own.width;
    }
}

/* Append each row, last first, to the lists of the supernodes that have it. */
static void fill_lists(tree *T, const int64_t *order, const int64_t *start, const int64_t *entry,
                       int32_t *filled, int32_t *latest)
{
    for (int32_t s = 0; s < T->count; s++) filled[s] = 0, latest[s] = -1;
    for (int32_t i = T->n - 1; i >= 0; i--) {
        const int32_t row = (int32_t)order[i], home = T->owner[row];
        T->index[T->nodes[home].list + T->place[row]] = row;
        latest[home] = i;
        for (int64_t e = start[i]; e < start[i + 1]; e++)
            for (int32_t s = T->owner[order[entry[e]]]; latest[s] != i; s = T->nodes[s].parent) {
                const int32_t up = T->nodes[s].parent;
                const int64_t at = T->nodes[s].list + filled[s]++;
                T->index[at] = row;
                T->relative[at] = up == home ? T->place[row] : filled[up] - (latest[up] == i);
                latest[s] = i;
            }
    }
}

/* Sum the work of subtrees, and link each supernode's children with the heaviest first. */
static void link_children(tree *T)
{
    T->root = -1;
    for (int32_t s = T->count - 1; s >= 0; s--) {
        supernode *node = T->nodes + s;
        const double r = T->shapes[s].rows, m = r + T->shapes[s].width;
        const double overhead = 400; /* what visiting a supernode costs, as flops */
        node->work += 2 * (m * m * m - r * r * r) / 3 + overhead;
        if (node->child >= 0 && T->nodes[node->child].span > node->span)
            node->span = T->nodes[node->child].span;
        int32_t *link = node->parent < 0 ? &T->root : &T->nodes[node->parent].child;
        if (*link >= 0 && T->nodes[*link].work > node->work) link = &T->nodes[*link].sibling;
        node->sibling = *link;
        *link = s;
        *(node->parent < 0 ? &T->work : &T->nodes[node->parent].work) += node->work;
    }
}

/* `above` [count] is workspace. */
static void measure_paths(tree *T, int64_t *above)
{
    for (int32_t s = 0; s < T->count; s++) {
        const int32_t rows = T->shapes[s].rows, up = T->nodes[s].parent;
        above[s] = (up < 0 ? 0 : above[up]) + triangle(rows + T->shapes[s].width + 1) -
                   triangle(rows + 1);
        if (above[s] > T->path_entries) T->path_entries = above[s];
    }
}

int tree_build(tree *T, int32_t n, const int64_t *order, const int64_t *counts,
               const int64_t *start, const int64_t *entry)
{
    int status = NO_MEMORY;
    int32_t *parent = array(n, sizeof *parent), *work = array(n, sizeof *work);
    chain *chains = array(n, sizeof *chains);
    if (!parent || !work || !chains) goto done;

    elimination_tree(n, start, entry, parent, work);
    T->n = n;
    T->count = find_chains(n, parent, counts, work, chains);
    qsort(chains, (size_t)T->count, sizeof *chains, sweep_order);

    T->shapes = array(T->count, sizeof *T->shapes);
    T->nodes = array(T->count, sizeof *T->nodes);
    T->owner = array(n, sizeof *T->owner);
    T->place = array(n, sizeof *T->place);
    if (!T->shapes || !T->nodes || !T->owner || !T->place) goto done;
    lay_out(T, chains, parent, order);

    T->index = array(T->listed, sizeof *T->index);
    T->relative = array(T->listed, sizeof *T->relative);
    if (!T->index || !T->relative) goto done;
    fill_lists(T, order, start, entry, parent, work);
    link_children(T);
    measure_paths(T, (int64_t *)chains);
    status = OK;
done:
    free(parent);
    free(work);
    free(chains);
    return status;
}

int tree_places(const tree *T, const int64_t *order, const int64_t *start, const int64_t *row,
                int32_t *place)
{
    int32_t *where = array(T->n, sizeof *where);
    if (!where) return NO_MEMORY;
    for (int32_t s = 0; s < T->count; s++) {
        const int32_t *list = T->index + T->nodes[s].list, end = T->nodes[s].last + 1;
        for (int32_t k = 0; k < T->shapes[s].rows + T->shapes[s].width; k++) where[list[k]] = k;
        for (int64_t e = start[end - T->shapes[s].width]; e < start[end]; e++)
            place[e] = where[order[row[e]]];
    }
    free(where);
    return OK;
}

void tree_free(tree *T)
{
    free(T->shapes);
    free(T->nodes);
    free(T->index);
    free(T->relative);
    free(T->owner);
    free(T->place);
    *T = (tree){0};
}
