# cython: boundscheck=False, wraparound=False, auto_pickle=False
"""The binding to the Woodbury kernels. csrc/woodbury.h defines the paths, W and P."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport int32_t, int64_t

import numpy as np


cdef extern from "woodbury.h" nogil:
    ctypedef struct path:
        int32_t length
        const int32_t *columns
        const double *y
        const double *scaled

    void woodbury_combine(int64_t, const path *, const double *, double *)
    void woodbury_entries(int64_t, const path *, const path *, double *)
    void woodbury_extend(int64_t, int64_t, double *, double *, const double *, const double *)
    void woodbury_update(int64_t, int64_t, double *, double *, int64_t, double)

Column = np.asarray  # what pickles of version 1.0 name, for a whole column of A^-1


cdef class Path:
    """A point's path, with its addresses ready for C."""

    cdef tuple arrays
    cdef path P
    cdef int64_t reach  # above its largest column

    def __cinit__(self, columns, y, scaled):
        cdef const int32_t[::1] places = columns
        cdef const double[::1] plain = y, divided = scaled
        cdef int32_t k
        if not 0 < places.shape[0] == plain.shape[0] == divided.shape[0]:
            raise ValueError("the arrays of a path differ in length")
        self.arrays = columns, y, scaled
        self.P = path(<int32_t>places.shape[0], &places[0], &plain[0], &divided[0])
        for k in range(self.P.length):
            if places[k] < 0:
                raise ValueError("a path has a negative column")
            self.reach = max(self.reach, <int64_t>places[k] + 1)

    def __reduce__(self):
        return Path, self.arrays


cdef path *gather(tuple paths, int64_t m, int64_t n) except NULL:
    """Return the first m paths, in memory that the caller frees."""
    cdef int64_t i
    if m > len(paths):
        raise ValueError("there are more weights than paths")
    for i in range(m):
        if paths[i] is None or (<Path?>paths[i]).reach > n:
            raise ValueError("a path does not fit this factor")
    cdef path *held = <path *>PyMem_Malloc((m + 1) * sizeof(path))
    if held == NULL:
        raise MemoryError()
    for i in range(m):
        held[i] = (<Path>paths[i]).P
    return held


def combine(tuple paths not None, const double[::1] weights, int64_t n):
    total = np.zeros(n)
    cdef double[::1] x = total
    cdef path *held = gather(paths, weights.shape[0], n)
    with nogil:
        woodbury_combine(weights.shape[0], held, &weights[0], &x[0])
    PyMem_Free(held)
    return total


def entries(tuple paths not None, Path other not None):
    cdef int64_t m = len(paths)
    found = np.empty(m)
    cdef double[::1] out = found
    cdef path *held = gather(paths, m, 2**31)
    with nogil:
        woodbury_entries(m, held, &other.P, &out[0])
    PyMem_Free(held)
    return found


cdef int check(double[:, :, ::1] WP, int64_t m) except -1:
    if WP.shape[0] != 2 or WP.shape[1] != WP.shape[2] or not 0 < m <= WP.shape[1]:
        raise ValueError("W and P have no room for that many points")
    return 0


def extend(double[:, :, ::1] WP, const double[::1] change, const double[::1] u):
    check(WP, u.shape[0])
    if u.shape[0] != change.shape[0] + 1:
        raise ValueError("u must have an entry for each held point and one more")
    woodbury_extend(change.shape[0], WP.shape[2], &WP[0, 0, 0], &WP[1, 0, 0], &change[0], &u[0])


def update(double[:, :, ::1] WP, int64_t m, int64_t k, double delta):
    check(WP, m)
    if not 0 <= k < m:
        raise IndexError("that point is not held")
    woodbury_update(m, WP.shape[2], &WP[0, 0, 0], &WP[1, 0, 0], k, delta)
