/* Nested dissection of points on an integer lattice, whose neighbours differ by 1 on one axis. */
#ifndef GMRF_DISSECT_H
#define GMRF_DISSECT_H

#include <stddef.h>
#include <stdint.h>

/* Overwrite order [n] with the points of a box in their order of elimination. A point is its index
 * in C order. The box has sides [axes], whose product is n. Each of the `count` rows of normals
 * [count * axes] is a direction to cut across, with entries -1, 0 or 1.
 * Returns 0, or 1 if there is no memory. */
int dissect(int32_t n, int axes, const int32_t *sides, int count, const int32_t *normals,
            int64_t *order);

/* The same for any points. columns [(axes + 1) * n] holds each of their coordinates and then their
 * names, and all are permuted into that order. No direction has more than `levels` levels.
 * Cuts are at multiples of `grain`, a power of 2, or of the greatest that fits in a region. */
int dissect_points(int32_t n, int axes, int32_t *columns, size_t levels, int count,
                   const int32_t *normals, int grain);

#endif
