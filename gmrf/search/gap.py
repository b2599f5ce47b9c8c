"""The expected gap E[y(incumbent) - min y], on a lattice of any size.

Joint draws on a sample of rivals give the gap to the best of those, G. Losing the best rival of each
draw would take away a share p of it, which is how fast G grows with the sample: dlog G / dlog m.
The rest of the lattice adds the least of three estimates. One is its sum of CEI, which is a bound;
one lets G grow at that power until it has covered that sum; one lets the growth fade, as
m / (m + constant) does.
"""

import numpy as np
from scipy.linalg import lapack

from gmrf._types import Floats
from gmrf.search.candidates import Candidates


def differences(covariance: Floats) -> Floats:
    """Return the covariance of the later entries of a vector, each less the first."""
    spread: Floats = covariance[1:, 1:] - covariance[0, 1:] - covariance[1:, :1] + covariance[0, 0]
    return spread


def expected_gap(candidates: Candidates, count: int) -> float:
    """Estimate the gap from so many rivals, and twice as many draws with their mirror images."""
    rows = candidates.rivals(count)
    single = np.exp(candidates.score[rows])
    covered, rest = float(single.sum()), candidates.untried(rows)
    if not covered:
        return rest
    mean, covariance = candidates.process.joint(candidates.points[np.append(0, rows)])
    upper, order, rank, _ = lapack.dpstrf(differences(covariance))  # it may be singular
    draws = candidates.rng.standard_normal((2 * count, rank)) @ np.triu(upper[:rank])
    gains = np.zeros((4 * count, len(rows) + 1))
    gains[:, 1:] = np.concatenate([draws, -draws]) + (mean[0] - mean[order])
    second, first = np.maximum(np.partition(gains, -2)[:, -2:], 0).mean(axis=0).tolist()
    gap = covered + rest  # where improvements are so rare that they never come together
    if second:
        found, power = min(max(first, single.max()), covered), 1 - second / first
        gap = min(found + rest, found * (1 + rest / covered) ** power, found * first / second)
    # No sample of a few hundred holds the best moves of many axes together.
    return max(float(gap), candidates.along_the_axes())
