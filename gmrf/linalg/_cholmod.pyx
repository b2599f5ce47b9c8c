# cython: boundscheck=False, wraparound=False, auto_pickle=False
"""The binding to CHOLMOD, and to the pattern that it analyses.

Arrays are taken by their addresses, since on a small matrix a memoryview costs as much as the work.
The caller gives them contiguous, and of the types that the stubs name.
"""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.pycapsule cimport PyCapsule_New

import os

import numpy as np

cdef object empty = np.empty, INT32 = np.dtype(np.int32), INT64 = np.dtype(np.int64)

# With more entries than this, places need 64 bits: AMD's workspace is several times as long.
MOST_NARROW = 1 << 27


def version():
    cdef int parts[3]
    cholmod_l_version(parts)
    return parts[0], parts[1], parts[2]


def blas_file():
    cdef bytes name = cholesky_blas_file()
    return os.path.realpath(os.fsdecode(name)) if name else ""


if version()[0] != CHOLMOD_MAIN_VERSION:
    raise ImportError(
        f"gmrf was built for CHOLMOD {CHOLMOD_MAIN_VERSION} but has loaded {version()[0]}. "
        "Reinstall it, with SUITESPARSE_PREFIX naming the SuiteSparse to use."
    )
cholesky_initialise()


cdef check(int status):
    if status == CHOLMOD_OUT_OF_MEMORY or status == CHOLMOD_TOO_LARGE:
        raise MemoryError("CHOLMOD ran out of memory")
    if status == CHOLMOD_NOT_INSTALLED:
        raise ValueError("this CHOLMOD was built without that ordering; use ordering='amd'")
    if status < 0:
        raise RuntimeError(f"CHOLMOD failed with status {status}")


cdef integers contents(array, int64_t length) except *:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef integers found = integers(view.buf, view.itemsize == 8)
    cdef bint fits = view.len == length * view.itemsize and view.itemsize in (4, 8)
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError("the arrays do not fit this pattern")
    return found


cdef layout read(given) except *:
    """Read an inputs.Layout."""
    cdef layout A
    A.n, name, first, second, A.triangle = <tuple>given
    A.format, A.count = CSC if name == "csc" else CSR if name == "csr" else COO, len(second)
    A.first = contents(first, A.count if A.format == COO else A.n + 1)
    A.second = contents(second, A.count)
    return A


def check_layout(given):
    cdef layout A = read(given)
    if A.format != COO and not is_rising(A):
        raise ValueError("the matrix is malformed: indptr must rise from 0 to its entries")
    if not is_in_range(A.second, A.count, A.n) or (
        A.format == COO and not is_in_range(A.first, A.count, A.n)
    ):
        raise ValueError(f"the matrix has an index out of the range 0 to {A.n - 1}")


cdef class View:
    """A read-only view of a C array, which keeps its owner alive."""

    cdef object owner
    cdef readonly dict __array_interface__


cdef view(owner, void *address, size_t length, dtype=INT64):
    cdef View array = View()
    array.owner = owner
    array.__array_interface__ = {
        "data": (<size_t>address, True), "shape": (length,), "typestr": dtype.str
    }
    return np.asarray(array)


