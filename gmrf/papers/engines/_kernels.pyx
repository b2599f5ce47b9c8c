# distutils: sources = csrc/step.c csrc/packed.c csrc/images.c
# cython: language_level=3, boundscheck=False, wraparound=False
"""Bindings of the engines' C."""

from libc.stdint cimport int64_t

import numpy as np


cdef extern from "step.h" nogil:
    ctypedef struct gmrf_vectors:
        int64_t size
        double *mean
        double *variance
        double *held
        double rounding
    ctypedef struct gmrf_change:
        int64_t x
        double delta, beta
    int gmrf_step(const gmrf_vectors *, gmrf_change, gmrf_change, const double *, double)

cdef extern from "packed.h" nogil:
    void gmrf_packed_forward(int64_t, const double *, int64_t, double *)
    void gmrf_packed_backward(int64_t, const double *, double *)
    int gmrf_packed_update(int64_t, double *, int64_t, double, double *)

cdef extern from "images.h" nogil:
    enum: GMRF_IMAGES_MOST_AXES
    ctypedef struct gmrf_images:
        int64_t axes
        int64_t half[GMRF_IMAGES_MOST_AXES]
        const double *table
        double sign
        int64_t offset
    void gmrf_images_covariance(const gmrf_images *, int64_t, const int64_t *, int64_t,
                                const int64_t *, double *)

MOST_IMAGE_AXES = GMRF_IMAGES_MOST_AXES


def step(double[::1] mean, double[::1] variance, double[::1] held, double rounding,
         tuple at_anchor, tuple elsewhere=(0, 0, 0), const double[::1] z=None, double owed=0):
    cdef int64_t n = held.shape[0]
    cdef gmrf_change anchor, other
    anchor.x, anchor.delta, anchor.beta = at_anchor
    other.x, other.delta, other.beta = elsewhere
    if (not (0 <= anchor.x < n and 0 <= other.x < n) or mean.shape[0] != n
            or variance.shape[0] != n or (z is not None and z.shape[0] != n)):
        raise ValueError("the vectors of a step do not match")
    cdef gmrf_vectors vectors = gmrf_vectors(n, &mean[0], &variance[0], &held[0], rounding)
    cdef const double *column = NULL
    if z is not None:
        column = &z[0]
    cdef int status
    with nogil:
        status = gmrf_step(&vectors, anchor, other, column, owed)
    if status:
        raise np.linalg.LinAlgError("the variances have drifted, or the change is too large")


cdef int check_packed(const double[::1] factor, int64_t k, int64_t row) except -1:
    if not 0 <= row <= k or factor.shape[0] < k * (k + 1) // 2:
        raise ValueError("the packed factor is too short")
    return 0


def packed_forward(const double[::1] factor, double[::1] x, int64_t zeros):
    check_packed(factor, x.shape[0], zeros)
    with nogil:
        gmrf_packed_forward(x.shape[0], &factor[0], zeros, &x[0])


def packed_backward(const double[::1] factor, double[::1] x):
    check_packed(factor, x.shape[0], 0)
    with nogil:
        gmrf_packed_backward(x.shape[0], &factor[0], &x[0])


def packed_update(double[::1] factor, int64_t k, int64_t j, double delta):
    check_packed(factor, k - 1, j)
    check_packed(factor, k, j)
    cdef double[::1] work = np.empty(3 * k)
    cdef int status
    with nogil:
        status = gmrf_packed_update(k, &factor[0], j, delta, &work[0])
    if status:
        raise np.linalg.LinAlgError("the update would leave the matrix not positive definite")


def images(table, double sign, int64_t offset, const int64_t[:, ::1] a, const int64_t[:, ::1] b):
    """The caller gives points of the table's lattice."""
    cdef const double[::1] flat = table.reshape(-1)
    if not (0 < table.ndim <= MOST_IMAGE_AXES and a.shape[1] == b.shape[1] == table.ndim):
        raise ValueError("the points and the table differ in their axes")
    cdef gmrf_images t
    t.axes, t.table, t.sign, t.offset = table.ndim, &flat[0], sign, offset
    for axis, length in enumerate(table.shape):
        t.half[axis] = length - 1
    cdef double[:, ::1] out = np.empty((a.shape[0], b.shape[0]))
    with nogil:
        gmrf_images_covariance(&t, a.shape[0], &a[0, 0], b.shape[0], &b[0, 0], &out[0, 0])
    return out.base
