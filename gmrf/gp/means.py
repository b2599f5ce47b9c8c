"""The noise model of independent streams: from outputs to means of the true means."""

import math
from typing import NamedTuple, Self

import numpy as np

from gmrf._types import Bools, Floats, Ints
from gmrf.data.noise import NOISELESS_SHARE, UNREPEATED_SHARE, assess_noise
from gmrf.data.observations import Observations
from gmrf.gp.inputs import InputTransform
from gmrf.gp.noise import DiagonalNoise, Noise

NEIGHBOURS = 20  # repeated points that pool their variances: most have only a few outputs each
LOUDEST = 20  # degrees of freedom that one of them counts for, so that it speaks only for itself
CHANCE = 4.0  # a variance on n degrees of freedom may be off by a factor of exp(CHANCE / sqrt n)
# Noise may swell only this many deviations above the best value: skewed outputs alone make a high
# mean go with a high variance. Its deviation then grows at most as fast as the mean.
CLEAR, HALVINGS = 3.0, 14
DISTINCT = 4  # values at which repeats must agree: 0/1 outputs and counts tie by luck


class Scaling(NamedTuple):
    """What a fit freezes of the outputs' scale. An output is sign (origin + unit value)."""

    origin: float
    unit: float
    fence: float  # a mean above this is a penalty, and reads as the ceiling
    ceiling: float
    sign: float
    limit: float  # the highest value that is allowed; NaN for the objective

    @classmethod
    def of(cls, observations: Observations, delta: float | None, sign: float, limit: float) -> Self:
        """Return the units in which the ordinary means run from 0 to 1."""
        observations = observations if sign > 0 else observations.mirrored()
        noise, means = assess_noise(observations, delta), observations.mean
        origin = float(means.min())
        unit = max(float(means[means <= noise.fence].max()) - origin, math.sqrt(noise.typical))
        ceiling = max(noise.ceiling, 2 * limit - origin)  # a penalty must not meet the limit
        return cls(origin, unit, max(noise.fence, ceiling), ceiling, sign, (limit - origin) / unit)

    def is_ordinary(self, means: Floats) -> Bools:
        """Say of each mean that it is no penalty."""
        return self.sign * means <= self.fence

    def values(self, means: Floats) -> Floats:
        """Return the values of these means."""
        ordinary = np.where(self.is_ordinary(means), self.sign * means, self.ceiling)
        return (ordinary - self.origin) / self.unit


class SampleMeans(NamedTuple):
    """An estimate of the true value at each of some points."""

    points: Ints
    counts: Ints
    values: Floats
    noise: Noise
    spread: Floats  # the variance of one output

    def take(self, rows: Ints) -> "SampleMeans":
        """Return some of the means."""
        points, counts, values, noise, spread = self
        return SampleMeans(points[rows], counts[rows], values[rows], noise.take(rows), spread[rows])


def is_noiseless(observations: Observations) -> bool:
    """Say whether repeats have always agreed, at too many distinct values for that to be luck."""
    if observations.squares.any():
        return False
    return len(np.unique(observations.mean[observations.count > 1])) >= DISTINCT


def read(
    observations: Observations,
    rows: Ints,
    transform: InputTransform,
    units: Scaling,
    rounding: bool = True,
) -> SampleMeans:
    """Return the sample means of these rows, with variances that neighbours share.

    They are rounded, so that a change of the outputs' unit leaves the search as it is.
    """
    points, counts = observations.coordinates[rows], observations.count[rows]
    means = observations.mean[rows]
    values, ordinary = units.values(means), units.is_ordinary(means)
    freedom = (counts - 1) * ordinary
    squares = np.where(ordinary, observations.squares[rows], 0.0) / units.unit / units.unit
    squares = np.minimum(squares, 1e30)
    if squares.any():
        features = transform.offsets(points, points[0])
        swell = _swell(features, values - values.min(), freedom, squares)
        spread = swell * _pooled(features, freedom, squares / swell)
    elif is_noiseless(observations) and np.ptp(values):
        heights = values - values.min()
        spread = np.full(len(rows), NOISELESS_SHARE * np.quantile(heights[heights > 0], 0.25) ** 2)
    else:
        spread = np.full(len(rows), UNREPEATED_SHARE * (values.var() or 1) / (1 + freedom.sum()))
    if not math.isnan(units.limit):
        spread = np.maximum(spread, _at_the_limit(values - units.limit, freedom, squares))
    spread = coarse(spread)
    values = rounded(values, spread / counts) if rounding else values
    return SampleMeans(points, counts, values, DiagonalNoise(spread / counts), spread)


