# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Passes over rows of unequal lengths: row r has `count[r]` of the `values`, from `start[r]` on.

NaN is a failed replication, and is passed over.
"""

from libc.math cimport NAN, fabs, isnan, sqrt
from libc.stdint cimport int64_t

import numpy as np


def moments(const double[::1] values, const int64_t[::1] start, const int64_t[::1] count, leader):
    """Return each row's count, mean and standard deviation; or those of the row less the leader's.

    Differences are taken replication by replication, as far as the shorter row goes.
    """
    check(values, start, count)
    found = np.empty((3, count.shape[0]))
    cdef double[:, ::1] out = found
    cdef int64_t row, t, length, lead = -1 if leader is None else range(count.shape[0])[leader]
    cdef const double *own
    cdef const double *other = NULL
    if lead >= 0:
        other = &values[start[lead]]
    cdef double n, origin, size, total, squares, value
    for row in range(count.shape[0]):
        own, length = &values[start[row]], min(count[row], count[lead]) if other else count[row]
        n, origin, size, total, squares = 0, NAN, 1e-300, 0, 0
        for t in range(length):  # an origin and a unit, so that no square overflows or cancels
            value = own[t] - other[t] if other else own[t]
            if not isnan(value):
                origin = origin if n else value
                n, size = n + 1, max(size, fabs(value - origin))
        for t in range(length):
            value = ((own[t] - other[t] if other else own[t]) - origin) * (1 / size)
            if not isnan(value):
                total, squares = total + value, squares + value * value
        out[0, row], out[1, row] = n, origin + size * (total / n)
        out[2, row] = size * sqrt(fabs(squares - total * total / n) / (n - 1)) if n > 1 else NAN
    return found


def steps(const double[::1] values, const int64_t[::1] start, const int64_t[::1] count):
    """Describe the steps from each value to the next in its row.

    Return the share of them that are 0, the mean size of the rest, and whether all values are 0/1.
    """
    check(values, start, count)
    cdef int64_t row, t, repeats = 0, moves = 0
    cdef double value, step, travel = 0
    cdef bint binary = True
    for row in range(count.shape[0]):
        for t in range(start[row], start[row] + count[row]):
            value = values[t]
            binary &= (value == 0) | (value == 1) | (value != value)
            step = fabs(value - values[t - 1]) if t > start[row] else NAN
            repeats, moves = repeats + (step == 0), moves + (step > 0)
            travel += 0 if isnan(step) else step
    return repeats / <double> max(repeats + moves, 1), travel / max(moves, 1), binary


cdef check(const double[::1] values, const int64_t[::1] start, const int64_t[::1] count):
    cdef int64_t row
    if start.shape[0] != count.shape[0]:
        raise ValueError("each row needs a start and a count")
    for row in range(count.shape[0]):
        if not 0 <= start[row] <= start[row] + count[row] <= values.shape[0]:
            raise ValueError("a row lies outside the values")
