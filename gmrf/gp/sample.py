"""One output's observations at the points that a model holds, in the model's own units."""

from typing import NamedTuple, Self

import numpy as np

from gmrf._types import Bools, Floats, Ints
from gmrf.data.noise import penalty_limits
from gmrf.data.observations import Observations
from gmrf.gp.inputs import InputTransform
from gmrf.gp.noise import Noise


class Scaling(NamedTuple):
    """What a fit freezes of the outputs' scale. An output is sign (origin + unit value)."""

    origin: float
    unit: float
    fence: float  # a mean above this is a penalty, and reads as the ceiling
    ceiling: float
    sign: float

    @classmethod
    def of(cls, observations: Observations, sign: float, level: float | None) -> Self:
        """Return units whose origin is the level that matters, or else the lowest mean."""
        means = sign * observations.mean
        origin = float(means.min()) if level is None else sign * level
        fence, ceiling = penalty_limits(observations if sign > 0 else observations.mirrored())
        ceiling = max(ceiling, 2 * origin - float(means.min()))  # the level itself is no penalty
        ordinary = means <= max(fence, ceiling)
        sizes = np.maximum(np.abs(means - origin), observations.norms)[ordinary]
        unit = float(sizes.max()) or abs(origin) or 1.0
        return cls(origin, unit, max(fence, ceiling), ceiling, sign)

    def is_ordinary(self, means: Floats) -> Bools:
        """Say of each mean that it is no penalty."""
        return self.sign * means <= self.fence

    def values(self, means: Floats) -> Floats:
        """Return the values of these means."""
        ordinary = np.where(self.is_ordinary(means), self.sign * means, self.ceiling)
        return rounded((ordinary - self.origin) / self.unit)


class Sample:
    """Some rows of one output's observations."""

    def __init__(
        self, observations: Observations, rows: Ints, transform: InputTransform, scaling: Scaling
    ) -> None:
        self.observations, self.rows = observations, rows
        self.transform, self.scaling = transform, scaling
        self.points, self.counts = observations.coordinates[rows], observations.count[rows]
        self.values = scaling.values(observations.mean[rows])
        self.ordinary = scaling.is_ordinary(observations.mean[rows])
        norms = np.minimum(observations.norms[rows], 1e15 * scaling.unit) / scaling.unit
        self.squares: Floats = rounded(norms * self.ordinary) ** 2  # about each point's own mean
        self.floor = (
            min(scaling.sign * end for end in observations.support) - scaling.origin
        ) / scaling.unit
        self.freedom: Ints = (self.counts - 1) * self.ordinary


class SampleMeans(NamedTuple):
    """An estimate of the true value at each of some points."""

    points: Ints
    values: Floats
    noise: Noise
    spread: Floats  # the variance of one output

    def take(self, rows: Ints) -> "SampleMeans":
        """Return some of the means."""
        points, values, noise, spread = self
        return SampleMeans(points[rows], values[rows], noise.take(rows), spread[rows])


def rounded(values: Floats) -> Floats:
    """Keep seven digits, so that a change of the outputs' unit leaves the search as it is."""
    return np.clip(values, -1e30, 1e30).astype(np.float32).astype(float)


def batch_mean(outputs: list[float]) -> Floats:
    """Return the mean of a few outputs, which may be as large as a float can be."""
    return np.array(sum([output / len(outputs) for output in outputs]))
