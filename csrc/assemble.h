/* From a caller's entries to the lower triangle of the permuted matrix. That triangle is stored by
 * columns with sorted rows, each column's diagonal first: row[start[j]..start[j+1]). */
#ifndef GMRF_ASSEMBLE_H
#define GMRF_ASSEMBLE_H

#include <stdint.h>

/* For each of `count` entries (rows[e], columns[e]), already permuted and in range, write twice its
 * place in the triangle to slots[e], plus 1 if it lies above the diagonal. Returns 0 if some entry
 * has no place, and otherwise 1. */
int locate_entries(const int64_t *start, const int64_t *row, int64_t count, const int64_t *rows,
                   const int64_t *columns, int64_t *slots);

/* Overwrite values [start[n]] with the mean of the two triangles, adding entries that repeat.
 * above [start[n]] is workspace. Returns -1, or the first place where a sum is not finite or the
 * triangles differ by more than `tolerance` on the scale of their diagonal entries. There `values`
 * and `above` hold the two sums. The slots have 32 bits if `narrow`, and otherwise 64. */
int64_t assemble(int64_t n, const int64_t *start, const int64_t *row, int64_t count,
                 const void *slots, int narrow, const double *data, double tolerance,
                 double *above, double *values);

/* Whether every diagonal entry, less this share of itself, outweighs the rest of its row. sums [n]
 * is workspace. */
int is_dominant(int64_t n, const int64_t *start, const int64_t *row, const double *values,
                double share, double *sums);

#endif
