/* VECTORISED compiles a function once per instruction set, and the loader picks the best that the
 * processor has. So one binary runs on any machine of its architecture. */
#ifndef GMRF_VECTOR_H
#define GMRF_VECTOR_H

#include <stdint.h> /* defines __GLIBC__, whose loader does the picking */

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12 && \
    !defined(__AVX2__)
#define VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default")))
#define VECTOR_INSTRUCTIONS (__builtin_cpu_supports("x86-64-v3") ? "AVX2 and FMA" : "SSE2")
#else
#define VECTORISED
#if defined(__AVX2__)
#define VECTOR_INSTRUCTIONS "AVX2"
#elif defined(__x86_64__)
#define VECTOR_INSTRUCTIONS "SSE2"
#elif defined(__aarch64__)
#define VECTOR_INSTRUCTIONS "NEON"
#else
#define VECTOR_INSTRUCTIONS "the compiler's default"
#endif
#endif

/* A helper of a VECTORISED function must be inlined to share its instruction set. */
#define INLINE static inline __attribute__((always_inline))

/* Before a loop of at most eight turns, whose arrays must become registers. */
#define UNROLLED _Pragma("GCC unroll 8")

/* In a short loop that the compiler would otherwise replace by a call of memset or memcpy. */
#define KEEP_LOOP __asm__("")

/* Four doubles, and the four that start at any address. */
typedef double quad __attribute__((vector_size(32), aligned(8), may_alias));
#define QUAD(address) (*(quad *)(address))

#endif
