/* Arrays that `free` releases. Each has one item to spare, so none is empty. */
#ifndef GMRF_ALLOCATE_H
#define GMRF_ALLOCATE_H

#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { OK = 0, NO_MEMORY = 1 };
enum { HUGE_PAGE = 1 << 21 };

/* The first touch of a page costs more than most uses of it. Huge pages save most of that. */
static inline void *on_huge_pages(void *memory, size_t bytes)
{
#ifdef MADV_HUGEPAGE
    const size_t before = -(uintptr_t)memory % HUGE_PAGE;
    if (memory && bytes >= before + HUGE_PAGE)
        madvise((char *)memory + before, bytes - before, MADV_HUGEPAGE);
#endif
    return memory;
}

static inline void *allocate(int64_t length, size_t item)
{
    return on_huge_pages(malloc(((size_t)length + 1) * item), (size_t)length * item);
}

static inline void *allocate_zeros(int64_t length, size_t item)
{
    return on_huge_pages(calloc((size_t)length + 1, item), (size_t)length * item);
}

#endif
