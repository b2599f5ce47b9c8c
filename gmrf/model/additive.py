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
    """Each component's posterior, in covariance form."""

    def __init__(self, blocks: Sequence[Floats], variances: Floats, sample: Sample) -> None:
        self._variances = variances
        total = np.diag(sample.variances + variances[-1]) + 1.0  # the 1 is for the constant mean
        for block, variance in zip(blocks, variances[:-1], strict=True):
            total += variance * block
        np.fill_diagonal(total, total.diagonal() * (1 + JITTER))
        self._factor = scipy.linalg.cholesky(total, lower=True)
        self._weights = scipy.linalg.cho_solve((self._factor, True), sample.values)

    def against(
        self, component: int, cross: Floats, anchor: int, prior_spread: Floats
    ) -> tuple[Floats, Floats]:
        """Return the mean and variance of a component's value at the anchor less that at each cell.

        `cross` is its unit covariance between the sample and the cells, and `prior_spread` the
        unit prior variance of each difference.
        """
        variance = self._variances[component]
        differences = variance * (cross[:, [anchor]] - cross)
        explained = scipy.linalg.solve_triangular(
            self._factor, differences, lower=True, check_finite=False
        )
        spread = variance * prior_spread - (explained**2).sum(axis=0)
        return self._weights @ differences, np.maximum(spread, 0)


def pareto(delta: Floats, variance: Floats, most: int) -> Ints:
    """Return the positions that no other beats in both, thinned evenly to `most` at most."""
    order = np.lexsort((-variance, -delta))
    ordered = variance[order]
    front = order[np.append(True, ordered[1:] > np.maximum.accumulate(ordered)[:-1])]
    return front[np.linspace(0, len(front) - 1, min(most, len(front))).astype(np.int64)]