def read_batch(outputs: list[float], spread: float, units: Scaling) -> tuple[float, float]:
    """Return a few outputs' value, and by how much their variance plainly exceeds `spread`."""
    count, freedom, own = len(outputs), len(outputs) - 1, 0.0
    mean = sum([output / count for output in outputs])
    if units.sign * mean > units.fence:
        return (units.ceiling - units.origin) / units.unit, 0.0
    if freedom:
        own = min(math.hypot(*[output - mean for output in outputs]) / units.unit, 1e15) ** 2
        own /= freedom * math.exp(CHANCE / math.sqrt(freedom))
    excess = float(coarse(np.array(own - spread))) if own > spread else 0.0
    return (units.sign * mean - units.origin) / units.unit, excess


def _swell(features: Floats, heights: Floats, freedom: Ints, squares: Floats) -> Floats:
    """Return how many times noisier than the best points each is, for its height above them.

    A queue's noise grows with its mean. Here it does so above the likeliest of some halving knees.
    """
    halvings = np.arange(HALVINGS)
    knees = (heights.max() or 1) * 0.5**halvings
    weights = np.minimum(freedom, LOUDEST) * (squares > 0)  # counts and 0/1 outputs tie by luck
    swells = _beyond(heights, knees[:, None])
    levels = (squares / np.maximum(freedom, 1) / swells) @ weights / weights.sum()
    costs = np.log(swells) @ weights + weights.sum() * np.log(levels + 1e-300) + 2 * halvings
    best = np.where((halvings > 0) & (knees**2 < CLEAR**2 * levels), np.inf, costs).argmin()
    if not best:
        return np.ones(len(heights))
    # One lucky output among poor neighbours must not pass for a quiet place.
    count = min(4, len(heights))  # itself, and the three nearest
    nearest = np.argpartition(distances(features, features), count - 1)[:, :count]
    around = np.sort(heights[nearest])[:, count // 2]
    heights = heights + np.maximum(around - heights, 0) / (1 + freedom)
    return _beyond(heights, knees[best])


def _beyond(heights: Floats, knees: Floats) -> Floats:
    """Return the swell at these heights, which is 1 up to the knee."""
    swell: Floats = 1 + (CLEAR * np.maximum(heights / knees - 1, 0)) ** 2
    return swell


def _pooled(features: Floats, freedom: Ints, squares: Floats) -> Floats:
    """Return each point's variance: its neighbours', as far as its own outputs allow."""
    repeated = freedom > 0
    own, weights = squares / np.maximum(freedom, 1), np.minimum(freedom[repeated], LOUDEST)
    apart, last = distances(features, features[repeated]), min(NEIGHBOURS, len(weights)) - 1
    near = apart <= np.partition(apart, last)[:, [last]]
    sums = near @ np.column_stack([weights * own[repeated], weights])
    varied = np.sort(own[own > 0])
    typical = varied[len(varied) // 2] * len(varied) / len(weights)
    nearby = (sums[:, 0] + typical) / (sums[:, 1] + 1)
    chance = np.exp(CHANCE / np.sqrt(np.maximum(freedom, 1)))
    return np.clip(nearby, own / chance, chance * (squares + nearby) / (freedom + 1))


def _at_the_limit(excess: Floats, freedom: Ints, squares: Floats) -> float:
    """Return the variance of an output whose mean is on its limit, from the nearest on each side.

    No point counts as quieter than that: one that has yet to show a rare event seems to be.
    """
    sides = []
    for side in (excess <= 0, excess > 0):
        rows = np.flatnonzero(side & (freedom > 0))
        rows = rows[np.argsort(np.abs(excess[rows]), kind="stable")[:NEIGHBOURS]]
        if len(rows):
            sides.append(
                np.array([excess[rows] @ freedom[rows], squares[rows].sum()]) / freedom[rows].sum()
            )
    return float(np.interp(0.0, *np.transpose(sides))) if sides else 0.0


def distances(features: Floats, others: Floats) -> Floats:
    """Return the squared distances from each place, a row each, less a constant for each row."""
    squares: Floats = features @ (-2 * others.T) + np.einsum("ij,ij->i", others, others)
    return squares


def coarse(variances: Floats) -> Floats:
    """Round variances to eighths of a doubling, at thresholds that no tidy number lies on."""
    return np.exp2(np.floor(8 * np.log2(np.maximum(variances, 1e-40)) + 0.4871) / 8)


def rounded(values: Floats | float, variances: Floats | float) -> Floats:
    """Round values to about a thirtieth of their standard errors."""
    steps = np.sqrt(variances) / 32
    nearest: Floats = np.floor(values / steps + 0.4871) * steps
    return nearest
