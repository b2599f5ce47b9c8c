# distutils: sources = csrc/update.c
# cython: language_level=3, boundscheck=False, wraparound=False, auto_pickle=False
"""Binding of csrc/pruned.c."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport int32_t, int64_t, uint8_t

import numpy as np


cdef extern from "pruned.h" nogil:
    enum: NO_MEMORY
    ctypedef struct tree:
        int32_t n
    ctypedef struct partition:
        int32_t *slot
    ctypedef struct point:
        int32_t column
    ctypedef struct lazy:
        const tree *T
        partition P
        point *points
        int32_t anchor
        double work
    ctypedef struct moments:
        double mean, variance, covariance
    ctypedef struct pruned:
        lazy Z
        int32_t *found
        int32_t finds
    ctypedef struct query:
        int32_t anchor
        double delta, beta
        int64_t count
        double most_work
    double lazy_mean(const lazy *, int32_t)
    moments lazy_moments(const lazy *, int32_t)
    int pruned_build(pruned *, const tree *, int32_t)
    void pruned_free(pruned *)
    void pruned_start(pruned *, double *, double *, double *, const double *, const double *)
    void pruned_allow(pruned *, const uint8_t *)
    int pruned_change(pruned *, int32_t, double, double)
    void pruned_touch(pruned *, int32_t)
    int pruned_search(pruned *, query)


cdef int check(int status) except -1:
    if status == NO_MEMORY:
        raise MemoryError("there is no memory left for the pruned step")
    if status:
        raise np.linalg.LinAlgError("the variances have drifted, or the change is too large")
    return 0


cdef class PrunedPosterior:
    """Takes over a factor's panels, and changes them in place. After an error it must be dropped.

    It begins from every point's shift, which it spoils, and its exact variance.
    """

    cdef pruned S
    cdef object panels, allowed

    def __cinit__(self, panels, double[::1] shifts, const double[::1] variance,
                  const double[::1] trend, int32_t least_points):
        self.panels = panels
        cdef const tree *T = <const tree *>PyCapsule_GetPointer(panels.pattern.capsule(), "tree")
        cdef double[::1] L = panels.values, D = panels.pivots
        if (not T.n == shifts.shape[0] == variance.shape[0]
                or (trend is not None and trend.shape[0] != T.n)):
            raise ValueError("the vectors do not fit this factor")
        cdef const double *added = NULL
        if trend is not None:
            added = &trend[0]
        check(pruned_build(&self.S, T, least_points))
        with nogil:
            pruned_start(&self.S, &L[0], &D[0], &shifts[0], &variance[0], added)

    def __dealloc__(self):
        pruned_free(&self.S)

    cdef int check_index(self, int64_t j) except -1:
        if not 0 <= j < self.S.Z.T.n:
            raise IndexError(f"index {j} is out of range")
        return 0

    def take_work(self):
        """Return the work done since the last call, in about nanoseconds."""
        work, self.S.Z.work = self.S.Z.work, 0
        return work

    def change(self, int32_t j, double delta, double beta):
        self.check_index(j)
        cdef int status
        with nogil:
            status = pruned_change(&self.S, j, delta, beta)
        check(status)

    cdef int allow(self, allowed) except -1:
        cdef const uint8_t[::1] mask = allowed
        if allowed is None:
            pruned_allow(&self.S, NULL)
        elif mask.shape[0] == self.S.Z.T.n:
            pruned_allow(&self.S, &mask[0])
        else:
            raise ValueError("the mask does not fit this factor")
        self.allowed = allowed
        return 0

    cdef int run(self, query q) except -1:
        self.check_index(q.anchor)
        cdef int status
        with nogil:
            status = pruned_search(&self.S, q)
        return check(status)

    def search(self, int32_t anchor, double delta, double beta, int64_t count, allowed,
               double most_work):
        """Return the anchor and the contenders, and their three moments; or None if it gave up."""
        if allowed is not self.allowed:
            self.allow(allowed)
        self.run(query(anchor, delta, beta, count, most_work))
        cdef int32_t k, finds = self.S.finds
        if not finds:
            return None
        arrays = np.empty(finds, np.int64), np.empty(finds), np.empty(finds), np.empty(finds)
        cdef int64_t[::1] indices = arrays[0]
        cdef double[::1] mean = arrays[1], variance = arrays[2], covariance = arrays[3]
        cdef moments at
        for k in range(finds):
            indices[k] = self.S.Z.points[self.S.found[k]].column
            at = lazy_moments(&self.S.Z, self.S.found[k])
            mean[k], variance[k], covariance[k] = at.mean, at.variance, at.covariance
        return arrays

    def means(self, const int64_t[::1] indices):
        """Return the means at these points, with no trend and nothing owed."""
        cdef Py_ssize_t k
        cdef double[::1] out = np.empty(indices.shape[0])
        for k in range(indices.shape[0]):
            self.check_index(indices[k])
            pruned_touch(&self.S, <int32_t>indices[k])
        self.run(query(self.S.Z.points[self.S.Z.anchor].column, 0, 0, 0, 0))
        for k in range(indices.shape[0]):
            out[k] = lazy_mean(&self.S.Z, self.S.Z.P.slot[indices[k]])
        return out.base
