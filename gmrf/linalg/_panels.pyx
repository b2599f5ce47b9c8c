# distutils: sources = csrc/pack.c csrc/block_solve.c csrc/update.c
# cython: boundscheck=False, wraparound=False, initializedcheck=False, auto_pickle=False
"""The binding to the kernels on A = L D L'. csrc/tree.h describes the storage."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer, PyCapsule_New
from libc.stdlib cimport free

import numpy as np
from scipy.linalg import cython_blas

cdef object empty = np.empty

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


cdef double *doubles(array, int64_t length) except? NULL:
    """Return an array's address. On a small matrix, a memoryview costs as much as the work."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef double *address = <double *>view.buf
    cdef bint fits = view.len == 8 * length and view.itemsize == 8
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError("the arrays do not fit this analysis")
    return address


cdef class Tree:
    """The pattern of L, which never changes, and the memory of retired panels for the next ones."""

    cdef tree T
    cdef object owner  # of P
    cdef const pattern *P
    cdef int32_t *places
    cdef readonly object spare

    def __cinit__(self, analysed):
        self.owner = analysed
        self.P = <pattern *>PyCapsule_GetPointer(analysed.capsule(), "pattern")
        cdef int status
        with nogil:
            status = tree_build(&self.T, self.P)
        analysed.trim()
        with nogil:
            self.places = <int32_t *>allocate(self.P.start[self.P.n], sizeof(int32_t))
            status = status or not self.places or tree_places(&self.T, self.P, self.places)
        check(status)

    def __dealloc__(self):
        tree_free(&self.T)
        free(self.places)

    cdef placed_triangle placed(self, values) except *:
        return placed_triangle(self.P.start, self.places, doubles(values, self.P.start[self.P.n]))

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

    def postorder(self):
        cdef int32_t[:, ::1] arrays = empty((2, self.T.n), np.int32)
        tree_postorder(&self.T, &arrays[0, 0], &arrays[1, 0])
        return arrays.base[1]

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
        forms = empty(U.V.count)
        cdef double[::1] out = forms
        with nogil:
            forms_by_lookup(&self.T, &diagonal[0], &entries[0], &U.V, &V.V, &out[0])
        return forms

    cdef Panels blank(self):
        values, self.spare = self.spare, None
        if values is None:
            values = empty(self.T.stored + SLACK)
        return Panels(self, values, empty(self.T.n))

    def factorise(self, values, int threads):
        cdef placed_triangle A = self.placed(values)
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
        const double[::1] values,
    ):
        cdef blocks C = blocks(
            first.shape[0] - 1, &first[0], &row_start[0], &value_start[0], &row[0], self.P.order,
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
        flags = empty(self.V.count, dtype=np.uint8)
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
        self.pattern, self.values, self.pivots, self.T = pattern, values, pivots, &pattern.T
        self.L, self.D = doubles(values, self.T.stored + SLACK), doubles(pivots, self.T.n)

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

    def doubt(self, values):
        """Return the row of a failed pivot or -1, and `scaled_draw`'s sum or else 0."""
        cdef const pattern *P = self.pattern.P
        cdef double *A = self.pattern.placed(values).values
        cdef double *work = <double *>allocate(P.n, sizeof(double))
        cdef int32_t failed = -1
        cdef double trace = 0
        check(not work)
        with nogil:
            failed = failed_pivot(P, self.D)
            if failed < 0 and not is_dominant(P, A, work):
                trace = scaled_draw(self.T, P, A, self.L, self.D, work)
        free(work)
        return failed, trace

    def unpack(self):
        cdef int64_t most = self.T.stored + self.T.n + 1
        arrays = empty(most), empty(most, np.int32), empty(self.T.n + 1, np.int64)
        cdef double[::1] values = arrays[0]
        cdef int32_t[::1] row = arrays[1]
        cdef int64_t[::1] start = arrays[2]
        with nogil:
            unpack(self.T, self.pattern.P, self.L, &start[0], &row[0], &values[0])
        return arrays[0][: start[self.T.n]], arrays[1][: start[self.T.n]], arrays[2]

    def solve(self, double[:, ::1] X, bint forward, bint backward=True):
        cdef int64_t k = X.shape[1]
        if X.shape[0] != self.T.n or (k != 1 and k < BLOCK):
            raise ValueError("the right-hand sides do not fit this factor")
        self.readers += 1
        with nogil:
            if forward and k == 1:
                solve_forward(self.T, self.L, self.D, &X[0, 0])
            elif forward:
                block_forward(self.T, self.L, self.D, &X[0, 0], k)
            if backward and k == 1:
                solve_backward(self.T, self.L, &X[0, 0])
            elif backward:
                block_backward(self.T, self.L, &X[0, 0], k)
        self.readers -= 1

    def path(self, int32_t j):
        self.check_index(j)
        cdef int32_t length = path_length(self.T, j)
        arrays = empty(length, dtype=np.int32), empty(length)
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
        column = empty(self.T.n)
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
        block = empty((m, m))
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
        forms = empty(U.V.count)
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

    def invert(self, int threads, what):
        """Return the diagonal, and then whatever `what` names in analysis.invert."""
        cdef int64_t count = self.T.stored
        cdef placed_triangle A
        cdef int32_t[:, ::1] names
        cdef int status
        arrays = [empty(self.T.n)]
        cdef selection out = selection(doubles(arrays[0], self.T.n), NULL, NULL, NULL, NULL)
        if what == "values":
            arrays.append(empty(self.pattern.P.start[self.T.n]))
            A = self.pattern.placed(arrays[1])
            out.placed = &A
        elif what != "diagonal":
            arrays.append(empty(count))
            out.entries = doubles(arrays[1], count)
        if what == "coordinates":
            names = empty((2, count), np.int32)
            arrays.extend(names.base)
            out.rows, out.columns = &names[0, 0], &names[1, 0]
        self.readers += 1
        with nogil:
            status = takahashi(self.T, self.L, self.D, &routines, threads, out)
        self.readers -= 1
        check(status)
        return arrays
