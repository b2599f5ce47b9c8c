"""The posterior of the default search's prior at any points, from some hundreds of means."""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from gmrf._types import Floats, Ints
from gmrf.gp._stationary import Kernel
from gmrf.gp.cheap_models import Regressors
from gmrf.gp.inputs import BOWL_SHAPE
from gmrf.gp.kernel import Hyperparameters
from gmrf.gp.means import SampleMeans, distances
from gmrf.gp.warp import Warp

JITTER = 1e-11  # of the prior variance, which keeps a covariance positive definite


class GaussianProcess:
    """A Gaussian process over warped values. Points near the centre are the cheapest to predict."""

    def __init__(
        self,
        field: Hyperparameters,
        warp: Warp,
        means: SampleMeans,
        centre: Ints,
        regressors: Regressors,
    ) -> None:
        self.hyperparameters, self.warp, self.data, self.centre = field, warp, means, centre
        self._regressors = regressors
        self.values, self.slopes = warp.apply(means.values)
        self.noise = means.noise.scaled(self.slopes)
        self.features = field.features(means.points, centre)
        self.kernel = Kernel(field.parameters, self.features)
        mean, self.trend = self._trend(means.points)
        jitter, failed = JITTER, 1
        while failed:  # noiseless data can defeat the least jitter
            if jitter > 1:
                raise np.linalg.LinAlgError("the means' covariance is not positive definite")
            matrix = _prior(self.kernel, self.trend, jitter)
            self.noise.add_to(matrix)
            self.upper, failed = lapack.dpotrf(matrix.T, overwrite_a=1)
            jitter *= 100
        self.residuals = self.values - mean
        self.weights = lapack.dpotrs(self.upper, self.residuals)[0]

    @cached_property
    def fitted(self) -> Floats:
        """The posterior mean at each reading."""
        fitted: Floats = self.values - self.noise.times(self.weights)
        return fitted

    @property
    def standardised_residuals(self) -> Floats:
        """How many of its standard errors each reading lies from its posterior mean."""
        apart: Floats = np.abs(self.values - self.fitted) / self.slopes
        return apart / np.sqrt(self.data.noise.variances)

    def variances(self, rows: Ints) -> Floats:
        """Return the posterior variance at some of the data."""
        explained = self.noise.rows_times(rows, self._root)
        return np.maximum(self.noise.variances[rows] - (explained**2).sum(axis=1), 0)

    def means(self, points: Ints) -> Floats:
        """Return the posterior mean at each point."""
        return self._explained(points, whiten=False)[2]

    def moments(self, points: Ints) -> tuple[Floats, Floats, Floats]:
        """Return each point's posterior mean, variance, and covariance with the first point."""
        features, trend, mean, explained = self._explained(points)
        own = Kernel(self.hyperparameters.parameters, features)
        variance = own.diagonal() + np.einsum("ij,ij->i", trend, trend)
        variance = variance * (1 + JITTER) - np.einsum("ij,ij->j", explained, explained)
        covariance = own.cross(features[:1])[0] + trend @ trend[0]
        covariance -= explained[:, 0] @ explained
        return mean, np.maximum(variance, 0), covariance

    def joint(self, points: Ints, sums: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the posterior mean and covariance of these points.

        Each row of `sums` may weigh the errors of `fitted`. Each point's value
        less that row's sum then follows, after the points' own values.
        """
        features, trend, mean, explained = self._explained(points)
        # Where the data are far surer than the prior, only the jitter is left above the rounding.
        covariance = _prior(Kernel(self.hyperparameters.parameters, features), trend, JITTER)
        covariance -= explained.T @ explained
        if sums is None:
            return mean, covariance
        noisy = self.noise.times(sums)
        moved = noisy @ self._root
        both = covariance - moved @ explained
        later = both + both.T - covariance + noisy @ sums.T - moved @ moved.T
        return np.tile(mean, 2), np.block([[covariance, both.T], [both, later]])

    def nearest(self, points: Ints) -> Ints:
        """Return the reading that is nearest to each point."""
        rows: Ints = distances(
            self.hyperparameters.features(points, self.centre), self.features
        ).argmin(axis=1)
        return rows

    @cached_property
    def _root(self) -> Floats:
        root: Floats = lapack.dtrtri(self.upper)[0]
        return root

    def _trend(self, points: Ints) -> tuple[Floats, Floats]:
        """Return the prior mean, and the regressors, each times its coefficient's deviation."""
        columns = self._regressors(points)
        return self.hyperparameters.bowl * columns[
            :, BOWL_SHAPE
        ], columns * self.hyperparameters.spreads

    def _explained(
        self, points: Ints, whiten: bool = True
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the points' features, trends, means and whitened covariance with the data."""
        features, (mean, trend) = (
            self.hyperparameters.features(points, self.centre),
            self._trend(points),
        )
        cross = _plus_product(self.kernel.cross(features), trend, self.trend)
        mean += cross @ self.weights
        if whiten:
            cross = blas.dtrmm(1.0, self._root, cross.T, trans_a=1, overwrite_b=1)
        return features, trend, mean, cross


def _prior(kernel: Kernel, trend: Floats, jitter: float) -> Floats:
    matrix = _plus_product(kernel.matrix(), trend, trend)
    matrix.ravel()[:: len(matrix) + 1] *= 1 + jitter
    return matrix


def _plus_product(matrix: Floats, left: Floats, right: Floats) -> Floats:
    """Add left right' to the matrix, in its own memory."""
    if matrix.size:
        matrix = blas.dgemm(1.0, right.T, left.T, 1.0, matrix.T, trans_a=1, overwrite_c=1).T
    return matrix


def differences(covariance: Floats) -> Floats:
    """Return the covariance of the later entries of a vector, each less the first."""
    relative: Floats = covariance[1:, 1:] - covariance[0, 1:] - covariance[1:, :1]
    return relative + covariance[0, 0]


def draws(covariance: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Return so many draws of mean 0, a row each, and then their mirror images."""
    upper, order, rank, _ = lapack.dpstrf(covariance)  # it may be singular
    some = rng.standard_normal((count, rank)) @ np.triu(upper[:rank])[:, np.argsort(order)]
    return np.concatenate([some, -some])
