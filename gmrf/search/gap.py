"""The expected gap E[y(incumbent) - min y] over the feasible points, on a lattice of any size.

Joint draws on a sample of rivals give the gap to the best of those, G. Losing the best rival of
each draw would take away a share p of it, which is how fast G grows with the sample: dlog G /
dlog m. The rest of the lattice adds the least of three estimates. One is its sum of CEI, which is
a bound; one lets G grow at that power until it has covered that sum; one lets the growth fade, as
m / (m + constant) does.
"""

import math

import numpy as np
from scipy.linalg import lapack

from gmrf._types import Floats
from gmrf.search.candidates import Candidates
from gmrf.search.model import WIDENING


def differences(covariance: Floats) -> Floats:
    """Return the covariance of the later entries of a vector, each less the first."""
    spread: Floats = covariance[1:, 1:] - covariance[0, 1:] - covariance[1:, :1] + covariance[0, 0]
    return spread


def expected_gap(candidates: Candidates, count: int) -> float:
    """Estimate the gap from so many rivals, in the objective's units. NaN if none is feasible."""
    model, rows, rng = candidates.model, candidates.rivals(count), candidates.rng
    if not model.feasible:
        return math.nan
    single = np.exp(candidates.score[rows])
    covered, rest = float(single.sum()), candidates.untried(rows)
    if not covered:
        return model.unit * rest
    mean, covariance = model.objective.process.joint(candidates.points[np.append(0, rows)])
    gains = np.zeros((4 * count, len(rows) + 1))
    gains[:, 1:] = mean[0] - mean[1:] + _draws(differences(covariance), 2 * count, rng)
    for output in model.limited:
        mean, covariance = output.process.joint(candidates.points[rows])
        values = mean + WIDENING * rng.permutation(_draws(covariance, 2 * count, rng))
        gains[:, 1:] *= output.inside(values) > output.slack(model.leaders[0])
    second, first = np.maximum(np.partition(gains, -2)[:, -2:], 0).mean(axis=0).tolist()
    gap = covered + rest  # where improvements are so rare that they never come together
    if second:
        found, power = min(max(first, single.max()), covered), 1 - second / first
        gap = min(found + rest, found * (1 + rest / covered) ** power, found * first / second)
    # No sample of a few hundred holds the best moves of many axes together.
    return model.unit * max(float(gap), candidates.along_the_axes())


def _draws(covariance: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Return so many draws, a row each, and then their mirror images."""
    upper, order, rank, _ = lapack.dpstrf(covariance)  # it may be singular
    draws = rng.standard_normal((count, rank)) @ np.triu(upper[:rank])[:, np.argsort(order)]
    return np.concatenate([draws, -draws])
