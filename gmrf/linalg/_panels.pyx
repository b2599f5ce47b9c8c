# distutils: sources = csrc/pack.c csrc/block_solve.c csrc/update.c
# cython: boundscheck=False, wraparound=False, initializedcheck=False, auto_pickle=False
"""The binding to the kernels on A = L D L'. csrc/tree.h describes the storage."""

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer, PyCapsule_New
from libc.stdint cimport int32_t, int64_t, uint8_t

import numpy as np
from scipy.linalg import cython_blas


cdef extern from "tree.h" nogil:
    enum:
        SLACK

    ctypedef struct tree:
        int32_t n, count, longest_list, longest_path
        int64_t listed, stored, path_entries
        double work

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
    int32_t path_length(const tree *, int64_t)
    int tree_places(const tree *, const int64_t *, const int64_t *, const int64_t *, int32_t *)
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
    int forward_path(const tree *, const double *, int32_t, int32_t *, double *)
    int inverse_column(const tree *, const double *, const double *, int32_t, double *)
    int inverse_block(
        const tree *, const double *, const double *, int64_t, const int64_t *, double *
    )
    int update_factor(
        const tree *, double *, double *, int64_t, const int64_t *, const double *, double
    )

cdef extern from "forms.h" nogil:
    ctypedef struct vectors:
        int64_t count
        const int64_t *start
        const int64_t *index
        const double *values

    void find_cliques(const tree *, const vectors *, uint8_t *)
    void forms_by_lookup(
        const tree *, const double *, const double *, const vectors *, const vectors *, double *
    )
    int forms_by_paths(
        const tree *, const double *, const double *, const vectors *, const vectors *, double *
    )

cdef extern from "takahashi.h" nogil:
    ctypedef struct blas:
        void *dgemm
        void *dsyrk
        void *dtrsm

    int takahashi(
        const tree *, const double *, const double *, const blas *, int, double *, double *,
        int32_t *, int32_t *
    )

cdef extern from "multifrontal.h" nogil:
    ctypedef struct placed_triangle:
        const int64_t *start
        const int32_t *place
        const double *values

    int multifrontal(const tree *, const placed_triangle *, const blas *, int, double *, double *)

LEAST_BLOCK = BLOCK
INSTRUCTIONS = VECTOR_INSTRUCTIONS.decode()


cdef void *routine(name) except NULL:
    capsule = cython_blas.__pyx_capi__[name]
    if b", int *" not in <bytes>PyCapsule_GetName(capsule):
        raise ImportError("gmrf needs a SciPy whose cython_blas takes 32-bit integers")
    return PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))


cdef blas routines = blas(routine("dgemm"), routine("dsyrk"), routine("dtrsm"))


cdef int check(int status) except -1:
    if status:
        raise MemoryError("there is no memory left for the sparse factor's workspace")
    return 0


cdef class Tree:
    """The pattern of L, which never changes, and the memory of retired panels for the next ones."""

    cdef tree T
    cdef readonly object spare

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

    def capsule(self):
        """Lend the C tree to another extension, which must keep this object alive."""
        return PyCapsule_New(&self.T, "tree", NULL)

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

    @property
    def path_entries(self):
        return self.T.path_entries

    @property
    def work(self):
        return self.T.work

    cdef int check_pair(self, Vectors U, Vectors V) except -1:
        if U.pattern is not self or V.pattern is not self or U.V.count != V.V.count:
            raise ValueError("the vectors do not fit this analysis")
        return 0

    def look_up(
        self,
        const double[::1] diagonal,
        const double[::1] entries,
        Vectors U not None,
        Vectors V not None,
    ):
        """The caller gives vectors that are cliques together."""
        self.check_pair(U, V)
        if diagonal.shape[0] != self.T.n or entries.shape[0] != self.T.stored:
            raise ValueError("the arrays do not fit this analysis")
        forms = np.empty(U.V.count)
        cdef double[::1] out = forms
        with nogil:
            forms_by_lookup(&self.T, &diagonal[0], &entries[0], &U.V, &V.V, &out[0])
        return forms

    cdef Panels blank(self):
        values, self.spare = self.spare, None
        if values is None:
            values = np.empty(self.T.stored + SLACK)
        return Panels(self, values, np.empty(self.T.n))

    def places(self, const int64_t[::1] order, const int64_t[::1] start, const int64_t[::1] row):
        places = np.empty(row.shape[0], dtype=np.int32)
        cdef int32_t[::1] out = places
        cdef int status
        with nogil:
            status = tree_places(&self.T, &order[0], &start[0], &row[0], &out[0])
        check(status)
        return places

    def factorise(
        self,
        const int64_t[::1] start,
        const int32_t[::1] places,
        const double[::1] values,
        int threads,
    ):
        if start.shape[0] != self.T.n + 1 or values.shape[0] != places.shape[0]:
            raise ValueError("the arrays do not fit this analysis")
        cdef placed_triangle A = placed_triangle(&start[0], &places[0], &values[0])
        cdef Panels out = self.blank()
        cdef int status
        with nogil:
            status = multifrontal(&self.T, &A, &routines, threads, out.L, out.D)
        check(status)
        return out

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
        cdef Panels out = self.blank()
        cdef int status
        with nogil:
            status = pack(&self.T, &C, out.L, out.D)
        check(status)
        return out


