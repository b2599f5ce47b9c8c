# distutils: sources = csrc/stationary.c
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
    void gmrf_stationary_values(const gmrf_stationary *, int64_t, const double *, int, double *)
    void gmrf_stationary_gradient(const gmrf_stationary *, const double *, const double *,
                                  double *, double *)


cdef class Kernel:
    cdef const double[::1] parameters
    cdef const double[:, ::1] rows, columns

    def __init__(self, parameters, points):
        if len(parameters) != GMRF_PARAMETERS or not points.size:
            raise ValueError("a kernel takes nine parameters and at least one point")
        self.parameters = np.array(parameters, dtype=float)
        self.rows = np.array(points, dtype=float, order="C")
        self.columns = np.array(points.T, dtype=float, order="C")

    cdef gmrf_stationary describe(self, double[:, ::1] work):
        return gmrf_stationary(self.rows.shape[1], self.rows.shape[0], &self.columns[0, 0],
                               &self.parameters[0], &work[0, 0])

    cdef workspace(self):
        return np.empty((self.rows.shape[1] + 8, self.rows.shape[0]))

    cdef evaluate(self, const double[:, ::1] others, bint lower):
        if others.shape[1] != self.rows.shape[1]:
            raise ValueError("the points do not have the kernel's axes")
        work = self.workspace()
        cdef gmrf_stationary kernel = self.describe(work)
        cdef double[:, ::1] out = np.zeros((others.shape[0], kernel.count))
        with nogil:
            gmrf_stationary_values(&kernel, others.shape[0], &others[0, 0], lower, &out[0, 0])
        return out.base

    def lower(self):
        return self.evaluate(self.rows, True)

    def cross(self, others):
        return self.evaluate(np.ascontiguousarray(others, dtype=float), False)

    def gradient(self, adjoint):
        cdef const double[:, ::1] weights = np.ascontiguousarray(adjoint)
        work = self.workspace()
        cdef gmrf_stationary kernel = self.describe(work)
        if weights.shape[0] != kernel.count or weights.shape[1] != kernel.count:
            raise ValueError("the adjoint does not match the kernel's points")
        cdef double[:, ::1] by_points = np.zeros((kernel.axes, kernel.count))
        cdef double[::1] by_parameters = np.zeros(GMRF_PARAMETERS)
        with nogil:
            gmrf_stationary_gradient(&kernel, &self.rows[0, 0], &weights[0, 0], &by_points[0, 0],
                                     &by_parameters[0])
        return by_points.base.T, by_parameters.base
