/* VECTORISED compiles a function once per instruction set, and the loader picks the best that the
 * processor has. So one binary runs on any machine of its architecture. */
#ifndef GMRF_VECTOR_H
#define GMRF_VECTOR_H

#include <stdint.h> /* defines __GLIBC__, whose loader does the picking */

/* Before version 19, Clang gives the picker a name that other files cannot call. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__AVX2__) && \
    (defined(__clang__) ? __clang_major__ >= 19 : __GNUC__ >= 12)
#define VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#define VECTOR_INSTRUCTIONS                                 \
    (__builtin_cpu_supports("x86-64-v4")   ? "AVX-512"      \
     : __builtin_cpu_supports("x86-64-v3") ? "AVX2 and FMA" \
                                           : "SSE2")
#else
#define VECTORISED
#if defined(__AVX512F__)
#define VECTOR_INSTRUCTIONS "AVX-512"
#elif defined(__AVX2__)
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

/* The longest loops keep their sums in packets, of which PACKETS make a quad. NEON's registers hold two
 * doubles, and GCC would leave a quad in memory there. */
#ifdef __x86_64__
enum { LANES = 4 };
#else
enum { LANES = 2 };
#endif
enum { PACKETS = 4 / LANES };
typedef double packet __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
#define PACKET(address, k) (((packet *)(address))[k])

#ifdef __clang__
#define SHUFFLE __builtin_shufflevector
#else
typedef int64_t choice __attribute__((vector_size(32)));
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (choice){__VA_ARGS__})
#endif

/* Exchange the rows and the columns of four quads. */
INLINE void transpose(quad *x)
{
    const quad a = SHUFFLE(x[0], x[1], 0, 4, 2, 6), b = SHUFFLE(x[0], x[1], 1, 5, 3, 7);
    const quad c = SHUFFLE(x[2], x[3], 0, 4, 2, 6), d = SHUFFLE(x[2], x[3], 1, 5, 3, 7);
    x[0] = SHUFFLE(a, c, 0, 1, 4, 5), x[1] = SHUFFLE(b, d, 0, 1, 4, 5);
    x[2] = SHUFFLE(a, c, 2, 3, 6, 7), x[3] = SHUFFLE(b, d, 2, 3, 6, 7);
}

/* out(lane, c) = x[c][lane], for c < w and the lanes below `count`. It spoils x. */
INLINE void store_transposed(quad *x, const int w, int count, double *out, int64_t stride)
{
    UNROLLED for (int c = 0; c + 4 <= w; c += 4) transpose(x + c);
    UNROLLED for (int lane = 0; lane < 4; lane++, out += stride) {
        if (lane == count) break;
        UNROLLED for (int c = 0; c + 4 <= w; c += 4) QUAD(out + c) = x[c + lane];
        UNROLLED for (int c = w & ~3; c < w; c++) out[c] = x[c][lane];
    }
}

#endif