cdef class Vectors:
    """Sparse vectors, as a CSR array's rows. The caller gives indices that are in range."""

    cdef Tree pattern
    cdef vectors V
    cdef object arrays

    def __cinit__(
        self,
        Tree pattern not None,
        const int64_t[::1] start,
        const int64_t[::1] index,
        const double[::1] values,
    ):
        cdef int64_t count = start.shape[0] - 1
        if count < 0 or not start[count] == index.shape[0] == values.shape[0]:
            raise ValueError("the arrays of the vectors do not match")
        self.pattern, self.arrays = pattern, (start, index, values)
        self.V = vectors(count, &start[0], &index[0], &values[0])

    def cliques(self):
        flags = np.empty(self.V.count, dtype=np.uint8)
        cdef uint8_t[::1] out = flags
        with nogil:
            find_cliques(&self.pattern.T, &self.V, &out[0])
        return flags.view(bool)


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
    cdef public bint retired  # once its last reader lets go, `values` may be written over

    def __cinit__(self, Tree pattern not None, values, pivots):
        cdef double[::1] L = values, D = pivots
        if L.shape[0] != pattern.T.stored + SLACK or D.shape[0] != pattern.T.n:
            raise ValueError("the arrays do not fit this analysis")
        self.pattern, self.values, self.pivots = pattern, values, pivots
        self.T, self.L, self.D = &pattern.T, &L[0], &D[0]

    def __del__(self):
        if self.retired and self.pattern is not None:
            self.pattern.spare = self.values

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

    def path(self, int32_t j):
        self.check_index(j)
        cdef int32_t length = path_length(self.T, j)
        arrays = np.empty(length, dtype=np.int32), np.empty(length)
        cdef int32_t[::1] columns = arrays[0]
        cdef double[::1] y = arrays[1]
        cdef int status
        self.readers += 1
        with nogil:
            status = forward_path(self.T, self.L, j, &columns[0], &y[0])
        self.readers -= 1
        check(status)
        return arrays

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

    def forms(self, Vectors U not None, Vectors V not None):
        self.pattern.check_pair(U, V)
        forms = np.empty(U.V.count)
        cdef double[::1] out = forms
        cdef int status
        self.readers += 1
        with nogil:
            status = forms_by_paths(self.T, self.L, self.D, &U.V, &V.V, &out[0])
        self.readers -= 1
        check(status)
        return forms

    def update(self, int64_t j, double delta):
        cdef double one = 1
        self.check_index(j)
        if self.readers:
            return False
        check(update_factor(self.T, self.L, self.D, 1, &j, &one, delta))
        return True

    def update_by(self, Vectors w not None, double alpha):
        self.pattern.check_pair(w, w)
        if w.V.count != 1 or not w.V.start[1] or not w.cliques()[0]:
            raise ValueError("an update needs one vector, on one path of the tree")
        if self.readers:
            return False
        check(update_factor(self.T, self.L, self.D, w.V.start[1], w.V.index, w.V.values, alpha))
        return True

    def invert(self, int threads, bint whole, bint named):
        cdef int64_t count = self.T.stored if whole else 0
        names = np.empty((2, count if named else 0), dtype=np.int32)
        arrays = np.empty(self.T.n), np.empty(count), *names
        cdef double[::1] diagonal = arrays[0], entries = arrays[1]
        cdef int32_t[::1] rows = arrays[2], columns = arrays[3]
        cdef int status
        self.readers += 1
        with nogil:
            status = takahashi(
                self.T, self.L, self.D, &routines, threads, &diagonal[0],
                &entries[0] if count else NULL, &rows[0] if rows.shape[0] else NULL, &columns[0]
            )
        self.readers -= 1
        check(status)
        return arrays
