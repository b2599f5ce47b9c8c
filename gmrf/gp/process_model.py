"""The model of an output that has to be learnt: a Gaussian process under a link."""

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.gp.cheap_models import CheapModels
from gmrf.gp.kernel import Hyperparameters
from gmrf.gp.link import Link
from gmrf.gp.mode import Mode, reading
from gmrf.gp.model import Check, Prospect
from gmrf.gp.noise_models import NoiseModel
from gmrf.gp.posterior import ProcessPrior
from gmrf.gp.sample import Sample, batch_mean
from gmrf.gp.variance import Negligible, Variance


class ProcessModel:
    """One output's posterior on a sample of its observations."""

    def __init__(
        self,
        hyperparameters: Hyperparameters,
        link: Link,
        variance: Variance,
        noise: NoiseModel,
        sample: Sample,
        centre: Ints,
        cheap: CheapModels,
    ) -> None:
        self.sample, self.observations, self.rows = sample, sample.observations, sample.rows
        self.link, self._variance, self.noise = link, variance, noise
        self.exact = isinstance(variance, Negligible)
        regressors = cheap.regressors(sample.points, sample.transform)
        self.prior = ProcessPrior(hyperparameters, sample.points, centre, regressors)
        self.mode = Mode(self.prior, link, variance, noise, sample)
        self.process = process = self.mode.process
        self.moments, self.joint = process.moments, process.joint
        self.fitted, self.variances = process.fitted, process.variances
        self.spread = self.mode.means.spread * self.mode.slopes**2
        self.pulls = (self.fitted - process.values) * self.variances / process.noise.variances

    def prospect(self, points: Ints, spans: Ints | None) -> Prospect:
        mode, process, nearest = self.mode, self.process, self.prior.nearest(points)
        mean, covariance = process.joint(points)
        means, slopes = self.link.undo(mean)
        shapes = self._variance.shape(means)
        spread = private = mode.dispersions[nearest] * shapes
        shifts = np.zeros(len(points))
        if spans is not None:
            visits = self.noise.visits(self.sample, mode.spread, points, nearest, spans)
            fitted = mode.means.values + (process.fitted - process.values) / mode.slopes
            shifts, private = visits.told - visits.weights @ fitted, visits.private
            mean, covariance = process.joint(points, slopes[:, None] * visits.weights / mode.slopes)
            covariance[len(points) :, len(points) :] += visits.covariance * np.outer(slopes, slopes)
        first, dispersions = len(mean) - len(points), private / shapes

        def read(place: int, outputs: list[float]) -> tuple[float, float]:
            value = self.sample.scaling.values(batch_mean(outputs)) - shifts[place]
            at, count = first + place, len(outputs)
            prior = np.array([mean[at], max(covariance[at, at], 0)])
            return reading(
                self.link, self._variance, value, count, dispersions[place] / count, prior
            )

        return Prospect(mean, covariance, spread * slopes**2, private * slopes**2, read)

    def encode(self, means: Floats) -> Floats:
        origin, unit, *_, sign = self.sample.scaling
        finite = np.isfinite(means)
        latent = self.link.apply((sign * np.where(finite, means, 0) - origin * finite) / unit)[0]
        return np.where(finite, latent, sign * means)

    def decode(self, latent: Floats) -> Floats:
        origin, unit, *_, sign = self.sample.scaling
        return sign * (origin + unit * self.link.undo(latent)[0])

    def check(self) -> Check:
        errors, deviations = self.process.left_out()
        observed = self.observations.mean[self.rows]
        found = observed, self.decode(self.process.values - errors), errors / deviations
        return Check(*(column[self.sample.ordinary] for column in found))
