# cython: boundscheck=False, wraparound=False, auto_pickle=False
"""The binding to CHOLMOD, and the assembly of the matrix that it is handed."""

from libc.stdint cimport int64_t

import os

import numpy as np


cdef extern from "cholesky.h" nogil:
    enum:
        CHOLMOD_MAIN_VERSION, CHOLMOD_GIVEN, CHOLMOD_AMD, CHOLMOD_NESDIS, CHOLMOD_NATURAL
        CHOLMOD_NOT_POSDEF, CHOLMOD_OUT_OF_MEMORY, CHOLMOD_TOO_LARGE, CHOLMOD_NOT_INSTALLED
        CHOLMOD_LONG

    ctypedef struct cholmod_factor:
        size_t n, nsuper, ssize, xsize, maxcsize
        void *Perm
        void *ColCount
        void *first "super"
        void *pi
        void *px
        void *s
        int is_super, itype

    ctypedef struct lower_triangle:
        int64_t n
        const int64_t *start
        const int64_t *row
        const double *values

    int cholmod_l_version(int *)
    int cholesky_analyse(const lower_triangle *, int, const int64_t *, int, cholmod_factor **)
    int cholesky_factorise(const cholmod_factor *, const lower_triangle *, double *, int, int64_t *)
    void cholesky_free(cholmod_factor *)
    void cholesky_initialise()
    const char *cholesky_blas_file()

cdef extern from "assemble.h" nogil:
    int locate_entries(
        const int64_t *, const int64_t *, int64_t, const int64_t *, const int64_t *, int64_t *
    )
    int64_t c_assemble "assemble"(
        int64_t, const int64_t *, const int64_t *, int64_t, const void *, int, const double *,
        double, double *, double *
    )
    int is_dominant(int64_t, const int64_t *, const int64_t *, const double *, double, double *)

ORDERINGS = {"auto": -1, "amd": CHOLMOD_AMD, "nesdis": CHOLMOD_NESDIS, "natural": CHOLMOD_NATURAL}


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


cdef class Integers:
    """A read-only view of an array of CHOLMOD's, which keeps its owner alive."""

    cdef object owner
    cdef size_t address, length

    @property
    def __array_interface__(self):
        kind = np.dtype(np.int64).str
        return {"data": (self.address, True), "shape": (self.length,), "typestr": kind}


cdef class Symbolic:
    """CHOLMOD's supernodal analysis of a lower triangle. It never changes."""

    cdef cholmod_factor *factor

    def __cinit__(self, const int64_t[::1] start, const int64_t[::1] row, ordering, bint postorder):
        cdef lower_triangle A = lower_triangle(start.shape[0] - 1, &start[0], &row[0], NULL)
        cdef const int64_t[::1] order
        cdef const int64_t *given = NULL
        cdef int status, method = CHOLMOD_GIVEN
        if isinstance(ordering, str):
            method = ORDERINGS[ordering]
        else:
            order = ordering
            given = &order[0]
        with nogil:
            status = cholesky_analyse(&A, method, given, postorder, &self.factor)
        check(status)
        if self.factor == NULL or not self.factor.is_super or self.factor.itype != CHOLMOD_LONG:
            raise RuntimeError("gmrf needs a CHOLMOD that was built with its Supernodal module")

    def __dealloc__(self):
        cholesky_free(self.factor)

    cdef view(self, void *address, size_t length):
        cdef Integers array = Integers()
        array.owner, array.address, array.length = self, <size_t>address, length
        return np.asarray(array)

    @property
    def order(self):
        return self.view(self.factor.Perm, self.factor.n)

    @property
    def counts(self):
        return self.view(self.factor.ColCount, self.factor.n)

    @property
    def blocks(self):
        cdef cholmod_factor *f = self.factor
        return (
            self.view(f.first, f.nsuper + 1),
            self.view(f.pi, f.nsuper + 1),
            self.view(f.px, f.nsuper + 1),
            self.view(f.s, f.ssize),
        )

    @property
    def size(self):
        return self.factor.xsize

    @property
    def workspace(self):
        return self.factor.maxcsize

    def factorise(
        self,
        const int64_t[::1] start,
        const int64_t[::1] row,
        const double[::1] values,
        double[::1] out,
        bint serial,
    ):
        cdef lower_triangle A = lower_triangle(start.shape[0] - 1, &start[0], &row[0], &values[0])
        cdef int64_t step
        cdef int status
        if <size_t>out.shape[0] != self.factor.xsize or values.shape[0] != row.shape[0]:
            raise ValueError("the arrays do not fit this analysis")
        with nogil:
            status = cholesky_factorise(self.factor, &A, &out[0], serial, &step)
        check(status)
        return step if status == CHOLMOD_NOT_POSDEF else None


def locate(
    const int64_t[::1] start,
    const int64_t[::1] row,
    const int64_t[::1] rows,
    const int64_t[::1] columns,
):
    slots = np.empty(rows.shape[0], dtype=np.int64)
    cdef int64_t[::1] out = slots
    cdef int found
    with nogil:
        found = locate_entries(&start[0], &row[0], rows.shape[0], &rows[0], &columns[0], &out[0])
    if not found:
        return None
    return slots.astype(np.int32) if row.shape[0] < 1 << 30 else slots


def assemble(
    const int64_t[::1] start,
    const int64_t[::1] row,
    slots,
    const double[::1] data,
    double tolerance,
):
    if (data.shape[0],) != slots.shape or slots.dtype not in (np.int32, np.int64):
        raise ValueError("the data do not fit this pattern")
    values, above = np.empty(row.shape[0]), np.empty(row.shape[0])
    cdef double[::1] out = values, work = above
    cdef const unsigned char[::1] raw = slots.view(np.uint8)
    cdef bint narrow = slots.itemsize == 4
    cdef int64_t fault
    with nogil:
        fault = c_assemble(
            start.shape[0] - 1, &start[0], &row[0], data.shape[0], &raw[0], narrow, &data[0],
            tolerance, &work[0], &out[0]
        )
    return values, None if fault < 0 else (fault, out[fault], work[fault])


def dominant(
    const int64_t[::1] start, const int64_t[::1] row, const double[::1] values, double share
):
    cdef double[::1] sums = np.empty(start.shape[0])
    cdef int found
    with nogil:
        found = is_dominant(start.shape[0] - 1, &start[0], &row[0], &values[0], share, &sums[0])
    return bool(found)
