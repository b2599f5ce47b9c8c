"""The two-scale prior for a lattice that is not listed, and its fit.

It is the sum of a smooth field, a rough one, a field along each axis and a quadratic trend, with
the covariance that csrc/stationary.h gives. The first two are what the listed prior tends to on a
fine lattice with no faces. They depend on a pair of points through one distance, which makes them
some twenty times cheaper than a mixture of products.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from gmrf._types import Floats, Ints
from gmrf.model._stationary import Kernel
from gmrf.model.likelihood import Sample, evidence, minimise
from gmrf.model.readings import Readings

# The logarithm of each parameter: its prior's mean and deviation, and its bounds. Variances are
# relative to the sample's, and rates to its extent.
_SHARED = np.array(
    [
        (-1.5, 3.0, -14.0, 8.0),  # the smooth field's variance
        (-5.0, 2.5, -18.0, 2.0),  # the rough field's
        (-1.0, 3.0, -14.0, 8.0),  # the additive fields'
        (-1.5, 3.0, -14.0, 6.0),  # the linear trend's
        (-2.5, 3.0, -18.0, 6.0),  # the full quadratic's
        (-1.5, 3.0, -18.0, 6.0),  # that of the squares alone
        (0.3, 1.2, -3.0, 5.0),  # the smooth field's rate of decay
        (1.5, 1.2, -1.0, 7.0),  # the rough field's
        (0.0, 1.0, -2.0, 5.0),  # the additive fields'
        (2.0, 3.0, -8.0, 7.0),  # the softness of the warp
    ]
)
_RELEVANCE = (0.0, 0.7, -5.0, 5.0)  # of each axis: it multiplies all distances along it
_SPREAD = (-1.0, 3.0, -7.0, 3.0)  # of each cheap model's coefficient
_KERNEL, _SOFTNESS = slice(9), 9
_LINEAR, _CURVED = 3, slice(4, 6)
# The trend is centred on the best point. A slope there goes with any curvature, or else a fit would
# conclude that this point is the bottom of the bowl, and the search would never leave it.
SLOPE_PER_CURVATURE = 0.1
KNEE = 0.1  # the quantile of the values above which the warp bends ...
CLEARANCE = 3.0  # ... by this many standard errors, since bending noise would bias its mean
MOST_RIDGED = 32  # axes: with more, a direction has too many parameters to fit
from gmrf.search.large.knobs import K


class Warp(NamedTuple):
    """Leaves the best values alone and takes the logarithm of the worst, then standardises.

    Steep walls would otherwise set the scale, and hide the differences among good points.
    """

    knee: float
    softness: float
    centre: float = 0.0
    scale: float = 1.0

    @classmethod
    def of(cls, readings: Readings, log_softness: float) -> "Warp":
        """Return the warp whose softness is this multiple of the distance from knee to median."""
        knee, median = np.quantile(readings.values, [KNEE, 0.5]).tolist()
        noise = math.sqrt(np.quantile(readings.variances[readings.values <= median], 0.75))
        bend = cls(knee + CLEARANCE * noise, (median - knee + noise) * math.exp(log_softness))
        bend = bend._replace(softness=bend.softness + CLEARANCE * noise)
        values, slopes = bend.apply(readings.values)
        scale = math.sqrt(values.var() + np.mean(readings.variances * slopes**2))
        return bend._replace(centre=float(values.mean()), scale=scale)

    def apply(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the warped values, and the warp's slope at each."""
        excess = np.maximum(values - self.knee, 0) / self.softness
        bent = np.minimum(values, self.knee) + self.softness * np.log1p(excess)
        return (bent - self.centre) / self.scale, 1 / ((1 + excess) * self.scale)

    def undo(self, warped: float) -> tuple[float, float]:
        """Return the value that has this warp, and the slope of the inverse there."""
        bent = self.centre + self.scale * warped
        growth = math.expm1(min(max(bent - self.knee, 0) / self.softness, 200))
        return min(bent, self.knee) + self.softness * growth, self.scale * (1 + growth)


class Stationary(NamedTuple):
    """The prior's parameters. None of them has the outputs' units."""

    logs: Floats  # those of `_SHARED`, then each axis's relevance, then each cheap model's spread
    steps: Floats  # the length of a step on each axis, before its relevance

    def places(self, offsets: Ints) -> Floats:
        """Return the kernel's coordinates for points at these offsets from the centre."""
        relevance, ridges, _ = self.parts()
        scaled = offsets * self.steps
        return np.hstack([scaled * np.exp(relevance), scaled @ ridges.T])

    def parts(self) -> tuple[Floats, Floats, Floats]:
        """Return the axes' relevance, the ridges (a row each), and the cheap models' spreads."""
        axes = len(self.steps)
        ends = np.cumsum([len(_SHARED), axes, _ridges(axes) * axes])
        _, relevance, ridges, spreads = np.split(self.logs, ends)
        return relevance, ridges.reshape(-1, axes), spreads

    def parameters(self) -> Floats:
        """Return the kernel's parameters, scaled so that they mean the same in any dimension."""
        axes = len(self.steps)
        sizes = np.array([1, 1, 1 / axes, 1, 1, axes, 1, 1, math.sqrt(axes)])
        parameters: Floats = np.exp(self.logs[_KERNEL]) * sizes
        parameters[_LINEAR] += SLOPE_PER_CURVATURE * np.exp(self.logs[_CURVED]).sum()
        return parameters

    @property
    def log_softness(self) -> float:
        """The parameter of the warp."""
        return float(self.logs[_SOFTNESS])

    @property
    def log_spreads(self) -> Floats:
        """Those of the cheap models' coefficients."""
        return self.parts()[2]


