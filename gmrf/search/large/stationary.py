"""The two-scale prior for a lattice that is not listed, and its fit.

It is the sum of a smooth field, a rough one, a field along each axis and a quadratic trend, with
the covariance that csrc/stationary.h gives. The first two are what the listed prior tends to on a
fine lattice with no faces. They depend on a pair of points through one distance, where a mixture
of products takes some twenty terms for every axis.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from gmrf._types import Floats, Ints
from gmrf.model._stationary import Kernel
from gmrf.model.likelihood import Sample, evidence, minimise, symmetric
from gmrf.model.warp import Warp
from gmrf.papers.readings import Readings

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
# A ridge is a weighted sum of the coordinates, such as a total capacity. It is one more axis.
# It has a parameter for each axis, so the first and the second are fitted only up to these numbers.
RIDGES_UP_TO = (32, 8)
RIDGE_LENGTH = 1.5  # the prior's typical norm of its weights
FAINT, FRESH = 0.3, 0.7  # norms: a ridge near 0 has no gradient, and is started again
EVALUATIONS = 25  # in one search, which the next fit goes on from


class Scaling(NamedTuple):
    """A warp of the readings' values, and then their standardisation."""

    warp: Warp
    centre: float
    scale: float

    @classmethod
    def of(cls, readings: Readings, log_softness: float) -> "Scaling":
        """Take the warp's softness as a multiple of the distance from the best to the median."""
        low, median = np.quantile(readings.values, [KNEE, 0.5]).tolist()
        noise = math.sqrt(np.quantile(readings.variances[readings.values <= median], 0.75))
        softness = (median - low + noise) * math.exp(log_softness)
        warp = Warp(low + CLEARANCE * noise, softness + CLEARANCE * noise)
        values, slopes = warp.apply(readings.values)
        scale = math.sqrt(values.var() + np.mean(readings.variances * slopes**2))
        return cls(warp, float(values.mean()), scale)

    def apply(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the scaled values, and the slope at each."""
        warped, slopes = self.warp.apply(values)
        return (warped - self.centre) / self.scale, slopes / self.scale

    def undo(self, scaled: Floats) -> tuple[Floats, Floats]:
        """Return the values that were scaled, and the slope at each."""
        values, slopes = self.warp.undo(self.centre + self.scale * scaled)
        return values, slopes / self.scale


class Stationary(NamedTuple):
    """The prior's parameters. None of them has the outputs' units."""

    logs: Floats  # those of `_SHARED`, then the `parts`; only the ridges' are not logarithms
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
    return min(sum(axes <= most for most in RIDGES_UP_TO), axes - 1)


class StationaryLikelihood:
    """The cost of `Stationary.logs` on readings, their offsets and the cheap models' values."""

    def __init__(self, readings: Readings, offsets: Ints, cheap: Floats, steps: Floats) -> None:
        self._readings, self._offsets, self._cheap, self._steps = readings, offsets, cheap, steps
        axes = len(steps)
        ridges = [(0.0, RIDGE_LENGTH / axes**0.5, -50.0, 50.0)] * (_ridges(axes) * axes)
        self.table = np.vstack(
            [_SHARED, *[_RELEVANCE] * axes, *ridges, *[_SPREAD] * cheap.shape[1]]
        )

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
        values, slopes = Scaling.of(self._readings, log_softness).apply(self._readings.values)
        return values, self._readings.variances * slopes**2, float(np.log(slopes).sum())


def fit_stationary(
    shape: Sequence[int],
    readings: Readings,
    centre: Ints,
    cheap: Floats,
    starts: Sequence[Floats | None],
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
        faint = np.linalg.norm(ridges, axis=1) < FAINT
        if faint.any():
            ridges[faint] = FRESH * _narrowest(readings, offsets * steps)[: faint.sum()]
        first.append(logs / units)
    bounds = list(zip(lower / units, upper / units, strict=True))
    return Stationary(minimise(rescaled, first, bounds, 0.1, EVALUATIONS) * units, steps)


def _narrowest(readings: Readings, places: Floats) -> Floats:
    """Return directions, a row each, by how much less the better points spread than all do."""
    better = places[readings.values <= np.median(readings.values)]
    floor = 0.01 * np.eye(places.shape[1]) / places.shape[1]
    spreads = (np.cov(some.T, ddof=0) + floor for some in (better, places))
    directions = scipy.linalg.eigh(*spreads)[1].T
    unit: Floats = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    return unit
