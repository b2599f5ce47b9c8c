# cython: language_level=3, boundscheck=False, wraparound=False
"""Binding of csrc/rapid.c."""

from libc.stdint cimport int64_t

import numpy as np


cdef extern from "rapid.h" nogil:
    ctypedef struct gmrf_search_set:
        int64_t size, points, rivals
        double *mean
        double *covariance
        const double *weight
        const double *noise
        const double *cost
    void gmrf_observe(const gmrf_search_set *, int64_t, double, double, double *)
    int64_t gmrf_choose(const gmrf_search_set *, double, int64_t, int64_t, int64_t *, double *)


cdef class SearchSet:
    """A normal vector and its visits, as csrc/rapid.h has them. It shares the arrays given."""

    cdef gmrf_search_set state
    cdef readonly object mean, covariance, weight, noise, cost
    cdef double[::1] work

    def __init__(self, double[::1] mean, double[:, ::1] covariance, const double[::1] weight,
                 const double[::1] noise, const double[::1] cost):
        cdef int64_t size = mean.shape[0], points = cost.shape[0]
        if not (covariance.shape[0] == covariance.shape[1] == size
                and 0 < weight.shape[0] <= noise.shape[0] == points <= size):
            raise ValueError("the parts of a search set differ in size")
        self.mean, self.covariance, self.work = mean.base, covariance.base, np.empty(size)
        self.weight, self.noise, self.cost = weight.base, noise.base, cost.base
        self.state = gmrf_search_set(size, points, weight.shape[0], &mean[0], &covariance[0, 0],
                                     &weight[0], &noise[0], &cost[0])

    def observe(self, int64_t visit, double value, double noise):
        if not 0 <= visit < self.state.points:
            raise IndexError(visit)
        gmrf_observe(&self.state, visit, value, noise, &self.work[0])

    def choose(self, int64_t count, list fixed, margin=None):
        cdef int64_t given = min(len(fixed), count), turn
        cdef double doubt = -1 if margin is None else margin
        cdef int64_t[::1] visits = np.empty(count, dtype=np.int64)
        for turn in range(given):
            visits[turn] = range(self.state.points)[fixed[turn]]
        if self.work.shape[0] < (count + 3) * self.state.size:
            self.work = np.empty((count + 3) * self.state.size)
        with nogil:
            count = gmrf_choose(&self.state, doubt, given, count, &visits[0], &self.work[0])
        return [visits[turn] for turn in range(count)]
