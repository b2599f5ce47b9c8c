"""A sum of independent fields, each on a small lattice of its own, and an effect for each point."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import scipy.linalg
import scipy.sparse

from gmrf._types import Floats, Ints
from gmrf.papers.prior.likelihood import JITTER, StandardisedMeans, minimise, profile_likelihood

LOG_VARIANCE_BOUNDS = (-12.0, 4.0)  # relative to the sample's
LIKENESS = 1.5  # the prior deviation of a component's log variance from the others'
EVALUATIONS = 20


def fit_additive(blocks: Sequence[Floats], sample: StandardisedMeans) -> Floats:
    """Return the variances of the fields, which have these unit covariances, and of the effect."""
    stack = np.array([*blocks, np.eye(len(sample.values))])

    def objective(logs: Floats) -> tuple[float, Floats]:
        variances = np.exp(logs)
        weighed = profile_likelihood(
            sample, np.tensordot(variances, stack, 1), np.empty(0), restricted=True
        )
        unlike = np.append(logs[:-1] - logs[:-1].mean(), 0) / LIKENESS
        gradient = variances * np.tensordot(stack, weighed.by_covariance, 2) + unlike / LIKENESS
        return weighed.cost + float(unlike @ unlike) / 2, gradient

    start = np.full(len(stack), -math.log(len(stack)))
    return np.exp(
        minimise(objective, [start], [LOG_VARIANCE_BOUNDS] * len(stack), 0.1, EVALUATIONS)
    )


def against_first(
    crosses: Sequence[Floats],
    own: Sequence[Floats],
    cells: Sequence[Ints],
    variances: Floats,
    sample: StandardisedMeans,
) -> list[tuple[Floats, Floats]]:
    """Return each component's posterior at the sample's first point, less its value at each cell.

    That is a mean and a variance. For each component, `crosses` has the unit covariance between the
    sample and all its cells, `own` the cells' unit variances, and `cells` the sample's own cells.
    """
    sizes = [cross.shape[1] for cross in crosses]
    starts, count = np.cumsum([0, *sizes]), len(sample.values)
    scales, places = np.repeat(variances[:-1], sizes), np.transpose(cells) + starts[:-1]
    cross = np.vstack([cross.T for cross in crosses]) * scales[:, None]  # a row for each cell
    sums = np.ones(places.size), places.ravel(), np.arange(count + 1) * len(sizes)
    total = scipy.sparse.csr_array(sums, shape=(count, len(cross))) @ cross + 1  # 1 for the mean
    np.fill_diagonal(total, (total.diagonal() + sample.variances + variances[-1]) * (1 + JITTER))
    factor = scipy.linalg.cholesky(total, lower=True)

    anchors, prior = np.repeat(places[0], sizes), np.concatenate(own) * scales
    right = np.vstack([sample.values, cross[anchors] - cross]).T
    whitened = scipy.linalg.solve_triangular(factor, right, lower=True, overwrite_b=True)
    explained = whitened[:, 1:]
    spread = prior + prior[anchors] - 2 * cross[:, 0] - np.einsum("ij,ij->j", explained, explained)
    mean, spread = whitened[:, 0] @ explained, np.maximum(spread, 0)
    return [(mean[start:end], spread[start:end]) for start, end in pairwise(starts)]


def pareto(delta: Floats, variance: Floats, most: int) -> Ints:
    """Return the positions that no other beats in both, thinned evenly to `most` at most."""
    order = np.lexsort((-variance, -delta))
    ordered = variance[order]
    front = order[np.append(True, ordered[1:] > np.maximum.accumulate(ordered)[:-1])]
    return front if len(front) <= most else front[np.arange(most) * (len(front) - 1) // (most - 1)]
