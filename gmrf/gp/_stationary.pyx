# cython: language_level=3, boundscheck=False, wraparound=False
"""Binding of csrc/stationary.c. Points come as rows."""

from libc.stdint cimport int64_t

import numpy as np


cdef extern from "stationary.h" nogil:
    enum: GMRF_PARAMETERS
    ctypedef struct gmrf_stationary:
        int64_t axes, count
        const double *points
        const double *parameters
        double *work
    ctypedef struct gmrf_contraction:
        const double *inverse
        const double *weights
        double *traces
        double *products
    void gmrf_stationary_values(const gmrf_stationary *, int64_t, const double *, int, double *)
    void gmrf_stationary_diagonal(const gmrf_stationary *, double *)
    void gmrf_stationary_derivatives(const gmrf_stationary *, const double *, int64_t,
                                     const int64_t *, const double *, const gmrf_contraction *)


cdef class Kernel:
    """The covariance with some points. One thread at a time may use it."""

    cdef gmrf_stationary state
    cdef const double[::1] parameters
    cdef const double[:, ::1] rows, columns
    cdef double[:, ::1] work

    def __init__(self, parameters, points):
        if len(parameters) != GMRF_PARAMETERS or not points.size:
            raise ValueError("a kernel takes nine parameters and at least one point")
        self.parameters, self.rows, self.columns = parameters.copy(), points.copy(), points.T.copy()
        self.work = np.empty((self.rows.shape[1] + 17, self.rows.shape[0]))
        self.state = gmrf_stationary(self.rows.shape[1], self.rows.shape[0], &self.columns[0, 0],
                                     &self.parameters[0], &self.work[0, 0])

    cdef evaluate(self, const double[:, ::1] others, bint lower):
        if others.shape[1] != self.state.axes:
            raise ValueError("the points do not have the kernel's axes")
        cdef double[:, ::1] out = np.empty((others.shape[0], self.state.count))
        with nogil:
            gmrf_stationary_values(&self.state, others.shape[0], &others[0, 0], lower, &out[0, 0])
        return out.base

    def matrix(self):
        return self.evaluate(self.rows, True)

    def cross(self, others):
        return self.evaluate(np.ascontiguousarray(others, dtype=float), False)

    def diagonal(self):
        cdef double[::1] out = np.empty(self.state.count)
        gmrf_stationary_diagonal(&self.state, &out[0])
        return out.base

    def derivatives(self, const double[:, ::1] inverse, const double[::1] weights,
                    const int64_t[::1] moved, const double[:, ::1] shifts):
        cdef int64_t count = self.state.count, moves = moved.shape[0]
        if not (inverse.shape[0] == inverse.shape[1] == weights.shape[0] == shifts.shape[1] == count
                and shifts.shape[0] == moves):
            raise ValueError("the arrays do not match the kernel's points")
        cdef double[::1] traces = np.zeros(GMRF_PARAMETERS + moves)
        cdef double[:, ::1] products = np.zeros((GMRF_PARAMETERS + moves, count))
        cdef gmrf_contraction sums = gmrf_contraction(&inverse[0, 0], &weights[0], &traces[0],
                                                      &products[0, 0])
        with nogil:
            gmrf_stationary_derivatives(&self.state, &self.rows[0, 0], moves, &moved[0],
                                        &shifts[0, 0], &sums)
        return traces.base, products.base
