/* What the factorisation and the inverse share: memory for fronts, and a number of threads. */
#include "front.h"

#include "pool.h"

enum { CACHE_LINE = 64 };

static const double LEAST_SHARE = 2e7; /* flops that are worth starting a thread for */

/* The doubles start as zeros, because vectors overrun into them. */
double *reserve(buffer *B, int64_t size)
{
    if (size <= B->size) return B->memory;
    const size_t bytes = (size_t)size * sizeof(double);
    const size_t alignment = bytes >= HUGE_PAGE ? HUGE_PAGE : CACHE_LINE;
    free(B->allocation);
    char *allocation = calloc(bytes + alignment, 1);
    *B = (buffer){allocation, NULL, -1};
    if (!allocation) return NULL;
    B->memory = (double *)(allocation + -(uintptr_t)allocation % alignment);
    B->size = size;
    return on_huge_pages(B->memory, bytes);
}

void release(buffer *nested)
{
    for (int depth = 0; depth < DEEPEST && nested[depth].size; depth++) free(nested[depth].allocation);
}

int useful_threads(const tree *T, int threads)
{
    if (threads > T->work / LEAST_SHARE) threads = (int)(T->work / LEAST_SHARE);
    return threads < 1 ? 1 : threads > MOST_THREADS ? MOST_THREADS : threads;
}
