/* VECTORISED compiles a function once per instruction set, and the loader picks the best that the
 * processor has. So one binary runs on any machine of its architecture. */
#ifndef GMRF_VECTOR_H
#define GMRF_VECTOR_H

#include <stdint.h> /* defines __GLIBC__, whose loader does the picking */

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define VECTORISED
#endif

#endif
