# cython: boundscheck=False, wraparound=False, auto_pickle=False
"""The binding to the Woodbury kernels. csrc/woodbury.h defines U, W and P."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport int64_t

import numpy as np


cdef extern from "woodbury.h" nogil:
    void woodbury_combine(int64_t, int64_t, const double **, const double *, double *)
    void woodbury_extend(int64_t, int64_t, double *, double *, const double *, const double *)
    void woodbury_update(int64_t, int64_t, double *, double *, int64_t, double)


cdef class Column:
    """A row of U, with its address ready for C."""

    cdef readonly object values
    cdef const double *address
    cdef int64_t n

    def __cinit__(self, values):
        cdef const double[::1] view = values
        self.values, self.address, self.n = values, &view[0], view.shape[0]

    def __reduce__(self):
        return Column, (self.values,)


def combine(tuple columns not None, const double[::1] weights, int64_t n):
    cdef int64_t i, m = weights.shape[0]
    if m > len(columns):
        raise ValueError("there are more weights than columns")
    total = np.empty(n)
    cdef double[::1] out = total
    cdef const double **U = <const double **>PyMem_Malloc((m + 1) * sizeof(double *))
    if U == NULL:
        raise MemoryError()
    try:
        for i in range(m):
            if columns[i] is None or (<Column?>columns[i]).n != n:
                raise ValueError("the columns differ in length")
            U[i] = (<Column>columns[i]).address
        with nogil:
            woodbury_combine(m, n, U, &weights[0], &out[0])
    finally:
        PyMem_Free(U)
    return total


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
