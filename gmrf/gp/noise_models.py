"""How outputs become sample means with a noise: on independent streams, or on common ones."""

import math
from typing import Any, Protocol

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.gp import stream_covariance
from gmrf.gp.inputs import InputTransform
from gmrf.gp.kernel import plausible
from gmrf.gp.noise import DenseNoise, DiagonalNoise, Noise
from gmrf.gp.posterior import GaussianProcess
from gmrf.gp.sample import Sample, SampleMeans
from gmrf.gp.stream_covariance import StreamCovariance
from gmrf.gp.streams import StreamTable, VisitNoise

OVERRULED = 2.5  # standard errors by which the model may overrule a mean of many common streams


class NoiseModel(Protocol):
    """What a fit has learnt of how one output's noise is shared between points.

    `spread` is the variance of one output at each point of the sample.
    """

    def refitted(self, sample: Sample, spread: Floats, centre: Ints) -> "NoiseModel":
        """Return the model that fits this sample, most of all around a simulated point."""

    def means(self, sample: Sample, spread: Floats) -> SampleMeans:
        """Return an estimate of the true value at each point of the sample."""

    def visits(
        self, sample: Sample, spread: Floats, points: Ints, nearest: Ints, spans: Ints
    ) -> VisitNoise:
        """Describe a visit to each point, on the streams from spans[0] up to spans[1]."""

    def revised(self, process: GaussianProcess, sample: Sample) -> Noise | None:
        """Return another noise for the readings, if this posterior shows that it misread them."""

    def gain(self, spread: Floats, points: Ints) -> float:
        """Return by what factor it lowers the noise of the first point less the others."""

    def to_json(self) -> Any:
        """Return the model as it is stored."""

    def from_json(self, stored: Any) -> "NoiseModel":
        """Return the stored model of this kind, or raise ValueError if no fit could give it."""


class IndependentStreams:
    """No two replications have a stream in common."""

    def refitted(self, sample: Sample, spread: Floats, centre: Ints) -> NoiseModel:
        return self

    def means(self, sample: Sample, spread: Floats) -> SampleMeans:
        return SampleMeans(
            sample.points, sample.values, DiagonalNoise(spread / sample.counts), spread
        )

    def visits(
        self, sample: Sample, spread: Floats, points: Ints, nearest: Ints, spans: Ints
    ) -> VisitNoise:
        size = len(points)
        none = np.zeros((size, len(spread))), np.zeros(size), np.zeros((size, size))
        return VisitNoise(*none, spread[nearest])

    def revised(self, process: GaussianProcess, sample: Sample) -> Noise | None:
        return None

    def gain(self, spread: Floats, points: Ints) -> float:
        return math.nan

    def to_json(self) -> Any:
        return None

    def from_json(self, stored: Any) -> NoiseModel:
        return self


class CommonStreams:
    """Replication i has the same stream at every point, but for those on streams of their own."""

    def __init__(self, transform: InputTransform, fitted: StreamCovariance | None = None) -> None:
        self._transform, self._fitted = transform, fitted
        expected = stream_covariance.hyperpriors(transform)[0]
        self.covariance = fitted or StreamCovariance(expected, math.nan, transform)

    def refitted(self, sample: Sample, spread: Floats, centre: Ints) -> NoiseModel:
        variance = spread.item((sample.points == centre).all(axis=1).argmax())
        table = StreamTable(sample, spread, variance)
        return CommonStreams(self._transform, table.fit(centre, self._fitted))

    def means(self, sample: Sample, spread: Floats) -> SampleMeans:
        return StreamTable(sample, spread, self.covariance.variance).read(self.covariance)

    def visits(
        self, sample: Sample, spread: Floats, points: Ints, nearest: Ints, spans: Ints
    ) -> VisitNoise:
        table = StreamTable(sample, spread, self.covariance.variance)
        return table.visits(self.covariance, points, table.deviations[nearest], spans)

    def revised(self, process: GaussianProcess, sample: Sample) -> Noise | None:
        """Make the common error a mere offset, if the posterior makes too much of it.

        That error is one draw with a shape of its own. A smooth prior can pass off a step of the
        same shape as a draw of many deviations, and so overrule all the best means at once.
        """
        errors = np.abs(process.values - process.fitted) / np.sqrt(process.noise.variances)
        held = sample.observations.streams(sample.points)
        errors *= 2 * held >= sample.counts.max()
        row = errors.argmax()
        if not errors[row] > OVERRULED:
            return None
        noise = process.noise.times(np.eye(len(held)))
        return DenseNoise(
            noise + noise[row, row] - np.outer(noise[row], noise[row] / noise[row, row])
        )

    def gain(self, spread: Floats, points: Ints) -> float:
        matrix = self.covariance.matrix(points) * np.sqrt(spread * spread[:, None])
        apart = (matrix.diagonal()[1:] + matrix[0, 0]).sum()
        return float(apart / (apart - 2 * matrix[0, 1:].sum())) if apart else 1.0

    def to_json(self) -> Any:
        return [self.covariance.vector.tolist(), self.covariance.variance]

    def from_json(self, stored: Any) -> NoiseModel:
        vector = plausible(stored[0], stream_covariance.hyperpriors(self._transform))
        if not 0 < stored[1] < math.inf:
            raise ValueError("out of range")
        return CommonStreams(self._transform, StreamCovariance(vector, stored[1], self._transform))
