# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The inner loops of the built-in simulators. The caller draws the random numbers."""

import numpy as np

from libc.math cimport pow
from libc.stdint cimport int64_t

cdef enum:
    MOST_KINDS = 16
    MOST_SLOTS = 512


def inventory_totals(int64_t reorder, int64_t target, const int64_t[:, ::1] demands):
    """Return orders, units ordered, units held and units short, for each row of demands."""
    result = np.zeros((demands.shape[0], 4))
    cdef double[:, ::1] totals = result
    cdef Py_ssize_t run, period
    cdef int64_t level
    for run in range(demands.shape[0]):
        level = target
        for period in range(demands.shape[1]):
            if level <= reorder:
                totals[run, 0] += 1
                totals[run, 1] += target - level
                level = target
            level -= demands[run, period]
            totals[run, 2] += max(level, 0)
            totals[run, 3] += max(-level, 0)
    return result


def people_seated(const int64_t[::1] tables, int share, const double[::1] uniforms):
    """Return the people seated by a run of events, each a uniform draw from [0, 1).

    A draw picks a slot. Each table has one, which frees it if it is busy, and each size of party
    has `share`. Tables of a kind are alike, so the busy ones are taken to be the first.
    """
    cdef int kinds = tables.shape[0], slots = 0, kind, size, i, slot
    cdef int[MOST_KINDS] busy
    cdef int[MOST_SLOTS] kind_of, party_of, table_of
    cdef int64_t people = 0, needed = <int64_t>share * (2 * kinds - 1)
    cdef Py_ssize_t event
    for kind in range(kinds):
        needed += min(max(tables[kind], 0), MOST_SLOTS)
    if not (0 < kinds <= MOST_KINDS and share > 0 and needed <= MOST_SLOTS):
        raise ValueError("the restaurant is too large for this simulator")
    for kind in range(kinds):
        busy[kind] = 0
        for i in range(tables[kind]):
            kind_of[slots], party_of[slots], table_of[slots] = kind, 0, i
            slots += 1
    for size in range(1, 2 * kinds):
        for _ in range(share):
            kind_of[slots], party_of[slots] = size // 2, size
            slots += 1
    for event in range(uniforms.shape[0]):
        slot = min(<unsigned int>(uniforms[event] * slots), <unsigned int>(slots - 1))
        kind = kind_of[slot]
        if party_of[slot] == 0:
            busy[kind] -= table_of[slot] < busy[kind]
            continue
        while kind < kinds and busy[kind] >= tables[kind]:
            kind += 1
        if kind < kinds:
            busy[kind] += 1
            people += party_of[slot]
    return people


cdef int64_t binomial_quantile(int64_t trials, double chance, double uniform) noexcept:
    cdef int64_t count = 0
    cdef double mass = pow(1 - chance, trials), odds = chance / (1 - chance)
    while uniform >= mass and count < trials:
        uniform -= mass
        mass *= odds * (trials - count) / (count + 1)
        count += 1
    return count


def waiting_lists(
    int64_t start,
    double moving_on,
    const int64_t[::1] houses,
    const int64_t[:, ::1] arrivals,
    const double[:, ::1] uniforms,
):
    """Return the households without a house at the end of each month, a row for each run."""
    cdef Py_ssize_t runs = arrivals.shape[0], months = houses.shape[0], run, month
    cdef int64_t households, tenants
    if not (arrivals.shape[1] == uniforms.shape[1] == months and uniforms.shape[0] == runs):
        raise ValueError("arrivals and uniforms need a row for each run, a column for each month")
    result = np.empty((runs, months))
    cdef double[:, ::1] waiting = result
    for run in range(runs):
        households = start
        for month in range(months):
            tenants = min(households, houses[month])
            households -= binomial_quantile(tenants, moving_on, uniforms[run, month])
            households += arrivals[run, month]
            waiting[run, month] = max(households - houses[month], 0)
    return result


def call_totals(
    const int64_t[::1] staff,
    const double[::1] calling,
    double ending,
    int64_t lines,
    const double[:, :, ::1] uniforms,
):
    """Return the ticks that callers wait and the calls answered at once, a row for each day.

    The uniforms are by day, shift and tick. A low one brings a call and a high one ends a call.
    """
    cdef Py_ssize_t day, shift, tick
    cdef int64_t callers, agents, waited, at_once
    cdef bint comes
    cdef double u
    if not staff.shape[0] == calling.shape[0] == uniforms.shape[1]:
        raise ValueError("staff, calling and uniforms need an entry for each shift")
    result = np.empty((uniforms.shape[0], 2))
    cdef double[:, ::1] totals = result
    for day in range(uniforms.shape[0]):
        callers = waited = at_once = 0
        for shift in range(staff.shape[0]):
            agents = staff[shift]
            for tick in range(uniforms.shape[2]):
                u = uniforms[day, shift, tick]
                comes = (u < calling[shift]) & (callers < lines)
                waited += max(callers - agents, 0)
                at_once += comes & (callers < agents)
                callers += comes - (1 - u <= ending * min(callers, agents))
        totals[day, 0], totals[day, 1] = waited, at_once
    return result
