"""The default search's noise model: from outputs to readings of the true means, and their errors."""

import math
from typing import NamedTuple, Self

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.model.noise import NOISELESS_SHARE, UNREPEATED_SHARE, assess_noise
from gmrf.model.observations import Observations

NEIGHBOURS = 10
LOUDEST = 20
CHANCE = 4.0
DISTINCT = 4


class Units(NamedTuple):
    """What a fit freezes of the outputs' scale. An output is origin + unit * value."""

    origin: float
    unit: float
    fence: float  # a mean above this is a penalty, and reads as the ceiling
    ceiling: float

    @classmethod
    def of(cls, observations: Observations, delta: float | None) -> Self:
        """Return the units in which the ordinary means run from 0 to 1."""
        noise, means = assess_noise(observations, delta), observations.mean
        origin = float(means.min())
        unit = max(float(means[means <= noise.fence].max()) - origin, math.sqrt(noise.typical))
        return cls(origin, unit, noise.fence, noise.ceiling)

    def values(self, means: Floats) -> Floats:
        """Return the values of these means."""
        return (np.where(means > self.fence, self.ceiling, means) - self.origin) / self.unit


class Readings(NamedTuple):
    """An estimate of the true value at each of some points."""

    points: Ints
    counts: Ints
    values: Floats
    noise: Floats  # their variances
    spread: Floats  # the variance of one output

    @property
    def errors(self) -> Floats:
        """The variance of each value."""
        return self.noise

    def take(self, rows: Ints) -> "Readings":
        """Return some of the readings."""
        return Readings(*(column[rows] for column in self))


def is_noiseless(observations: Observations) -> bool:
    """Say whether repeats have always agreed, at too many distinct values for that to be luck."""
    if observations.squares.any():
        return False
    return len(np.unique(observations.mean[observations.count > 1])) >= DISTINCT


def read(observations: Observations, rows: Ints, shape: tuple[int, ...], units: Units) -> Readings:
    """Return the sample means of these rows, with variances that neighbours share."""
    points, counts, means = (
        observations.coordinates[rows],
        observations.count[rows],
        observations.mean[rows],
    )
    values, ordinary = units.values(means), means <= units.fence
    freedom = (counts - 1) * ordinary
    squares = np.where(ordinary, observations.squares[rows], 0.0) / units.unit / units.unit
    if squares.any():
        spread = _pooled((points - points[0]) / np.array(shape), freedom, np.minimum(squares, 1e30))
    elif is_noiseless(observations):
        heights = values - values.min()
        spread = np.full(len(rows), NOISELESS_SHARE * np.quantile(heights[heights > 0], 0.25) ** 2)
    else:
        spread = np.full(len(rows), UNREPEATED_SHARE * (values.var() or 1) / (1 + freedom.sum()))
    spread = coarse(spread)
    return Readings(points, counts, rounded(values, spread / counts), spread / counts, spread)


def batch_reading(outputs: list[float], spread: float, units: Units) -> tuple[Floats, Floats]:
    """Return the value of a few outputs and its variance, where one's is expected to be `spread`."""
    count, freedom = len(outputs), len(outputs) - 1
    mean = sum([output / count for output in outputs])
    if freedom and mean <= units.fence:
        own = (math.hypot(*[output - mean for output in outputs]) / units.unit) ** 2 / freedom
        own = min(own, 1e30) / math.exp(CHANCE / math.sqrt(freedom))
        spread = float(coarse(np.array(own))) if own > spread else spread
    value = ((units.ceiling if mean > units.fence else mean) - units.origin) / units.unit
    return rounded(value, spread / count), spread / count


def _pooled(places: Floats, freedom: Ints, squares: Floats) -> Floats:
    """Return each point's variance: its neighbours', as far as its own outputs allow."""
    repeated = freedom > 0
    own, weights = squares / np.maximum(freedom, 1), np.minimum(freedom[repeated], LOUDEST)
    sums = np.column_stack([weights * own[repeated], weights])
    near = nearest(places, places[repeated], NEIGHBOURS) @ sums
    varied = np.sort(own[own > 0])
    typical = varied[len(varied) // 2] * len(varied) / len(weights)
    nearby = (near[:, 0] + typical) / (near[:, 1] + 1)
    chance = np.exp(CHANCE / np.sqrt(np.maximum(freedom, 1)))
    return np.clip(nearby, own / chance, chance * (squares + nearby) / (freedom + 1))


def distances(places: Floats, others: Floats) -> Floats:
    """Return the squared distances from each place, a row each, less a constant for each row."""
    squares: Floats = places @ (-2 * others.T) + np.einsum("ij,ij->i", others, others)
    return squares


def nearest(places: Floats, others: Floats, count: int) -> Floats:
    """Return a row for each place, with ones at its nearest `count` others."""
    squares, last = distances(places, others), min(count, len(others)) - 1
    return (squares <= np.partition(squares, last)[:, [last]]).astype(float)


def coarse(variances: Floats) -> Floats:
    """Round variances to eighths of a doubling."""
    return np.exp2(np.floor(8 * np.log2(np.maximum(variances, 1e-40)) + 0.4871) / 8)


def rounded(values: Floats, variances: Floats) -> Floats:
    """Round values to about a thirtieth of their standard errors."""
    steps = np.sqrt(variances) / 32
    return np.floor(values / steps + 0.4871) * steps
