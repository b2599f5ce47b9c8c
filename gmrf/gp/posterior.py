"""The posterior of a Gaussian process at any points, from some hundreds of noisy readings."""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from gmrf._types import Floats, Ints
from gmrf.gp._stationary import Kernel
from gmrf.gp.cheap_models import Regressors
from gmrf.gp.inputs import BOWL_SHAPE, distances
from gmrf.gp.kernel import Hyperparameters
from gmrf.gp.noise import Noise

JITTER = 1e-11  # of the prior variance, which keeps a covariance positive definite


class ProcessPrior:
    """The prior at the simulated points. Points near the centre are the cheapest to predict."""

    def __init__(
        self, hyperparameters: Hyperparameters, points: Ints, centre: Ints, regressors: Regressors
    ) -> None:
        self.hyperparameters, self._centre, self._regressors = hyperparameters, centre, regressors
        self.features, self.mean, self.trend = self.at(points)
        self.kernel = Kernel(hyperparameters.parameters, self.features)
        self.matrix = _plus_product(self.kernel.matrix(), self.trend, self.trend)

    def at(self, points: Ints) -> tuple[Floats, Floats, Floats]:
        """Return the points' features, their means, and the regressors times their deviations."""
        found, columns = self.hyperparameters, self._regressors(points)
        features = found.features(points, self._centre)
        return features, found.bowl * columns[:, BOWL_SHAPE], columns * found.deviations

    def nearest(self, points: Ints) -> Ints:
        """Return the row of the simulated point that is nearest to each of these."""
        features = self.hyperparameters.features(points, self._centre)
        rows: Ints = distances(features, self.features).argmin(axis=1)
        return rows


class GaussianProcess:
    """The prior, given a reading of each simulated point with this noise."""

    def __init__(self, prior: ProcessPrior, values: Floats, noise: Noise) -> None:
        self.prior, self.values, self.noise = prior, values, noise
        jitter, failed = JITTER, 1
        while failed:  # noiseless data can defeat the least jitter
            if jitter > 1:
                raise np.linalg.LinAlgError("the means' covariance is not positive definite")
            matrix = _jittered(prior.matrix.copy(), jitter)
            noise.add_to(matrix)
            self.upper, failed = lapack.dpotrf(matrix.T, overwrite_a=1)
            jitter *= 100
        self.residuals = values - prior.mean
        self.weights = lapack.dpotrs(self.upper, self.residuals)[0]

    @cached_property
    def fitted(self) -> Floats:
        """The posterior mean at each simulated point."""
        fitted: Floats = self.values - self.noise.times(self.weights)
        return fitted

    @cached_property
    def variances(self) -> Floats:
        """The posterior variance at each simulated point."""
        explained = self.noise.times(self._root.T)
        return np.maximum(self.noise.variances - np.einsum("ij,ij->j", explained, explained), 0)

    def left_out(self) -> tuple[Floats, Floats]:
        """Return each reading less what the others predict of it, and the deviation of that."""
        precisions = np.einsum("ij,ij->i", self._root, self._root)
        return self.weights / precisions, precisions**-0.5

    def moments(self, points: Ints) -> tuple[Floats, Floats, Floats]:
        """Return each point's posterior mean, variance, and covariance with the first point."""
        features, trend, mean, explained = self._explained(points)
        own = Kernel(self.prior.hyperparameters.parameters, features)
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
        own = Kernel(self.prior.hyperparameters.parameters, features).matrix()
        # Where the data are far surer than the prior, only the jitter is left above the rounding.
        covariance = _jittered(_plus_product(own, trend, trend), JITTER)
        covariance -= explained.T @ explained
        if sums is None:
            return mean, covariance
        noisy = self.noise.times(sums)
        moved = noisy @ self._root
        both = covariance - moved @ explained
        later = both + both.T - covariance + noisy @ sums.T - moved @ moved.T
        return np.tile(mean, 2), np.block([[covariance, both.T], [both, later]])

    @cached_property
    def _root(self) -> Floats:
        root: Floats = lapack.dtrtri(self.upper)[0]
        return root

    def _explained(self, points: Ints) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the points' features, trends, means and whitened covariance with the data."""
        features, mean, trend = self.prior.at(points)
        cross = _plus_product(self.prior.kernel.cross(features), trend, self.prior.trend)
        mean += cross @ self.weights
        return features, trend, mean, blas.dtrmm(1.0, self._root, cross.T, trans_a=1, overwrite_b=1)


def _jittered(matrix: Floats, jitter: float) -> Floats:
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
