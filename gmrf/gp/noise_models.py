"""How outputs become sample means with a noise: on independent streams, or on common ones."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from gmrf._types import Ints
from gmrf.data.observations import Observations
from gmrf.gp import stream_covariance
from gmrf.gp.inputs import InputTransform
from gmrf.gp.kernel import plausible
from gmrf.gp.means import SampleMeans, Scaling, read
from gmrf.gp.noise import DenseNoise
from gmrf.gp.posterior import GaussianProcess
from gmrf.gp.stream_covariance import StreamCovariance
from gmrf.gp.streams import StreamTable

OVERRULED = 3.0  # standard errors by which the model may overrule a mean of many common streams


class Sample(NamedTuple):
    """Some rows of one output's observations, and the units to read them in."""

    observations: Observations
    rows: Ints
    transform: InputTransform
    scaling: Scaling


class NoiseModel(Protocol):
    """What a fit has learnt of one output's noise."""

    @property
    def shared(self) -> float:
        """The share of the noise that points have in common."""

    def refitted(self, sample: Sample, centre: Ints) -> "NoiseModel":
        """Return the model that fits this sample, most of all around a simulated point."""

    def means(self, sample: Sample) -> SampleMeans:
        """Return an estimate of the true value at each point of the sample."""

    def revised(self, process: GaussianProcess) -> SampleMeans | None:
        """Return other means, if this posterior shows that the model misread them."""

    def gain(self, sample: Sample, points: Ints, nearest: Ints) -> float:
        """Return by what factor it lowers the noise of the first point less the others."""

    def to_json(self) -> Any:
        """Return the model as it is stored."""

    def from_json(self, stored: Any) -> "NoiseModel":
        """Return the stored model of this kind, or raise ValueError if no fit could give it."""


class IndependentStreams:
    """No two replications have a stream in common."""

    shared = 0.0

    def refitted(self, sample: Sample, centre: Ints) -> NoiseModel:
        return self

    def means(self, sample: Sample) -> SampleMeans:
        return read(*sample)

    def revised(self, process: GaussianProcess) -> SampleMeans | None:
        return None

    def gain(self, sample: Sample, points: Ints, nearest: Ints) -> float:
        return math.nan

    def to_json(self) -> Any:
        return None

    def from_json(self, stored: Any) -> NoiseModel:
        return self


class CommonStreams:
    """Replication i has the same stream at every point."""

    def __init__(self, transform: InputTransform, fitted: StreamCovariance | None = None) -> None:
        self._transform, self._fitted = transform, fitted
        expected = stream_covariance.hyperpriors(transform)[0]
        self.covariance = fitted or StreamCovariance(expected, 1.0, transform)
        self.shared = max(1 - self.covariance.white, 0)

    def refitted(self, sample: Sample, centre: Ints) -> NoiseModel:
        plain = read(*sample, rounding=False)
        variance = plain.spread.item((plain.points == centre).all(axis=1).argmax())
        table = StreamTable(sample.observations, sample.rows, plain, sample.scaling, variance)
        return CommonStreams(self._transform, table.fit(self._transform, centre, self._fitted))

    def table(self, sample: Sample) -> StreamTable:
        """Return the sample's outputs, stream by stream."""
        plain, variance = read(*sample, rounding=False), self.covariance.variance
        return StreamTable(sample.observations, sample.rows, plain, sample.scaling, variance)

    def means(self, sample: Sample) -> SampleMeans:
        return self.table(sample).read(self.covariance)

    def revised(self, process: GaussianProcess) -> SampleMeans | None:
        """Make the common error a mere offset, if the posterior makes too much of it.

        That error is one draw with a shape of its own. A smooth prior can pass off a step of the
        same shape as a draw of many deviations, and so overrule all the best means at once.
        """
        means, slopes = process.data, process.slopes
        residuals = process.standardised_residuals * (2 * means.counts >= means.counts.max())
        row = residuals.argmax()
        if not residuals[row] > OVERRULED:
            return None
        noise = means.noise.times(np.eye(len(slopes)))
        shared, offset = noise[row], noise[row, row] * slopes[row] / slopes
        change = np.outer(offset, offset) - np.outer(shared, shared)
        return means._replace(noise=DenseNoise(noise + change / noise[row, row]))

    def gain(self, sample: Sample, points: Ints, nearest: Ints) -> float:
        deviations = self.table(sample).deviations[nearest]
        matrix = self.covariance.matrix(points) * deviations * deviations[:, None]
        apart = (matrix.diagonal()[1:] + matrix[0, 0]).sum()
        return float(apart / (apart - 2 * matrix[0, 1:].sum())) if apart else 1.0

    def to_json(self) -> Any:
        return [self.covariance.vector.tolist(), self.covariance.variance]

    def from_json(self, stored: Any) -> NoiseModel:
        vector = plausible(stored[0], stream_covariance.hyperpriors(self._transform))
        if not 0 < stored[1] < math.inf:
            raise ValueError("out of range")
        return CommonStreams(self._transform, StreamCovariance(vector, stored[1], self._transform))
