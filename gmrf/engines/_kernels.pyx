# distutils: sources = csrc/step.c csrc/packed.c csrc/images.c
# cython: language_level=3, boundscheck=False, wraparound=False
"""Bindings of the engines' C."""

from libc.stdint cimport int64_t

import numpy as np


cdef extern from "step.h" nogil:
    void gmrf_step(int64_t, int64_t, double, double, const double *, double *, double *, double *)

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


def step(int64_t x, double delta, double beta, const double[::1] z, double[::1] mean,
         double[::1] variance, double[::1] column):
    cdef int64_t n = z.shape[0]
    if (not 0 <= x < n or mean.shape[0] != n or variance.shape[0] != n
            or (column is not None and column.shape[0] != n)):
        raise ValueError("the vectors of a step do not match")
    cdef double *held = NULL if column is None else &column[0]
    with nogil:
        gmrf_step(n, x, delta, beta, &z[0], &mean[0], &variance[0], held)


def subtract(double[::1] target, double scale, const double[::1] vector):
    if target.shape[0] != vector.shape[0]:
        raise ValueError("the vectors differ in length")
    cdef Py_ssize_t i
    with nogil:
        for i in range(target.shape[0]):
            target[i] -= scale * vector[i]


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
