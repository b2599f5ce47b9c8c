"""A sum of independent fields, each on a small lattice of its own, and an effect for each point."""

import math
from collections.abc import Sequence

import numpy as np
import scipy.linalg

from gmrf._types import Floats, Ints
from gmrf.model.likelihood import JITTER, Sample, evidence, minimise

LOG_VARIANCE_BOUNDS = (-12.0, 4.0)  # relative to the sample's
LIKENESS = 1.5  # the prior deviation of a component's log variance from the others'
EVALUATIONS = 20


def fit_additive(blocks: Sequence[Floats], sample: Sample) -> Floats:
    """Return the variances of the fields, which have these unit covariances, and of the effect."""
    stack = np.array([*blocks, np.eye(len(sample.values))])

    def objective(logs: Floats) -> tuple[float, Floats]:
        variances = np.exp(logs)
        weighed = evidence(sample, np.tensordot(variances, stack, 1), np.empty(0), restricted=True)
        unlike = np.append(logs[:-1] - logs[:-1].mean(), 0) / LIKENESS
        gradient = variances * np.tensordot(stack, weighed.by_covariance, 2) + unlike / LIKENESS
        return weighed.cost + float(unlike @ unlike) / 2, gradient

    start = np.full(len(stack), -math.log(len(stack)))
    return np.exp(
        minimise(objective, [start], [LOG_VARIANCE_BOUNDS] * len(stack), 0.1, EVALUATIONS)
    )


class AdditivePosterior:
    """Each component's posterior, in covariance form.

    `crosses` has each one's unit covariance between the sample and all its cells, and `cells` the
    sample's own cells.
    """

    def __init__(
        self, crosses: Sequence[Floats], cells: Sequence[Ints], variances: Floats, sample: Sample
    ) -> None:
        self._crosses, self._variances = crosses, variances
        total = np.diag(sample.variances + variances[-1]) + 1.0  # the 1 is for the constant mean
        for cross, at, variance in zip(crosses, cells, variances[:-1], strict=True):
            total += np.ascontiguousarray(variance * cross.T)[at]
        np.fill_diagonal(total, total.diagonal() * (1 + JITTER))
        factor = scipy.linalg.cholesky(total, lower=True)
        self._root = scipy.linalg.solve_triangular(factor, np.eye(len(total)), lower=True)
        self._whitened = self._root @ sample.values

    def against(self, component: int, anchor: int, prior_spread: Floats) -> tuple[Floats, Floats]:
        """Return the mean and variance of a component at the anchor, less its value at each cell.

        `prior_spread` is the unit prior variance of each difference.
        """
        cross, variance = self._crosses[component], self._variances[component]
        explained = self._root @ (variance * (cross[:, [anchor]] - cross))
        spread = variance * prior_spread - (explained**2).sum(axis=0)
        return self._whitened @ explained, np.maximum(spread, 0)


def pareto(delta: Floats, variance: Floats, most: int) -> Ints:
    """Return the positions that no other beats in both, thinned evenly to `most` at most."""
    order = np.lexsort((-variance, -delta))
    ordered = variance[order]
    front = order[np.append(True, ordered[1:] > np.maximum.accumulate(ordered)[:-1])]
    return front[np.linspace(0, len(front) - 1, min(most, len(front))).astype(np.int64)]
