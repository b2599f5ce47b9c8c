# distutils: sources = csrc/pack.c csrc/block_solve.c csrc/update.c
# cython: boundscheck=False, wraparound=False, initializedcheck=False, auto_pickle=False
"""The binding to the kernels on A = L D L'. csrc/tree.h describes the storage."""

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer
from libc.stdint cimport int32_t, int64_t

import numpy as np
from scipy.linalg import cython_blas


cdef extern from "tree.h" nogil:
    enum:
        SLACK

    ctypedef struct tree:
        int32_t n, count, longest_list, longest_path
        int64_t listed, stored

    ctypedef struct blocks:
        int64_t count
        const int64_t *first
        const int64_t *row_start
        const int64_t *value_start
        const int64_t *row
        const int64_t *order
        const double *values

    int tree_build(
        tree *, int32_t, const int64_t *, const int64_t *, const int64_t *, const int64_t *
    )
    void tree_free(tree *)
    int pack(const tree *, const blocks *, double *, double *)

cdef extern from "solve.h" nogil:
    enum:
        BLOCK
    const char *VECTOR_INSTRUCTIONS
    void solve_forward(const tree *, const double *, const double *, double *)
    void solve_backward(const tree *, const double *, double *)
    void block_forward(const tree *, const double *, const double *, double *, int64_t)
    void block_backward(const tree *, const double *, double *, int64_t)

cdef extern from "path.h" nogil:
    int inverse_column(const tree *, const double *, const double *, int32_t, double *)
    int inverse_block(
        const tree *, const double *, const double *, int64_t, const int64_t *, double *
    )
    int update_diagonal(const tree *, double *, double *, int32_t, double)

cdef extern from "takahashi.h" nogil:
    ctypedef struct blas:
        void *dgemm
        void *dtrsm

    int takahashi(
        const tree *, const double *, const double *, const blas *, int, double *, double *,
        int32_t *, int32_t *
    )

LEAST_BLOCK = BLOCK
INSTRUCTIONS = VECTOR_INSTRUCTIONS.decode()


cdef void *routine(name) except NULL:
    capsule = cython_blas.__pyx_capi__[name]
    if b", int *" not in <bytes>PyCapsule_GetName(capsule):
        raise ImportError("gmrf needs a SciPy whose cython_blas takes 32-bit integers")
    return PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))


cdef blas routines = blas(routine("dgemm"), routine("dtrsm"))


cdef int check(int status) except -1:
    if status:
        raise MemoryError("there is no memory left for the sparse factor's workspace")
    return 0


cdef class Tree:
    """The pattern of L. It never changes."""

    cdef tree T

    def __cinit__(
        self,
        const int64_t[::1] order,
        const int64_t[::1] counts,
        const int64_t[::1] start,
        const int64_t[::1] entry,
    ):
        cdef int status
        with nogil:
            status = tree_build(
                &self.T, <int32_t>order.shape[0], &order[0], &counts[0], &start[0], &entry[0]
            )
        check(status)

    def __dealloc__(self):
        tree_free(&self.T)

    @property
    def stored(self):
        return self.T.stored

    @property
    def listed(self):
        return self.T.listed

    @property
    def longest_list(self):
        return self.T.longest_list

    @property
    def longest_path(self):
        return self.T.longest_path

    def pack(
        self,
        const int64_t[::1] first,
        const int64_t[::1] row_start,
        const int64_t[::1] value_start,
        const int64_t[::1] row,
        const int64_t[::1] order,
        const double[::1] values,
    ):
        cdef blocks C = blocks(
            first.shape[0] - 1, &first[0], &row_start[0], &value_start[0], &row[0], &order[0],
            &values[0]
        )
        cdef Panels out = Panels(self, np.empty(self.T.stored + SLACK), np.empty(self.T.n))
        cdef int status
        with nogil:
            status = pack(&self.T, &C, out.L, out.D)
        check(status)
        return out


cdef class Panels:
    """The numbers of L and D.

    `readers` counts the calls that are reading them without the GIL. `update` holds the GIL
    throughout, so it is safe on panels that have no readers.
    """

    cdef readonly Tree pattern
    cdef const tree *T
    cdef double *L
    cdef double *D
    cdef readonly object values, pivots
    cdef int readers

    def __cinit__(self, Tree pattern not None, values, pivots):
        cdef double[::1] L = values, D = pivots
        if L.shape[0] != pattern.T.stored + SLACK or D.shape[0] != pattern.T.n:
            raise ValueError("the arrays do not fit this analysis")
        self.pattern, self.values, self.pivots = pattern, values, pivots
        self.T, self.L, self.D = &pattern.T, &L[0], &D[0]

    cdef int check_index(self, int64_t j) except -1:
        if not 0 <= j < self.T.n:
            raise IndexError(f"index {j} is out of range")
        return 0

    def copy(self):
        self.readers += 1
        try:
            return Panels(self.pattern, self.values.copy(), self.pivots.copy())
        finally:
            self.readers -= 1

    def solve(self, double[:, ::1] X, bint forward):
        cdef int64_t k = X.shape[1]
        if X.shape[0] != self.T.n or (k != 1 and k < BLOCK):
            raise ValueError("the right-hand sides do not fit this factor")
        self.readers += 1
        with nogil:
            if k == 1:
                if forward:
                    solve_forward(self.T, self.L, self.D, &X[0, 0])
                solve_backward(self.T, self.L, &X[0, 0])
            else:
                if forward:
                    block_forward(self.T, self.L, self.D, &X[0, 0], k)
                block_backward(self.T, self.L, &X[0, 0], k)
        self.readers -= 1

    def column(self, int32_t j):
        self.check_index(j)
        column = np.empty(self.T.n)
        cdef double[::1] x = column
        cdef int status
        self.readers += 1
        with nogil:
            status = inverse_column(self.T, self.L, self.D, j, &x[0])
        self.readers -= 1
        check(status)
        return column

    def block(self, const int64_t[::1] indices):
        cdef int64_t a, m = indices.shape[0]
        for a in range(m):
            self.check_index(indices[a])
        block = np.empty((m, m))
        cdef double[:, ::1] out = block
        cdef int status
        self.readers += 1
        with nogil:
            status = inverse_block(self.T, self.L, self.D, m, &indices[0], &out[0, 0])
        self.readers -= 1
        check(status)
        return block

    def variance(self, int64_t j):
        cdef double entry
        self.check_index(j)
        check(inverse_block(self.T, self.L, self.D, 1, &j, &entry))
        return entry

    def update(self, int32_t j, double delta):
        self.check_index(j)
        if self.readers:
            return False
        check(update_diagonal(self.T, self.L, self.D, j, delta))
        return True

    def invert(self, int threads, bint whole):
        cdef int64_t count = self.T.stored if whole else 0
        arrays = np.empty(self.T.n), np.empty(count), *np.empty((2, count), dtype=np.int32)
        cdef double[::1] diagonal = arrays[0], entries = arrays[1]
        cdef int32_t[::1] rows = arrays[2], columns = arrays[3]
        cdef int status
        self.readers += 1
        with nogil:
            status = takahashi(
                self.T, self.L, self.D, &routines, threads, &diagonal[0],
                &entries[0] if count else NULL, &rows[0], &columns[0]
            )
        self.readers -= 1
        check(status)
        return arrays
