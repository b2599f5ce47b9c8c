# distutils: sources = csrc/mixture.c
# cython: language_level=3, boundscheck=False, wraparound=False
"""Binding of csrc/mixture.c. The caller makes `rows` to lie within the table."""

from libc.stdint cimport int32_t, int64_t

import numpy as np


cdef extern from "mixture.h" nogil:
    ctypedef struct gmrf_mixture:
        int64_t pairs, axes, terms
        const int32_t *rows
        double sign
        const double *table
        const double *weights
    void gmrf_mixture_values(const gmrf_mixture *, double *, double *)
    void gmrf_mixture_gradient(const gmrf_mixture *, const double *, const double *,
                               double *, double *, double *)


cdef gmrf_mixture describe(const int32_t[:, :, ::1] rows, double sign, const double[:, ::1] table,
                           const double[::1] weights) except *:
    if rows.shape[1] < 1 or rows.shape[2] != 2 or table.shape[1] != weights.shape[0]:
        raise ValueError("the rows, table and weights of a mixture do not match")
    return gmrf_mixture(rows.shape[0], rows.shape[1], weights.shape[0], &rows[0, 0, 0], sign,
                        &table[0, 0], &weights[0])


def values(rows, sign, table, weights):
    cdef gmrf_mixture mixture = describe(rows, sign, table, weights)
    cdef double[::1] out = np.empty(mixture.pairs), work = np.empty(mixture.terms)
    with nogil:
        gmrf_mixture_values(&mixture, &out[0], &work[0])
    return out.base


def gradient(rows, sign, table, weights, const double[:, ::1] slopes, const double[::1] adjoint):
    cdef gmrf_mixture mixture = describe(rows, sign, table, weights)
    if (slopes.shape[0], slopes.shape[1]) != table.shape or adjoint.shape[0] != mixture.pairs:
        raise ValueError("the slopes or the adjoint do not match the mixture")
    cdef double[:, ::1] by_axis = np.empty((mixture.axes, mixture.terms))
    cdef double[::1] by_weight = np.empty(mixture.terms)
    cdef double[::1] work = np.empty((mixture.axes + 2) * mixture.terms)
    with nogil:
        gmrf_mixture_gradient(&mixture, &slopes[0, 0], &adjoint[0], &by_axis[0, 0],
                              &by_weight[0], &work[0])
    return by_axis.base.sum(axis=1), by_weight.base