def _ridges(axes: int) -> int:
    return min(K.get("ridges", 2 if axes <= 8 else 1), axes - 1) if axes <= MOST_RIDGED else 0


def symmetric(lower: Floats) -> Floats:
    """Return the symmetric matrix that has this lower triangle."""
    matrix: Floats = lower + lower.T
    np.fill_diagonal(matrix, lower.diagonal())
    return matrix


class StationaryLikelihood:
    """The cost of `Stationary.logs` on readings, their offsets and the cheap models' values."""

    def __init__(self, readings: Readings, offsets: Ints, cheap: Floats, steps: Floats) -> None:
        self._readings, self._offsets, self._cheap, self._steps = readings, offsets, cheap, steps
        axes = len(steps)
        ridges = [(0.0, K.get("rsd", 1.5) / axes**0.5, -50.0, 50.0)] * (_ridges(axes) * axes)
        self.table = np.vstack([_SHARED, *[_RELEVANCE] * axes, *ridges, *[_SPREAD] * cheap.shape[1]])

    def __call__(self, logs: Floats) -> tuple[float, Floats]:
        """Return the negative log posterior, less a constant, and its gradient."""
        prior = Stationary(logs, self._steps)
        places, parameters = prior.places(self._offsets), prior.parameters()
        kernel = Kernel(parameters, places)
        values, variances, stretch = self._warped(prior.log_softness)
        sample = Sample(self._offsets, values, variances, self._cheap, 0.0, 1.0)
        weighed = evidence(sample, symmetric(kernel.lower()), prior.log_spreads, restricted=True)

        by_places, by_kernel = kernel.gradient(weighed.by_covariance)
        by_linear = by_kernel[_LINEAR] / parameters[_LINEAR]
        by_kernel[_LINEAR] = by_linear * math.exp(logs[_LINEAR])
        by_kernel[_CURVED] += by_linear * SLOPE_PER_CURVATURE * np.exp(logs[_CURVED])
        nudge = 1e-6
        nudged = self._warped(prior.log_softness + nudge)
        by_softness = (
            weighed.by_values @ (nudged[0] - values)
            + weighed.by_covariance.diagonal() @ (nudged[1] - variances)
            - (nudged[2] - stretch)
        ) / nudge
        axes = len(self._steps)
        by_relevance = (by_places * places)[:, :axes].sum(axis=0)
        by_ridges = by_places[:, axes:].T @ (self._offsets * self._steps)
        gradient = np.concatenate(
            [by_kernel, [by_softness], by_relevance, by_ridges.ravel(), weighed.by_log_spreads]
        )
        surprise = (logs - self.table[:, 0]) / self.table[:, 1]
        cost = weighed.cost - stretch + surprise @ surprise / 2
        return float(cost), gradient + surprise / self.table[:, 1]

    def _warped(self, log_softness: float) -> tuple[Floats, Floats, float]:
        """Return the values, their variances, and the logarithm of the warp's Jacobian."""
        values, slopes = Warp.of(self._readings, log_softness).apply(self._readings.values)
        return values, self._readings.variances * slopes**2, float(np.log(slopes).sum())


def fit_stationary(
    shape: Sequence[int],
    readings: Readings,
    centre: Ints,
    cheap: Floats,
    starts: Sequence[Floats | None],
    evaluations: int,
) -> Stationary:
    """Return the most probable prior near any of the starts. None starts from the prior's means."""
    offsets, sides = readings.coordinates - centre, np.array(shape, dtype=float)
    extent = math.sqrt(((offsets / sides) ** 2).sum(axis=1).mean()) or 1.0
    steps = 1 / (sides * extent)
    likelihood = StationaryLikelihood(readings, offsets, cheap, steps)
    means, _, lower, upper = likelihood.table.T
    # The cost is far flatter in the variances than in the rates, and few steps are affordable.
    units = np.where(likelihood.table[:, 1] > 2, 2.0, 1.0)

    def rescaled(scaled: Floats) -> tuple[float, Floats]:
        cost, gradient = likelihood(scaled * units)
        return cost, gradient * units

    first = []
    for start in starts:
        logs = (means if start is None else start).copy()
        ridges = Stationary(logs, steps).parts()[1]  # a view
        faint = np.linalg.norm(ridges, axis=1) < 0.3
        if faint.any():
            ridges[faint] = 0.7 * _narrowest(readings, offsets * steps)[: faint.sum()]
        first.append(logs / units)
    bounds = list(zip(lower / units, upper / units, strict=True))
    return Stationary(minimise(rescaled, first, bounds, 0.1, evaluations) * units, steps)


def _narrowest(readings: Readings, places: Floats) -> Floats:
    """Return directions, a row each, by how much less the better points spread than all do."""
    better = places[readings.values <= np.median(readings.values)]
    floor = 0.01 * np.eye(places.shape[1]) / places.shape[1]
    spreads = (np.cov(some.T, ddof=0) + floor for some in (better, places))
    directions = scipy.linalg.eigh(*spreads)[1].T
    unit: Floats = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    return unit
