/* Symbolic analysis. L(i, j) is an entry exactly when j lies on the way up the elimination tree
 * from some k with A(i, k) an entry, to i. */
#include "tree.h"

#include <string.h>

/* A chain of columns is merged while at most this share of its entries are padding. Banded and
 * three-dimensional factors need some, to have blocks wide enough for level-3 BLAS. */
static const double PADDING = 0.04;

/* Supernodes are sorted by height and shape within runs of this many columns. Neighbours in the
 * sweep are then independent and alike, which the processor overlaps and predicts, while the part
 * of the vector that they touch stays in cache. */
enum { WINDOW = 4096 };

typedef struct {
    int32_t last; /* the step that eliminates its last column */
    int32_t rows, width, height;
} chain;

/* Cut the columns into chains, and return how many. `height` [n] is workspace. */
static int32_t find_chains(int32_t n, const int32_t *parent, const int32_t *counts,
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
            zeros += (int64_t)width * (counts[j + 1] + 1 - counts[j]);
            if (zeros <= PADDING * entries) continue;
        }
        chains[count++] = (chain){j, counts[j] - 1, width, tallest};
        if (parent[j] >= 0 && height[parent[j]] <= tallest) height[parent[j]] = tallest + 1;
        width = tallest = 0;
        entries = zeros = 0;
    }
    return count;
}

static inline int32_t key(chain c, int which)
{
    return which == 0 ? c.rows : which == 1 ? c.width : c.height;
}

/* Sort by height, then width, then rows, and leave ties as they are. It is a radix sort that skips
 * the bytes on which all agree. `spare` [count] is workspace. */
static void sort_window(chain *chains, int32_t count, chain *spare)
{
    int32_t rising = 1;
    while (rising < count && chains[rising - 1].height < chains[rising].height) rising++;
    for (int which = 0; which < 3 && rising < count; which++) {
        int32_t differ = 0;
        for (int32_t s = 0; s < count; s++) differ |= key(chains[s], which) ^ key(chains[0], which);
        for (int shift = 0; differ; shift += 8, differ >>= 8) {
            int32_t next[257] = {0};
            for (int32_t s = 0; s < count; s++) next[(key(chains[s], which) >> shift & 255) + 1]++;
            for (int byte = 1; byte < 256; byte++) next[byte] += next[byte - 1];
            for (int32_t s = 0; s < count; s++)
                spare[next[key(chains[s], which) >> shift & 255]++] = chains[s];
            memcpy(chains, spare, (size_t)count * sizeof *chains);
        }
    }
}

/* Put the chains in the order of the forward sweep, which is the reverse of their numbering. */
static void sort_chains(chain *chains, int32_t count, chain *spare)
{
    for (int32_t first = 0, end = 0; first < count; first = end) {
        while (end < count && chains[end].last / WINDOW == chains[first].last / WINDOW) end++;
        sort_window(chains + first, end - first, spare);
    }
}

/* Give each supernode its storage, its columns and its parent. */
static void lay_out(tree *T, const chain *chains, const int32_t *parent, const int32_t *order)
{
    for (int32_t s = 0; s < T->count; s++) {
        const chain found = chains[T->count - 1 - s];
        const shape own = T->shapes[s] = (shape){found.rows, found.width};
        const int32_t last = found.last, length = own.rows + own.width;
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
static void fill_lists(tree *T, const pattern *P, int32_t *filled, int32_t *latest)
{
    const int32_t *order = P->order, *entry = P->column;
    const int64_t *start = P->row_start;
    for (int32_t s = 0; s < T->count; s++) filled[s] = 0, latest[s] = -1;
    for (int32_t i = T->n - 1; i >= 0; i--) {
        const int32_t row = order[i], home = T->owner[row];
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

int tree_build(tree *T, const pattern *P)
{
    const int32_t n = T->n = P->n;
    int status = NO_MEMORY;
    int32_t *work = allocate(2 * (int64_t)n, sizeof *work);
    chain *chains = allocate((int64_t)n + (n < WINDOW ? n : WINDOW), sizeof *chains);
    if (!work || !chains) goto done;

    T->count = find_chains(n, P->parent, P->counts, work, chains);
    sort_chains(chains, T->count, chains + T->count);

    T->shapes = allocate_zeros(T->count, sizeof *T->shapes);
    T->nodes = allocate_zeros(T->count, sizeof *T->nodes);
    T->owner = allocate_zeros(n, sizeof *T->owner);
    T->place = allocate_zeros(n, sizeof *T->place);
    if (!T->shapes || !T->nodes || !T->owner || !T->place) goto done;
    lay_out(T, chains, P->parent, P->order);

    T->index = allocate_zeros(T->listed, sizeof *T->index);
    T->relative = allocate_zeros(T->listed, sizeof *T->relative);
    if (!T->index || !T->relative) goto done;
    fill_lists(T, P, work, work + T->count);
    link_children(T);
    measure_paths(T, (int64_t *)work);
    status = OK;
done:
    free(work);
    free(chains);
    return status;
}

int tree_places(const tree *T, const pattern *P, int32_t *place)
{
    int32_t *where = allocate(T->n, sizeof *where);
    if (!where) return NO_MEMORY;
    for (int32_t s = 0; s < T->count; s++) {
        const int32_t *list = T->index + T->nodes[s].list, end = T->nodes[s].last + 1;
        for (int32_t k = 0; k < T->shapes[s].rows + T->shapes[s].width; k++) where[list[k]] = k;
        for (int64_t e = P->start[end - T->shapes[s].width]; e < P->start[end]; e++)
            place[e] = where[P->order[P->row[e]]];
    }
    free(where);
    return OK;
}

void tree_postorder(const tree *T, int32_t *next, int32_t *position)
{
    int32_t *columns = next; /* of each subtree, until it is known where the subtree starts */
    for (int32_t s = 0; s < T->count; s++) columns[s] = T->shapes[s].width;
    for (int32_t s = T->count - 1; s >= 0; s--)
        if (T->nodes[s].parent >= 0) columns[T->nodes[s].parent] += columns[s];
    for (int32_t s = -1; s < T->count; s++) {
        int32_t at = s < 0 ? 0 : next[s], child = s < 0 ? T->root : T->nodes[s].child;
        for (; child >= 0; child = T->nodes[child].sibling) {
            const int32_t size = columns[child];
            next[child] = at, at += size;
        }
        for (int32_t c = s < 0 ? 0 : T->shapes[s].width; c > 0; c--)
            position[T->index[T->nodes[s].list + T->shapes[s].rows + c - 1]] = at++;
    }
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