cdef class Pattern:
    """The pattern of csrc/pattern.h. Once it is analysed, it never changes."""

    cdef pattern P
    cdef bint wide
    cdef readonly int64_t size, entries, longest  # of the pattern, of L, and of L's longest column
    cdef readonly double flops

    def __cinit__(self, source, steps=None):
        """Take a checked layout or another pattern, with its index steps[k] as step k."""
        cdef const pattern *old = &(<Pattern>source).P if isinstance(source, Pattern) else NULL
        cdef layout A
        cdef const int32_t *order = NULL
        cdef int status
        if not old:
            A = read(source)
        if old or steps is not None:
            steps = np.ascontiguousarray(steps, INT32)
            order = <int32_t *>contents(steps, old.n if old else A.n).items
        with nogil:
            if old:
                status = pattern_reorder(&self.P, old, order)
            else:
                status = pattern_build(&self.P, A, order)
        if status:
            raise MemoryError("there is no memory left for the matrix's pattern")
        self.size = self.P.start[self.P.n]
        self.wide = self.size > MOST_NARROW

    def __dealloc__(self):
        pattern_free(&self.P)

    def capsule(self):
        """Lend the C pattern to another extension, which must keep this object alive."""
        return PyCapsule_New(&self.P, "pattern", NULL)

    def arrays(self):
        cdef pattern *P = &self.P
        return (
            view(self, P.order, P.n, INT32),
            view(self, P.step, P.n, INT32),
            view(self, P.start, P.n + 1),
            view(self, P.row, self.size, INT32),
        )

    def envelope(self):
        return pattern_envelope(&self.P)

    def cuts(self):
        steps = empty(self.P.n, INT32)
        cdef int32_t *out = <int32_t *>contents(steps, self.P.n).items
        cdef int kind
        with nogil:
            kind = diagonal_cuts(&self.P, out)
        if kind == NO_MEMORY:
            raise MemoryError("there is no memory left for the ordering")
        return None if kind == NO_LATTICE else steps, kind == BOX

    def ordering(self, name):
        steps = empty(self.P.n, INT32)
        cdef int32_t *out = <int32_t *>contents(steps, self.P.n).items
        cdef int status, method = CHOLMOD_AMD if name == "amd" else CHOLMOD_NESDIS
        cdef double entries, flops
        with nogil:
            status = symbolic_order(&self.P, self.wide, method, out, &entries, &flops)
        check(status)
        return steps, entries, flops

    def analyse(self, bint postorder=True):
        cdef int status, k
        cdef int64_t count
        with nogil:
            status = symbolic_analyse(&self.P, self.wide, postorder)
        check(status)
        for k in range(self.P.n):
            count = self.P.counts[k]
            self.entries += count
            self.flops += count * count
            self.longest = max(self.longest, count)
        return self

    def trim(self):
        pattern_trim(&self.P)

    def slots(self, given):
        cdef layout A = read(given)
        slots = empty(A.count, INT64 if self.wide else INT32)
        cdef integers out = contents(slots, A.count)
        cdef int found
        with nogil:
            found = find_slots(&self.P, A, out)
        return slots if found else None

    def sources(self, given, slots):
        cdef layout A = read(given)
        sources = empty(2 * self.size, INT64 if A.count > MOST_NARROW else INT32)
        cdef integers found = contents(slots, A.count), out = contents(sources, 2 * self.size)
        cdef bint repeats
        with nogil:
            repeats = find_sources(&self.P, A, found, out)
        return sources, repeats

    def assemble(self, sources, data, int64_t count, double tolerance):
        values = empty(self.size)
        cdef integers where = contents(sources, 2 * self.size)
        cdef double *given = <double *>contents(data, count).items
        cdef double *out = <double *>contents(values, self.size).items
        cdef int64_t fault
        with nogil:
            fault = assemble(&self.P, where, given, tolerance, out)
        return values, fault


def read_at(const double[::1] values, slots):
    found = empty(len(slots))
    cdef double[::1] out = found
    cdef integers where = contents(slots, out.shape[0])
    with nogil:
        read_slots(out.shape[0], where, &values[0], &out[0])
    return found


def weigh_at(const double[::1] values, slots, const double[::1] weights):
    cdef integers where = contents(slots, weights.shape[0])
    cdef double total
    with nogil:
        total = weigh_slots(weights.shape[0], where, &values[0], &weights[0])
    return total


cdef class Supernodes:
    """CHOLMOD's supernodal analysis of a lower triangle. It never changes."""

    cdef cholmod_factor *factor
    cdef const int64_t[::1] start, row

    def __cinit__(self, const int64_t[::1] start, const int64_t[::1] row):
        cdef lower_triangle A = lower_triangle(start.shape[0] - 1, &start[0], &row[0], NULL)
        cdef int status
        self.start, self.row = start, row
        with nogil:
            status = cholesky_supernodes(&A, &self.factor)
        check(status)
        if self.factor == NULL or not self.factor.is_super or self.factor.itype != CHOLMOD_LONG:
            raise RuntimeError("gmrf needs a CHOLMOD that was built with its Supernodal module")

    def __dealloc__(self):
        cholesky_free(self.factor)

    @property
    def blocks(self):
        cdef cholmod_factor *f = self.factor
        return (
            view(self, f.first, f.nsuper + 1),
            view(self, f.pi, f.nsuper + 1),
            view(self, f.px, f.nsuper + 1),
            view(self, f.s, f.ssize),
        )

    @property
    def size(self):
        return self.factor.xsize

    @property
    def workspace(self):
        return self.factor.maxcsize

    def factorise(self, const double[::1] values, double[::1] out, bint serial):
        cdef const int64_t[::1] start = self.start, row = self.row
        cdef lower_triangle A = lower_triangle(start.shape[0] - 1, &start[0], &row[0], &values[0])
        cdef int64_t step
        cdef int status
        if <size_t>out.shape[0] != self.factor.xsize or values.shape[0] != row.shape[0]:
            raise ValueError("the arrays do not fit this analysis")
        with nogil:
            status = cholesky_factorise(self.factor, &A, &out[0], serial, &step)
        check(status)
        return step if status == CHOLMOD_NOT_POSDEF else None
