/* Where a caller's entries lie, in one of SciPy's formats. They may be unsorted, and may repeat. */
#ifndef GMRF_LAYOUT_H
#define GMRF_LAYOUT_H

#include <stdint.h>

/* An array whose integers have 64 bits if `wide`, and otherwise 32. */
typedef struct {
    void *items;
    int wide;
} integers;

static inline int64_t item(integers array, int64_t k)
{
    return array.wide ? ((int64_t *)array.items)[k] : ((int32_t *)array.items)[k];
}

static inline void set_item(integers array, int64_t k, int64_t value)
{
    if (array.wide)
        ((int64_t *)array.items)[k] = value;
    else
        ((int32_t *)array.items)[k] = (int32_t)value;
}

enum { COO, CSC, CSR };
enum { UPPER = -1, BOTH = 0, LOWER = 1 };

typedef struct {
    int32_t n;
    int64_t count;
    int format, triangle;   /* entries outside the triangle are passed over */
    integers first, second; /* the rows and columns [count], or indptr [n + 1] and indices */
} layout;

/* Run the statement for each entry e in the triangle of A, with its row i and its column j. */
#define FOR_ENTRIES(A, ...)                                                          \
    for (int64_t e = 0, run = 0; e < (A).count; run++) {                             \
        const int64_t major = (A).format == COO ? item((A).first, e) : run;          \
        const int64_t end = (A).format == COO ? e + 1 : item((A).first, run + 1);    \
        for (; e < end; e++) {                                                       \
            const int64_t minor = item((A).second, e);                               \
            const int64_t i = (A).format == CSC ? minor : major, j = major + minor - i; \
            if ((i - j) * (A).triangle >= 0) {                                       \
                __VA_ARGS__;                                                         \
            }                                                                        \
        }                                                                            \
    }

/* Whether indptr rises from 0 to the count. */
static inline int is_rising(layout A)
{
    int rising = item(A.first, 0) == 0 && item(A.first, A.n) == A.count;
    for (int32_t j = 0; j < A.n; j++) rising &= item(A.first, j) <= item(A.first, j + 1);
    return rising;
}

/* Whether these `count` indices all lie in 0..n-1. */
static inline int is_in_range(integers indices, int64_t count, int32_t n)
{
    int outside = 0;
    if (indices.wide)
        for (int64_t e = 0; e < count; e++) outside |= ((uint64_t *)indices.items)[e] >= (uint64_t)n;
    else
        for (int64_t e = 0; e < count; e++) outside |= ((uint32_t *)indices.items)[e] >= (uint32_t)n;
    return !outside;
}

#endif
