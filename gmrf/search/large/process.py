"""The posterior of the stationary prior at any points, from a few hundred readings."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, cho_solve, lapack

from gmrf._types import Floats, Ints
from gmrf.model._stationary import Kernel
from gmrf.model.likelihood import JITTER
from gmrf.papers.readings import Readings
from gmrf.search.large.stationary import Scaling, Stationary, symmetric

# Returns the standardised value of each cheap model (a column) at each point (a row).
Regressors = Callable[[Ints], Floats]

VAGUE = 10.0  # the prior variance of the constant mean, for standardised values
FINALISTS = 20  # the points of least mean, among which the incumbent is chosen
GOOD = 0.2  # the quantile of the modelled points that counts as good


class Process:
    """A Gaussian process over warped values. Points near the centre are the cheapest to predict."""

    def __init__(
        self, prior: Stationary, readings: Readings, centre: Ints, regressors: Regressors
    ) -> None:
        self.readings = readings
        self.scaling = Scaling.of(readings, prior.log_softness)
        self._prior, self._centre, self._regressors = prior, centre, regressors
        self._parameters = prior.parameters()
        values, slopes = self.scaling.apply(readings.values)
        self.noise = readings.variances * slopes**2
        self._kernel = Kernel(self._parameters, self._places(readings.coordinates))
        self._trend = self._basis(readings.coordinates)
        lower = self._kernel.lower() + self._trend @ self._trend.T
        diagonal, jitter, failed = lower.diagonal().copy(), JITTER, 1
        while failed and jitter < 1:  # noiseless data can defeat the least jitter
            np.fill_diagonal(lower, diagonal * (1 + jitter) + self.noise)
            self._upper, failed = lapack.dpotrf(lower.T)
            jitter *= 100
        if failed:
            raise np.linalg.LinAlgError("the covariance of the readings is not positive definite")
        self._weights = cho_solve((self._upper, False), values, check_finite=False)
        self.fitted: Floats = values - self.noise * self._weights  # the mean at the readings

    def incumbent(self) -> Ints:
        """Return the simulated point of least mean plus deviation, which is seldom a fluke."""
        points = self.readings.coordinates[np.argsort(self.fitted, kind="stable")[:FINALISTS]]
        mean, covariance = self.joint(points)
        best: Ints = points[(mean + np.sqrt(np.maximum(covariance.diagonal(), 0))).argmin()]
        return best

    def estimate(self, point: Ints) -> tuple[float, float]:
        """Return a point's posterior mean and deviation, in the outputs' units."""
        mean, covariance = self.joint(point[None])
        value, slope = (array.item() for array in self.scaling.undo(mean))
        deviation, unit = abs(covariance.item()) ** 0.5 / slope, self.readings.unit
        return self.readings.origin + unit * value, unit * deviation

    def replications_to_resolve(self) -> float:
        """Return how many give a standard error equal to the best point's lead on a good one."""
        least, good = np.quantile(self.fitted, [0, GOOD]).tolist()
        return self.noise_at(np.array([least])).item() / float(max(good - least, 1e-12)) ** 2

    def mean(self, points: Ints) -> Floats:
        """Return the posterior mean at each point."""
        by_trend = self._basis(points) @ (self._weights @ self._trend)
        mean: Floats = self._kernel.cross(self._places(points)) @ self._weights + by_trend
        return mean

    def against_first(self, points: Ints) -> tuple[Floats, Floats]:
        """Return the mean and the variance of each point's value less the first point's."""
        places, trend = self._places(points), self._basis(points)
        cross = self._cross(places, trend)
        cross -= cross[0].copy()
        mean = cross @ self._weights
        with_first = Kernel(self._parameters, places).cross(places[:1])[0]
        own = self._own(places) + with_first[0] - 2 * with_first
        explained = self._whitened(cross)
        variance = own + ((trend - trend[0]) ** 2).sum(axis=1)
        return mean, np.maximum(variance - np.einsum("ij,ij->j", explained, explained), 0)

    def joint(self, points: Ints) -> tuple[Floats, Floats]:
        """Return the posterior mean and covariance of these points."""
        places, trend = self._places(points), self._basis(points)
        cross = self._cross(places, trend)
        mean = cross @ self._weights
        explained = self._whitened(cross)
        covariance = symmetric(Kernel(self._parameters, places).lower()) + trend @ trend.T
        # Where the data are far surer than the prior, the subtraction would leave only rounding.
        np.fill_diagonal(covariance, covariance.diagonal() * (1 + JITTER))
        return mean, covariance - explained.T @ explained

    def noise_at(self, mean: Floats) -> Floats:
        """Return the variance of one warped output at points of these means."""
        order = np.argsort(self.fitted, kind="stable")
        return np.interp(mean, self.fitted[order], (self.noise * self.readings.counts)[order])

    def _places(self, points: Ints) -> Floats:
        return self._prior.places(points - self._centre)

    def _basis(self, points: Ints) -> Floats:
        """Return the constant and the cheap models, each times its coefficient's deviation."""
        cheap = self._regressors(points) * np.exp(self._prior.log_spreads)
        return np.column_stack([np.full(len(points), VAGUE**0.5), cheap])

    def _cross(self, places: Floats, trend: Floats) -> Floats:
        cross = self._kernel.cross(places)
        cross += trend @ self._trend.T
        return cross

    def _own(self, places: Floats) -> Floats:
        """Return the kernel between each point and itself."""
        smooth, rough, additive, linear, quadratic, squares = self._parameters[:6]
        powers = places * places
        norms = powers.sum(axis=1)
        own: Floats = (linear + quadratic * norms) * norms + squares * (powers**2).sum(axis=1)
        return own + float(smooth + rough + additive * places.shape[1])

    def _whitened(self, cross: Floats) -> Floats:
        """Return L^-1 cross^T, in the place of `cross`."""
        solved: Floats = blas.dtrsm(1.0, self._upper, cross.T, trans_a=1, overwrite_b=1)
        return solved
