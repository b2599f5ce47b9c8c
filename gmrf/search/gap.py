"""The expected gap E[y(incumbent) - min y] over the feasible points, on a lattice of any size.

Joint draws on a sample of rivals give the gap to the best of those, G. Losing the best rival of
each draw would take away a share p of it, which is how fast G grows with the sample: dlog G /
dlog m. The rest of the lattice adds the least of three estimates. One is its sum of CEI, which is
a bound; one lets G grow at that power until it has covered that sum; one lets the growth fade, as
m / (m + constant) does.
"""

import math
from typing import NamedTuple

import numpy as np

from gmrf.search.candidates import CandidatePool
from gmrf.search.goals import Goal
from gmrf.search.predictions import WIDENING


class Gap(NamedTuple):
    """How much better than the incumbent the optimum is, in the objective's units."""

    expected: float = math.nan
    bound: float = math.nan  # it is at most this, with the confidence that was asked for


def estimate_gap(
    goal: Goal, pool: CandidatePool, count: int, confidence: float, inflation: float, doubt: float
) -> Gap:
    """Estimate the gap from so many rivals. There is none without a feasible incumbent.

    The bound's draws are widened further by `doubt`, the prior's parameters for each replication.
    """
    rows, objective = pool.rivals(count), goal.outputs[0]
    if not goal.feasible or pool.is_blind:
        return Gap()
    single = np.exp(pool.score[rows])
    covered, rest = float(single.sum()), pool.untried(rows)
    gains = np.zeros((4 * count, len(rows) + 2))
    if covered:
        gains[:, 2:] = goal.gains(pool.points[np.append(0, rows)], 2 * count, pool.rng)
    seconds, firsts = np.partition(gains, -2)[:, -2:].T
    first, second = float(firsts.mean()), float(seconds.mean())
    gap = covered + rest  # where improvements are so rare that they never come together
    if second:
        found, power = min(max(first, single.max()), covered), 1 - second / first
        gap = min(found + rest, found * (1 + rest / covered) ** power, found * first / second)
    # No sample of a few hundred holds the best moves of many axes together.
    gap = max(float(gap), pool.along_the_axes() * goal.separable) * inflation

    best = objective.fitted[goal.leaders[:1]]
    latent = firsts * gap / first if second else np.full(len(firsts), gap)
    draws = np.outer([1, WIDENING * math.sqrt(1 + doubt)], latent)
    gaps, wide = objective.decode(best) - objective.decode(best - draws)
    return Gap(float(gaps.mean()), float(np.quantile(wide, confidence)))
