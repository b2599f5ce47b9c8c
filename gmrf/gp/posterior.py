"""The posterior of the default search's prior at any points, from some hundreds of readings."""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from gmrf._types import Floats, Ints
from gmrf.gp._stationary import Kernel
from gmrf.gp.cheap_models import Regressors
from gmrf.gp.inputs import BOWL_SHAPE
from gmrf.gp.kernel import Field
from gmrf.gp.means import Readings, distances
from gmrf.gp.warp import Warp

JITTER = 1e-11  # of the prior variance, which keeps a covariance positive definite


class Process:
    """A Gaussian process over warped values. Points near the centre are the cheapest to predict."""

    def __init__(
        self, field: Field, warp: Warp, readings: Readings, centre: Ints, regressors: Regressors
    ) -> None:
        self.field, self.warp, self.readings, self.centre = field, warp, readings, centre
        self._regressors = regressors
        self.values, self.slopes = warp.apply(readings.values)
        self.is_dense = readings.noise.ndim == 2
        across = self.slopes[:, None] if self.is_dense else self.slopes
        self.noise = readings.noise * self.slopes * across
        self.places = field.places(readings.points, centre)
        self.kernel = Kernel(field.parameters, self.places)
        mean, self.trend = self._trend(readings.points)
        jitter, failed = JITTER, 1
        while failed:  # noiseless data can defeat the least jitter
            if jitter > 1:
                raise np.linalg.LinAlgError("the readings' covariance is not positive definite")
            matrix = _prior(self.kernel, self.trend, jitter)
            matrix.ravel()[:: 1 if self.is_dense else len(matrix) + 1] += self.noise.ravel()
            self.upper, failed = lapack.dpotrf(matrix.T, overwrite_a=1)
            jitter *= 100
        self.residuals = self.values - mean
        self.weights = lapack.dpotrs(self.upper, self.residuals)[0]

    @cached_property
    def fitted(self) -> Floats:
        """The posterior mean at each reading."""
        fitted: Floats = self.values - self.by_noise(self.weights)
        return fitted

    @property
    def dissent(self) -> Floats:
        """How many of its standard errors each reading lies from its posterior mean."""
        apart: Floats = np.abs(self.values - self.fitted) / self.slopes
        return apart / np.sqrt(self.readings.errors)

    def by_noise(self, vector: Floats) -> Floats:
        """Return the product of the noise's covariance and a vector."""
        return self.noise @ vector if self.is_dense else self.noise * vector

    def variances(self, rows: Ints) -> Floats:
        """Return the posterior variance at some of the readings."""
        if self.is_dense:
            explained = self.noise[rows] @ self._root
            return np.maximum(self.noise[rows, rows] - (explained**2).sum(axis=1), 0)
        noise, explained = self.noise[rows], self._root[rows]
        return np.maximum(noise * (1 - noise * np.einsum("ij,ij->i", explained, explained)), 0)

    def means(self, points: Ints) -> Floats:
        """Return the posterior mean at each point."""
        return self._explained(points, whiten=False)[2]

    def moments(self, points: Ints) -> tuple[Floats, Floats, Floats]:
        """Return each point's posterior mean, variance, and covariance with the first point."""
        places, trend, mean, explained = self._explained(points)
        own = Kernel(self.field.parameters, places)
        variance = own.diagonal() + np.einsum("ij,ij->i", trend, trend)
        variance = variance * (1 + JITTER) - np.einsum("ij,ij->j", explained, explained)
        covariance = own.cross(places[:1])[0] + trend @ trend[0]
        covariance -= explained[:, 0] @ explained
        return mean, np.maximum(variance, 0), covariance

    def joint(self, points: Ints, sums: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the posterior mean and covariance of these points.

        With dense noise, each row of `sums` may weigh the errors of `fitted`. Each point's value
        less that row's sum then follows, after the points' own values.
        """
        places, trend, mean, explained = self._explained(points)
        # Where the data are far surer than the prior, only the jitter is left above the rounding.
        covariance = _prior(Kernel(self.field.parameters, places), trend, JITTER)
        covariance -= explained.T @ explained
        if sums is None:
            return mean, covariance
        noisy = sums @ self.noise
        moved = noisy @ self._root
        both = covariance - moved @ explained
        later = both + both.T - covariance + noisy @ sums.T - moved @ moved.T
        return np.tile(mean, 2), np.block([[covariance, both.T], [both, later]])

    def nearest(self, points: Ints) -> Ints:
        """Return the reading that is nearest to each point."""
        rows: Ints = distances(self.field.places(points, self.centre), self.places).argmin(axis=1)
        return rows

    @cached_property
    def _root(self) -> Floats:
        root: Floats = lapack.dtrtri(self.upper)[0]
        return root

    def _trend(self, points: Ints) -> tuple[Floats, Floats]:
        """Return the prior mean, and the regressors, each times its coefficient's deviation."""
        columns = self._regressors(points)
        return self.field.bowl * columns[:, BOWL_SHAPE], columns * self.field.spreads

    def _explained(
        self, points: Ints, whiten: bool = True
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the points' places, trends and means, and their whitened covariance with data."""
        places, (mean, trend) = self.field.places(points, self.centre), self._trend(points)
        cross = _plus_product(self.kernel.cross(places), trend, self.trend)
        mean += cross @ self.weights
        if whiten:
            cross = blas.dtrmm(1.0, self._root, cross.T, trans_a=1, overwrite_b=1)
        return places, trend, mean, cross


def _prior(kernel: Kernel, trend: Floats, jitter: float) -> Floats:
    matrix = _plus_product(kernel.matrix(), trend, trend)
    matrix.ravel()[:: len(matrix) + 1] *= 1 + jitter
    return matrix


def _plus_product(matrix: Floats, left: Floats, right: Floats) -> Floats:
    """Add left right' to the matrix, in its own memory."""
    if matrix.size:
        matrix = blas.dgemm(1.0, right.T, left.T, 1.0, matrix.T, trans_a=1, overwrite_c=1).T
    return matrix
