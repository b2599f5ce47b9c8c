# cython: language_level=3, boundscheck=False, wraparound=False
"""Binding of csrc/rapid.c."""

from libc.stdint cimport int64_t

import numpy as np


cdef extern from "rapid.h" nogil:
    ctypedef struct gmrf_output:
        int64_t size, points, rivals
        double *mean
        double *covariance
        const double *weight
        const double *noise
        const double *margin
        double low, high
        double *work
    void gmrf_observe(const gmrf_output *, int64_t, double, double)
    int64_t gmrf_choose(const gmrf_output *, int64_t, const double *, int64_t, double, int, int64_t,
                        int64_t, int64_t *)


cdef class NormalVector:
    """A normal vector and its visits, as csrc/rapid.h has them. It shares the arrays given."""

    cdef gmrf_output state
    cdef readonly object mean, covariance, weight, noise, margin
    cdef double[:, ::1] work

    def __init__(self, double[::1] mean, double[:, ::1] covariance, const double[::1] weight,
                 const double[::1] noise, const double[::1] margin, double low, double high):
        cdef int64_t size = mean.shape[0], points = noise.shape[0]
        if not (covariance.shape[0] == covariance.shape[1] == size
                and 0 < weight.shape[0] <= margin.shape[0] == points <= size):
            raise ValueError("the parts of an output differ in size")
        self.mean, self.covariance, self.work = mean.base, covariance.base, np.empty((5, size))
        self.weight, self.noise, self.margin = weight.base, noise.base, margin.base
        self.state = gmrf_output(size, points, weight.shape[0], &mean[0], &covariance[0, 0],
                                 &weight[0], &noise[0], &margin[0], low, high, &self.work[0, 0])

    def observe(self, int64_t visit, double value, double noise):
        if not 0 <= visit < self.state.points:
            raise IndexError(visit)
        gmrf_observe(&self.state, visit, value, noise)


def choose(list outputs, const double[::1] cost, int64_t best, double shift, bint exploring,
           list fixed, int64_t count):
    cdef NormalVector each, first = outputs[0]
    cdef int64_t given = min(len(fixed), count), turn, size = len(outputs)
    cdef int64_t[::1] visits = np.empty(count + 1, dtype=np.int64)
    cdef int64_t[::1] room = np.empty(size * (sizeof(gmrf_output) // 8 + 1), dtype=np.int64)
    cdef gmrf_output *states = <gmrf_output *> &room[0]
    for turn in range(given):
        visits[turn] = range(cost.shape[0])[fixed[turn]]
    for turn, each in enumerate(outputs):
        if not (each.state.points == cost.shape[0]
                and best < each.state.rivals == first.state.rivals):
            raise ValueError("the outputs are not of one search set")
        if each.work.shape[0] < count + 3:
            each.work = np.empty((count + 3, each.state.size))
            each.state.work = &each.work[0, 0]
        states[turn] = each.state
    with nogil:
        count = gmrf_choose(states, size, &cost[0], best, shift, exploring, given, count,
                            &visits[0])
    return [visits[turn] for turn in range(count)]
