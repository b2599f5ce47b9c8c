"""The expected gap E[y(incumbent) - min y] over the feasible points, on a lattice of any size.

Joint draws on a sample of rivals give the gap to the best of those, G. Losing the best rival of
each draw would take away a share p of it, which is how fast G grows with the sample: dlog G /
dlog m. The rest of the lattice adds the least of three estimates. One is its sum of CEI, which is
a bound; one lets G grow at that power until it has covered that sum; one lets the growth fade, as
m / (m + constant) does.
"""

import math

import numpy as np

from gmrf.search import predictions
from gmrf.search.candidates import CandidatePool
from gmrf.search.goals import Goal


def expected_gap(goal: Goal, pool: CandidatePool, count: int) -> float:
    """Estimate the gap from so many rivals, in the objective's units. NaN if none is feasible."""
    rows, unit = pool.rivals(count), predictions.unit(goal.outputs[0], goal.leaders[0])
    if not goal.feasible:
        return math.nan
    single = np.exp(pool.score[rows])
    covered, rest = float(single.sum()), pool.untried(rows)
    if not covered:
        return unit * rest
    gains = np.zeros((4 * count, len(rows) + 1))
    gains[:, 1:] = goal.gains(pool.points[np.append(0, rows)], 2 * count, pool.rng)
    second, first = np.maximum(np.partition(gains, -2)[:, -2:], 0).mean(axis=0).tolist()
    gap = covered + rest  # where improvements are so rare that they never come together
    if second:
        found, power = min(max(first, single.max()), covered), 1 - second / first
        gap = min(found + rest, found * (1 + rest / covered) ** power, found * first / second)
    # No sample of a few hundred holds the best moves of many axes together.
    return unit * max(float(gap), pool.along_the_axes() * goal.separable)
