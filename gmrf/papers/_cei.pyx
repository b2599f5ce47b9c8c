# distutils: sources = csrc/cei.c
# cython: language_level=3, boundscheck=False, wraparound=False
"""Binding of csrc/cei.c, and the breaking of ties."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint8_t, uint64_t

import numpy as np


cdef extern from "cei.h" nogil:
    double GMRF_CEI_TIE
    ctypedef struct gmrf_posterior:
        int64_t size
        const double *mean
        const double *variance
        const double *covariance
        const uint8_t *allowed
        int64_t incumbent
    double gmrf_log_cei(double, double)
    int64_t gmrf_largest_cei(const gmrf_posterior *, int64_t, int64_t *, double *, double *)
    ctypedef struct gmrf_improvement_table:
        int64_t size
        double lowest, step
        const double *values
    enum: GMRF_DRAWS
    ctypedef struct gmrf_draws:
        int64_t chosen
        const double *normals
        const double *best
    double gmrf_mean_improvement(const gmrf_improvement_table *, const gmrf_draws *, double, double,
                                 const double *)

DRAWS = GMRF_DRAWS
TIE = GMRF_CEI_TIE


cdef inline uint64_t lot(uint64_t label, uint64_t salt) noexcept nogil:
    """SplitMix64's finaliser: a point's place in a shuffle that the salt alone decides."""
    cdef uint64_t z = label * 0x9E3779B97F4A7C15ULL + salt
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


def lots(const int64_t[::1] labels, uint64_t salt):
    cdef uint64_t[::1] out = np.empty(labels.shape[0], dtype=np.uint64)
    cdef Py_ssize_t i
    for i in range(labels.shape[0]):
        out[i] = lot(labels[i], salt)
    return out.base


def log_cei(const double[::1] delta, const double[::1] variance):
    if delta.shape[0] != variance.shape[0]:
        raise ValueError("delta and variance differ in length")
    cdef double[::1] out = np.empty(delta.shape[0])
    cdef Py_ssize_t i
    with nogil:
        for i in range(delta.shape[0]):
            out[i] = gmrf_log_cei(delta[i], variance[i])
    return out.base


def mean_improvements(const double[::1] table, double first, double step, const double[::1] shift,
                      const double[::1] sigma, const double[:, ::1] loadings,
                      const double[:, ::1] normals, const double[::1] best):
    cdef Py_ssize_t i, rows = loadings.shape[0]
    if (table.shape[0] < 2 or not rows == shift.shape[0] == sigma.shape[0]
            or not GMRF_DRAWS == normals.shape[1] == best.shape[0]
            or normals.shape[0] > loadings.shape[1]):
        raise ValueError("the draws and the candidates do not match")
    cdef gmrf_improvement_table h = gmrf_improvement_table(table.shape[0], first, step, &table[0])
    cdef gmrf_draws draws = gmrf_draws(normals.shape[0], &normals[0, 0], &best[0])
    cdef double[::1] out = np.empty(rows)
    with nogil:
        for i in range(rows):
            out[i] = gmrf_mean_improvement(&h, &draws, shift[i], sigma[i], &loadings[i, 0])
    return out.base


def lowest(const double[::1] values, const int64_t[::1] labels, uint64_t salt, double tolerance):
    cdef Py_ssize_t i, size = values.shape[0], winner = -1
    if size == 0 or (labels is not None and labels.shape[0] < size):
        raise ValueError("there must be a value, and a label for each")
    cdef double least = INFINITY
    cdef uint64_t drawn, first = 0
    for i in range(size):
        if values[i] < least:
            least = values[i]
    least += tolerance + 4e-15 * fabs(least)
    for i in range(size):
        if values[i] <= least:
            drawn = lot(i if labels is None else labels[i], salt)
            if winner < 0 or drawn < first:
                winner, first = i, drawn
    return winner


def largest(const double[::1] mean, const double[::1] variance, const double[::1] covariance,
            int64_t incumbent, int64_t count, const uint8_t[::1] allowed,
            const int64_t[::1] labels, uint64_t salt):
    cdef int64_t size = mean.shape[0], found, k, winner = -1
    if (variance.shape[0] != size or covariance.shape[0] != size or count < 1
            or not 0 <= incumbent < size or (allowed is not None and allowed.shape[0] != size)
            or (labels is not None and labels.shape[0] != size)):
        raise ValueError("the arrays of a posterior do not match")
    cdef gmrf_posterior posterior = gmrf_posterior(
        size, &mean[0], &variance[0], &covariance[0], NULL, incumbent)
    if allowed is not None:
        posterior.allowed = &allowed[0]
    count = min(count, size)
    cdef double *logs = <double *> PyMem_Malloc((2 * size + 3 * count) * sizeof(double))
    if logs == NULL:
        raise MemoryError("no memory to rank the candidates")
    cdef int64_t *indices = <int64_t *> (logs + size)
    cdef double top = -INFINITY
    cdef uint64_t drawn, least = 0
    try:
        with nogil:
            found = gmrf_largest_cei(&posterior, count, indices, logs, logs + 2 * size)
        for k in range(found):
            top = max(top, logs[k])
        for k in range(found):
            if logs[k] >= top - GMRF_CEI_TIE:
                drawn = lot(indices[k] if labels is None else labels[indices[k]], salt)
                if winner < 0 or drawn < least:
                    winner, least = indices[k], drawn
        if count == 1 or found == 0:
            return winner, top, None, None
        return winner, top, np.array(<int64_t[:found]> indices), np.array(<double[:found]> logs)
    finally:
        PyMem_Free(logs)
