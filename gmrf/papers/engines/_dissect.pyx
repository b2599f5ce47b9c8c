# cython: boundscheck=False, wraparound=False
"""The binding to the nested dissection of a lattice."""

from libc.stdint cimport int32_t, int64_t

import math

import numpy as np


cdef extern from "dissect.h" nogil:
    int c_dissect "dissect"(int32_t, int, const int32_t *, int, const int32_t *, int64_t *)


def dissect(const int32_t[::1] sides, const int32_t[:, ::1] normals):
    cdef int32_t n = math.prod(sides)
    cdef int failed, axes = <int>sides.shape[0], count = <int>normals.shape[0]
    if normals.shape[1] != axes:
        raise ValueError("each normal needs an entry for each axis")
    order = np.empty(n, dtype=np.int64)
    cdef int64_t[::1] out = order
    with nogil:
        failed = c_dissect(n, axes, &sides[0], count, &normals[0, 0], &out[0])
    if failed:
        raise MemoryError("there is no memory left to order the lattice")
    return order
