"""The most probable hyperparameters and link, by Newton's method on the average information.

With K the means' covariance, a = K^-1 y and D_p the derivative of K in parameter p, the cost's
slope is (tr(K^-1 D_p) - a' D_p a) / 2, and its curvature is about (D_p a)' K^-1 (D_q a) / 2.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy.linalg import blas, lapack

from gmrf._types import Floats, Ints
from gmrf.gp import kernel
from gmrf.gp.cheap_models import Regressors
from gmrf.gp.inputs import DEGREE
from gmrf.gp.kernel import LINEAR, SOFTNESS, SQUARES, Hyperparameters
from gmrf.gp.link import Link, Links
from gmrf.gp.posterior import GaussianProcess, ProcessPrior
from gmrf.gp.sample import SampleMeans

ENOUGH = 0.3  # a step that promises less than this in log probability is not taken
STEPS = 8  # the next fit goes on from this one
FAINT = 0.3  # a ridge of a smaller norm has next to no slope, and is started again
# A small sample's likelihood has several peaks, so up to this size a fit tries a fresh start too.
MOST_RESTARTED = 100
RIPPLES = 2.5  # added to the log rate of the additive kernels, in every other fresh start
ROUGHNESS = -3.8  # the log variance from which the exponential kernel is a real part of the surface
CAUTION = 0.5  # added to it then: how outstanding the best unseen point is hangs on that estimate


class MarginalLikelihood:
    """The negative log probability of hyperparameters `like` those given, on some sample means.

    The means are read through each link's tangents at the fitted means `tangents`.
    """

    def __init__(
        self,
        means: SampleMeans,
        tangents: Floats,
        links: Links,
        like: Hyperparameters,
        centre: Ints,
        regressors: Regressors,
    ) -> None:
        self._means, self._tangents, self.links = means, tangents, links
        self._like, self._transform, self._centre = like, like.transform, centre
        self._offsets = like.transform.offsets(means.points, centre)
        self._columns = regressors(means.points)
        cheap = self._columns.shape[1] - DEGREE - 1
        self.expected, self._deviations = kernel.hyperpriors(like.transform, cheap)

    def at(self, vector: Floats) -> tuple[float, GaussianProcess]:
        """Return the cost, less a constant, and the process that has it."""
        means, (values, slopes) = self._means, self._readings(vector[SOFTNESS])
        found = self._like.moved_to(vector)
        prior = ProcessPrior(found, means.points, self._centre, lambda _: self._columns)
        process = GaussianProcess(prior, values, means.noise.scaled(slopes))
        surprise = (vector - self.expected) / self._deviations
        squares = process.residuals @ process.weights + surprise @ surprise
        return float(squares / 2 + np.log(process.upper.diagonal() / slopes).sum()), process

    def derivatives(self, process: GaussianProcess) -> tuple[Floats, Floats]:
        """Return the cost's gradient, and a positive definite stand-in for its Hessian."""
        prior, weights, axes = process.prior, process.weights, len(self._transform.owners)
        found = prior.hyperparameters
        inverse = lapack.dpotri(process.upper)[0]  # its upper triangle
        moved, rates = found.moves(self._offsets, prior.features)
        order = np.argsort(moved, kind="stable")
        traces, products = prior.kernel.derivatives(inverse.T, weights, moved[order], rates[order])
        for each in (traces, products):
            each[SOFTNESS + order] = each[SOFTNESS:].copy()
        if axes > self._transform.axes:  # the columns of a choice have one length scale
            rest = np.arange(SOFTNESS + axes, len(traces))
            firsts = np.concatenate([np.arange(SOFTNESS), SOFTNESS + self._transform.firsts, rest])
            traces, products = np.add.reduceat(traces, firsts), np.add.reduceat(products, firsts)
        shares = found.slopes / found.slopes.sum()
        for each in (traces, products):  # three parameters share the slope's variance
            by_slope, each[LINEAR] = np.multiply.outer(shares, each[LINEAR]), 0
            each[LINEAR : SQUARES + 1] += by_slope

        # The link is so cheap beside the rest that its own derivatives are differences.
        values, slopes = self._readings(found.vector[SOFTNESS] + 1e-5)
        by_values = (values - process.values) * 1e5
        by_slopes = np.log(slopes / self._readings(found.vector[SOFTNESS])[1]) * 1e5
        shrunk = process.noise.diagonal_times(inverse)
        softening = 2 * by_slopes @ (shrunk - 1)
        by_noise = by_slopes * process.noise.times(weights) + process.noise.times(
            by_slopes * weights
        )
        trend = prior.trend[:, 1:]
        spreading = 2 * (trend * blas.dsymm(1.0, inverse, trend)).sum(axis=0)
        traces = np.concatenate([traces[:SOFTNESS], [softening], traces[SOFTNESS:], spreading])
        products = np.concatenate(
            [
                products[:SOFTNESS],
                [by_noise - 2 * by_values],
                products[SOFTNESS:],
                2 * (trend * (weights @ trend)).T,
            ]
        )
        precision = self._deviations**-2
        gradient = (traces - products @ weights) / 2 + precision * (found.vector - self.expected)
        # A steep slope adds curvature of its own, which keeps each step within a prior deviation.
        curvature = products @ blas.dsymm(0.5, inverse, products.T)
        damping = np.abs(gradient) / self._deviations
        return gradient, curvature + np.diag(precision + damping)

    def descend(self, start: Floats, overdue: Callable[[], bool]) -> tuple[float, GaussianProcess]:
        """Return what `at` does, at the end of a descent."""
        found = self._like.moved_to(start.copy())
        faint = np.linalg.norm(found.ridges, axis=1) < FAINT
        if faint.any():
            found.ridges[faint] = 2 * FAINT * self._narrowest(found.lines)[: faint.sum()]
        cost, process = self.at(found.vector)
        step, promise = None, 0.0
        for _ in range(STEPS):
            if overdue():
                break
            if step is None:
                gradient, curvature = self.derivatives(process)
                step = np.linalg.solve(curvature, gradient)
                promise = float(gradient @ step) / 2
            if not promise > ENOUGH:
                break
            trial = self.at(process.prior.hyperparameters.vector - step)
            if trial[0] < cost:
                (cost, process), step = trial, None
            else:
                step, promise = step / 3, promise / 2
        return cost, process

    def _readings(self, log_softness: float) -> tuple[Floats, Floats]:
        """Return the means as the link of this softness reads them, and its slopes."""
        latent, slopes = self.links(log_softness).apply(self._tangents)
        return latent + (self._means.values - self._tangents) * slopes, slopes

    def _narrowest(self, columns: Ints) -> Floats:
        """Return directions, a row each, by how much less the better points spread than all do."""
        features = self._offsets[:, columns] / self._like.extent
        better = np.argsort(np.abs(self._means.values), kind="stable")[: len(features) // 2 + 1]
        floor = 0.01 * np.eye(features.shape[1]) / features.shape[1]
        spreads = (np.cov(some.T, ddof=0) + floor for some in (features[better], features))
        directions = scipy.linalg.eigh(*spreads)[1].T
        unit: Floats = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        return unit


def most_probable(
    likelihood: MarginalLikelihood,
    last: Floats | None,
    points: int,
    turn: int,
    overdue: Callable[[], bool],
) -> tuple[Hyperparameters, Link]:
    """Return the best end of a few descents, one of them from the last fit."""
    starts = [] if last is None else [last]
    if last is None or points <= MOST_RESTARTED:
        starts.append(likelihood.expected.copy())
        starts[-1][kernel.ADDITIVE_RATE] += RIPPLES * (turn % 2)
    if last is not None and last[kernel.EXPONENTIAL] > ROUGHNESS:
        # What passes for roughness may be smooth ripples, which far fewer outputs would settle.
        starts.append(last.copy())
        additive = [kernel.ADDITIVE, kernel.ADDITIVE_RATE]
        smooth = additive if turn % 2 else [kernel.MATERN, kernel.MATERN_RATE]
        starts[-1][smooth] = last[[kernel.EXPONENTIAL, kernel.EXPONENTIAL_RATE]]
        starts[-1][kernel.EXPONENTIAL] = likelihood.expected[kernel.EXPONENTIAL]
    best = min((likelihood.descend(start, overdue) for start in starts), key=lambda end: end[0])[1]
    found = best.prior.hyperparameters
    vector = found.vector.copy()
    vector[kernel.EXPONENTIAL] += CAUTION * (vector[kernel.EXPONENTIAL] > ROUGHNESS)
    return found.moved_to(vector), likelihood.links(vector[SOFTNESS])
