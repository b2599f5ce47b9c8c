"""How alike the noise of one common stream is at different points, and the fit of that.

It is an offset, the three fields of the prior, and white noise. White alone is independent noise.
"""

import math

import numpy as np
import scipy.optimize
from scipy.linalg import blas, lapack

from gmrf._types import Floats, Ints
from gmrf.gp import kernel
from gmrf.gp._stationary import Kernel
from gmrf.gp.inputs import InputTransform

# The mean and deviation of each parameter's logarithm. Variances are relative to an output's, and
# rates to the box. The offset, white noise, and each axis's length scale follow the kernel's own.
HYPERPRIORS = np.array([*[(-1.5, 3.0)] * 3, (1.0, 1.5), (0.0, 2.0), (1.5, 1.5), *[(-1.5, 3.0)] * 2])
KERNEL = [*range(kernel.LINEAR), *range(kernel.MATERN_RATE, kernel.SOFTNESS)]
OFFSET, WHITE = 6, 7
VARIANCES = [0, 1, 2, OFFSET, WHITE]
UNSEEN = 0.3  # n streams may hide what one in n shows, so the white share is at least this over n
EVALUATIONS = 15  # in a fit; the next goes on from this one


class StreamCovariance:
    """The covariance of one stream's noise, where each point's is divided by its deviation.

    `variance` is that of an output near the incumbent, as the fit found it.
    """

    def __init__(self, vector: Floats, variance: float, transform: InputTransform) -> None:
        self.vector, self.variance, self._transform = vector, variance, transform
        values = np.exp(vector)
        self._parameters = np.zeros(kernel.SOFTNESS)
        self._parameters[KERNEL] = values[:OFFSET]
        self._parameters[kernel.ADDITIVE] /= len(transform.owners)
        self._offset, self.white = values.item(OFFSET), values.item(WHITE)
        self._stretch = values[len(HYPERPRIORS) :][transform.owners]

    def matrix(self, points: Ints) -> Floats:
        """Return the covariance of the noise at these points."""
        matrix = Kernel(self._parameters, self._features(points)).matrix() + self._offset
        matrix.ravel()[:: len(matrix) + 1] += self.white
        return matrix

    def cost(self, points: Ints, table: Floats) -> tuple[float, Floats]:
        """Return the negative log likelihood, with the true means left out, and its gradient.

        A row of the table has a point's first streams and then NaN, and no later row has more.
        With L L' the covariance, u = L^-1 y are a stream's innovations, and the cost is
        sum_j (r_j - 1) log L_jj + sum_ij (u_ij - mean_i u_ij)^2 / 2.
        """
        held = ~np.isnan(table)
        counts = held.sum(axis=1)
        whitening = lapack.dtrtri(np.linalg.cholesky(self.matrix(points)), lower=1)[0]
        innovations = whitening @ np.where(held, table, 0) * held
        centred = (innovations - (innovations.sum(axis=1) / counts)[:, None]) * held
        cost = np.vdot(centred, centred) / 2 - (counts - 1) @ np.log(whitening.diagonal())
        # The derivative along any D is tr(by_matrix D).
        products = np.diag(counts - 1.0) - centred @ innovations.T
        by_matrix = whitening.T @ blas.dsymm(0.5, products, whitening, lower=1)
        features = self._features(points)
        moves = np.arange(features.shape[1]), features.T.copy()
        traces = Kernel(self._parameters, features).derivatives(
            by_matrix, np.zeros(len(points)), *moves
        )[0]
        flat = self._offset * by_matrix.sum(), self.white * by_matrix.trace()
        by_length = np.add.reduceat(traces[kernel.SOFTNESS :], self._transform.firsts)
        return float(cost), np.concatenate([traces[KERNEL], flat, by_length])

    def _features(self, points: Ints) -> Floats:
        return self._transform.offsets(points, points[0]) * self._stretch


def hyperpriors(transform: InputTransform) -> Floats:
    """Return the means and the deviations of all parameters."""
    return np.array([*HYPERPRIORS, *[kernel.INVERSE_LENGTH] * transform.axes]).T


def fit_covariance(
    points: Ints,
    table: Floats,
    variance: float,
    transform: InputTransform,
    last: StreamCovariance | None,
) -> StreamCovariance:
    """Return the most probable covariance, for a table as `StreamCovariance.cost` takes it."""
    means, deviations = hyperpriors(transform)
    if not len(points):
        return StreamCovariance(means, variance, transform)
    size = math.sqrt(np.isfinite(table).sum())  # so that the first step is of a fair length

    def cost(surprise: Floats) -> tuple[float, Floats]:
        value, slopes = StreamCovariance(means + deviations * surprise, variance, transform).cost(
            points, table
        )
        value += float(surprise @ surprise) / 2
        return value / size, (slopes * deviations + surprise) / size

    start = np.zeros(len(means)) if last is None else (last.vector - means) / deviations
    bounds = np.full((len(means), 2), (-5.0, 3.0))
    bounds[WHITE, 0] = (math.log(UNSEEN / table.shape[1]) - means[WHITE]) / deviations[WHITE]
    options = {"maxfun": EVALUATIONS * (1 if last else 2), "ftol": 1e-5}
    found = scipy.optimize.minimize(
        cost, start, method="L-BFGS-B", jac=True, bounds=bounds, options=options
    )
    vector = means + deviations * found.x
    # Points that have yet to show a rare event must not make the noise seem less than it is.
    vector[VARIANCES] -= min(math.log(np.exp(vector[VARIANCES]).sum()), 0)
    return StreamCovariance(vector, variance, transform)
