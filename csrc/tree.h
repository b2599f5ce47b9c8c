/* The pattern of the unit triangle L in A = L D L', as a tree of supernodes.
 *
 * A supernode is a chain of columns that share their rows. Its LIST names those rows and then its
 * own columns, the last to be eliminated first. So the column at place t of a list has its entries
 * at places 0..t-1. Lists hold the caller's indices: no kernel permutes a vector.
 *
 * The columns are stored in PANELS of up to 8. The panel of w columns that starts at place t is a
 * t-by-w block by rows, then its strict triangle by columns. Supernodes are numbered and stored
 * parents first, so back-substitution reads the values once, in the order of their addresses.
 * D is a separate array, by the caller's index. */
#ifndef GMRF_TREE_H
#define GMRF_TREE_H

#include "pattern.h"

enum {
    PANEL = 8,
    SLACK = 8 /* values end with this many zeros, which a vector load may run into */
};

typedef struct {
    int32_t rows, width; /* places before its own columns, and its own columns */
} shape;

typedef struct {
    int64_t list;    /* where it starts in `index` and `relative` */
    int64_t values;  /* where it starts in the values */
    double work;     /* flops to invert its subtree */
    int32_t parent;  /* -1 at a root */
    int32_t child;   /* the child of most work, or -1 */
    int32_t sibling; /* the next child of its parent, or the next root, or -1 */
    int32_t above;   /* columns in its ancestors */
    int32_t last;    /* the step that eliminates its last column */
    int32_t span;    /* the longest list along child, child's child, ... */
} supernode;

typedef struct {
    int32_t n, count;     /* columns and supernodes */
    int32_t root;         /* the first root, or -1 */
    int32_t longest_list;
    int32_t longest_path; /* columns from a leaf to its root */
    int64_t listed, stored; /* lengths of `index`, and of the values without SLACK */
    double work;          /* flops to invert all of it */
    int64_t path_entries; /* the most entries of L on a path from a leaf to its root */
    shape *shapes;        /* [count] */
    supernode *nodes;     /* [count] */
    int32_t *index;       /* [listed] the lists */
    int32_t *relative;    /* [listed] each row's place in the parent's list */
    int32_t *owner;       /* [n] a column's supernode */
    int32_t *place;       /* [n] and its place in that list */
} tree;

/* Entries in the columns at places 0..t-1 of a dense triangle. */
static inline int64_t triangle(int64_t t) { return t * (t - 1) / 2; }

/* Where the panel that starts at place t of supernode s is stored. */
static inline int64_t panel_start(const tree *T, int32_t s, int32_t t)
{
    return T->nodes[s].values + triangle(t) - triangle(T->shapes[s].rows);
}

static inline int panel_width(int32_t t, int32_t end) { return end - t < PANEL ? end - t : PANEL; }

/* The place at which the panel that holds place t starts. */
static inline int32_t panel_of(int32_t t, int32_t rows) { return t - (t - rows) % PANEL; }

/* Whether s is a single column with no children. */
static inline int is_leaf(const tree *T, int32_t s)
{
    return T->nodes[s].child < 0 && T->shapes[s].width == 1;
}

/* The columns from the root down to j. */
static inline int32_t path_length(const tree *T, int64_t j)
{
    const int32_t s = T->owner[j];
    return T->nodes[s].above + T->place[j] - T->shapes[s].rows + 1;
}

/* Two paths agree from the root to where they part: return how far that is. */
static inline int32_t shared_length(const int32_t *a, const int32_t *b, int32_t most)
{
    int32_t least = 0;
    while (least < most) {
        const int32_t middle = least + (most - least) / 2;
        if (a[middle] == b[middle])
            least = middle + 1;
        else
            most = middle;
    }
    return least;
}

/* Which of these columns, at least one, is the farthest from its root. */
static inline int64_t deepest(const tree *T, int64_t count, const int64_t *columns)
{
    int64_t best = columns[0];
    for (int64_t e = 1; e < count; e++)
        if (path_length(T, columns[e]) > path_length(T, best)) best = columns[e];
    return best;
}

/* The place of column j in the list of s, or -1. A list runs down one path of the tree. */
static inline int32_t find_place(const tree *T, int32_t s, int64_t j)
{
    if (T->owner[j] == s) return T->place[j];
    const int32_t *list = T->index + T->nodes[s].list, length = path_length(T, j);
    int32_t at = 0;
    for (int32_t left = T->shapes[s].rows; left > 1; left -= left / 2)
        if (path_length(T, list[at + left / 2]) <= length) at += left / 2;
    return list[at] == j ? at : -1;
}

/* Run CALL(w) with the panel's width as a constant, so that its loops unroll into registers. */
#define FOR_WIDTH(width, CALL) \
    switch (width) {           \
    case 1: CALL(1); break;    \
    case 2: CALL(2); break;    \
    case 3: CALL(3); break;    \
    case 4: CALL(4); break;    \
    case 5: CALL(5); break;    \
    case 6: CALL(6); break;    \
    case 7: CALL(7); break;    \
    default: CALL(8);          \
    }

/* Build T, which must start zeroed, from an analysed pattern. Returns OK or NO_MEMORY; free T in
 * either case. */
int tree_build(tree *T, const pattern *P);
void tree_free(tree *T);

/* Overwrite place [start[n]] with where each entry's row is in the list of its column's supernode.
 * Returns OK or NO_MEMORY. */
int tree_places(const tree *T, const pattern *P, int32_t *place);

/* Overwrite position [n] with each column's place in a postorder that takes the heaviest child
 * first, so that few subtrees ever wait for their parents. `next` [count] is workspace. */
void tree_postorder(const tree *T, int32_t *next, int32_t *position);

/* A factor C with A = C C', as CHOLMOD stores it. Block b has the columns first[b]..first[b+1]),
 * the rows row[row_start[b]..row_start[b+1]), its own first, and their values by columns from
 * values[value_start[b]]. Index k there is the caller's order[k]. A CSC matrix is the case of one
 * column a block. */
typedef struct {
    int64_t count;
    const int64_t *first, *row_start, *value_start, *row;
    const int32_t *order;
    const double *values;
} blocks;

/* Overwrite L [stored + SLACK] and D [n] with the factor C. Returns OK or NO_MEMORY. */
int pack(const tree *T, const blocks *C, double *L, double *D);

/* Write L as a CSC matrix in the order of elimination, with its unit diagonal and without zeros.
 * start is [n + 1], and row and values are [stored + n]. */
void unpack(const tree *T, const pattern *P, const double *L, int64_t *start, int32_t *row,
            double *values);

#endif
