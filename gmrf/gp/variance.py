"""Variance functions: one output has the variance dispersion(x) × shape(mean).

Both come from the residuals of many points together. A point's own sample variance would bias its
mean: a sample that has missed a rare event looks both good and precise.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from gmrf._types import Bools, Floats
from gmrf.data.noise import NOISELESS_SHARE, UNREPEATED_SHARE
from gmrf.gp.inputs import distances
from gmrf.gp.link import KNEE
from gmrf.gp.sample import Sample

POOLS = (0, 64, 20)  # the nearest points that may share a dispersion; 0 stands for all
LOUDEST = 20  # degrees of freedom that a point counts for elsewhere, lest it speak for a region
EVIDENCE = 3.0  # the log likelihood that a narrower pool or a steeper shape must gain


class Residuals(NamedTuple):
    """At each point, the sum of squared residuals and their degrees of freedom."""

    squares: Floats
    freedom: Floats

    @classmethod
    def of(cls, sample: Sample, guessing: bool) -> "Residuals":
        """Return the points' own, and perhaps a guess that is worth one output."""
        share = np.full(len(sample.values), guessing / len(sample.values))
        guess = UNREPEATED_SHARE * (sample.values.var() or 1) / (1 + sample.freedom.sum())
        return cls(sample.squares + share * guess, sample.freedom + share)


class Variance(Protocol):
    """What a fit has learnt of how large one output's noise is."""

    def shape(self, means: Floats) -> Floats:
        """Return how the variance depends on the mean."""

    def dispersions(self, pools: "Pools", means: Floats, residuals: Residuals) -> Floats:
        """Return the factor on the shape at each point, which has these fitted means."""

    def refitted(self, pools: "Pools", means: Floats, residuals: Residuals) -> "Variance":
        """Return the variance function of this kind that best explains the residuals."""


class Pools:
    """Which points of a sample are near each other."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self._near: dict[int, Floats] = {}

    def sums(self, size: int, columns: Floats) -> Floats:
        """Return, for each point, the sums of these columns over its `size` nearest others."""
        if not 0 < size < len(columns) - 1:
            totals: Floats = columns.sum(axis=0) - columns
            return np.maximum(totals, 0)
        if size not in self._near:
            features = self.sample.transform.offsets(self.sample.points, self.sample.points[0])
            apart = distances(features, features)
            near: Bools = apart <= np.partition(apart, size)[:, [size]] + 1e-12
            np.fill_diagonal(near, False)
            self._near[size] = near.astype(float)
        return self._near[size] @ columns


class Binomial(NamedTuple):
    """The variance of an output that is either `low` or `high`, which its mean decides."""

    low: float
    high: float

    def shape(self, means: Floats) -> Floats:
        return (means - self.low) * (self.high - means)

    def dispersions(self, pools: Pools, means: Floats, residuals: Residuals) -> Floats:
        return np.ones(len(means))

    def refitted(self, pools: Pools, means: Floats, residuals: Residuals) -> Variance:
        return self


class Negligible(NamedTuple):
    """The jitter that stands in for the noise of an exact output."""

    def shape(self, means: Floats) -> Floats:
        return np.ones(np.shape(means))

    def dispersions(self, pools: Pools, means: Floats, residuals: Residuals) -> Floats:
        heights = np.abs(pools.sample.values)
        low = np.quantile(heights[heights > 0], 0.25) if heights.any() else 1.0
        return np.full(len(means), NOISELESS_SHARE * low**2)

    def refitted(self, pools: Pools, means: Floats, residuals: Residuals) -> Variance:
        return self


class Power(NamedTuple):
    """Level up to a `knee`, and then (1 + distance / height) ** power, as a queue's noise is."""

    knee: float = 0.0
    height: float = 1.0
    power: float = 0.0
    pool: float = 0  # one of POOLS

    def shape(self, means: Floats) -> Floats:
        return (1 + np.maximum(means - self.knee, 0) / self.height) ** self.power

    def dispersions(self, pools: Pools, means: Floats, residuals: Residuals) -> Floats:
        own = np.column_stack([residuals.squares / self.shape(means), residuals.freedom])
        others = self._others(pools, own)
        others *= np.minimum(1, POOLS[1] * 2 / others[:, 1:])
        squares, freedom = (others + own).T
        return squares / freedom

    def refitted(self, pools: Pools, means: Floats, residuals: Residuals) -> Variance:
        """Choose the shape and then the pool, by how well others predict each point's squares."""
        if not pools.sample.squares.any():
            return Power()
        weights, floor = np.minimum(residuals.freedom, LOUDEST), pools.sample.floor
        ratios = residuals.squares / np.maximum(residuals.freedom, 1e-9)

        def deviance(function: Power) -> float:
            shape = function.shape(means)
            own = np.column_stack([residuals.squares / shape, residuals.freedom])
            variances = shape * np.divide(*function._others(pools, own).T)
            cost = weights @ (ratios / variances + np.log(variances)) / 2
            return float(cost) + EVIDENCE * (bool(function.power) + bool(function.pool))

        # Outputs that tie by luck must not pass for a quiet place. So a variance may double only
        # over a rise in the mean of more than a deviation, unless it is in proportion to the mean.
        knee = max(0.0, float(np.quantile(means, 0.1)))
        heights = (float(np.abs(means - knee).max()) or 1.0) * 0.25 ** np.arange(8)
        shapes = [Power(knee, height, 2.0) for height in heights.tolist()]
        shapes = [
            each
            for each in shapes
            if each.height**2 * weights.sum() > weights @ (ratios / each.shape(means))
        ]
        if -math.inf < floor < 0:
            shapes += [Power(floor * (1 - KNEE), -floor * KNEE, power) for power in (1.0, 2.0)]
        shapes = [Power(), min(shapes, key=deviance, default=Power())]
        return min((each._replace(pool=pool) for each in shapes for pool in POOLS), key=deviance)

    def _others(self, pools: Pools, own: Floats) -> Floats:
        """Return the squares and the freedom that each point's pool has, and one typical output."""
        lent = own * (LOUDEST / np.maximum(own[:, 1:], LOUDEST))
        typical = lent[:, 0].sum() / lent[:, 1].sum()
        return pools.sums(int(self.pool), lent) + np.array([typical, 1.0])
