"""The most probable field and warp, by Newton's method on the average information.

With K the means' covariance, a = K^-1 y and D_p the derivative of K in parameter p, the cost's
slope is (tr(K^-1 D_p) - a' D_p a) / 2, and its curvature is about (D_p a)' K^-1 (D_q a) / 2.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy.linalg import blas, lapack

from gmrf._types import Floats, Ints
from gmrf.gp.cheap_models import Regressors
from gmrf.gp.inputs import DEGREE, InputTransform
from gmrf.gp.kernel import LINEAR, SOFTNESS, SQUARES, Hyperparameters, hyperpriors
from gmrf.gp.means import SampleMeans
from gmrf.gp.posterior import GaussianProcess
from gmrf.gp.warp import Warp

KNEE = 0.25  # the quantile of the values above which the warp bends ...
CLEARANCE = 3.0  # ... by this many standard errors, since bending noise biases its mean
LONGEST_STEP = 1.0  # of a parameter, in deviations of its prior
ENOUGH = 0.3  # a step that promises less than this in log probability is not taken
STEPS = 8  # the next fit goes on from this one
FAINT = 0.3  # a ridge of a smaller norm has next to no slope, and is started again


class MarginalLikelihood:
    """The negative log probability of a `Hyperparameters`'s parameters, given some means.

    The values that matter are the lowest or, under a limit, those about `level`.
    """

    def __init__(
        self,
        means: SampleMeans,
        transform: InputTransform,
        centre: Ints,
        regressors: Regressors,
        level: float,
        bowl: float,
    ) -> None:
        self._means, self._transform, self._centre, self._bowl = means, transform, centre, bowl
        self._offsets = offsets = transform.offsets(means.points, centre)
        self._extent = math.sqrt(np.vdot(offsets, offsets) / len(offsets)) or 1.0
        self._columns = regressors(means.points)
        self.expected, self._deviations = hyperpriors(
            transform, self._columns.shape[1] - DEGREE - 1
        )
        values = means.values
        low, median = np.sort(values)[[int(KNEE * len(values)), len(values) // 2]].tolist()
        order = np.argsort(np.abs(values - max(level, values.min())), kind="stable")
        self._better = order[: len(order) // 2 + 1]
        self._clearance = CLEARANCE * math.sqrt(np.median(means.noise.variances[self._better]))
        self._knee = max(low, level) + self._clearance
        self._height = max(median, level) - low + self._clearance

    def at(self, logs: Floats) -> tuple[float, GaussianProcess]:
        """Return the cost, less a constant, and the process that has it."""
        field, warp = (
            Hyperparameters(logs, self._extent, self._transform, self._bowl),
            self._warp(logs[SOFTNESS]),
        )
        process = GaussianProcess(field, warp, self._means, self._centre, lambda _: self._columns)
        surprise = (logs - self.expected) / self._deviations
        squares = process.residuals @ process.weights + surprise @ surprise
        return float(squares / 2 + np.log(process.upper.diagonal() / process.slopes).sum()), process

    def derivatives(self, process: GaussianProcess) -> tuple[Floats, Floats]:
        """Return the cost's gradient, and a positive definite stand-in for its Hessian."""
        field, weights, axes = process.hyperparameters, process.weights, len(self._transform.owners)
        inverse = lapack.dpotri(process.upper)[0]  # its upper triangle
        moved, rates = field.moves(self._offsets, process.features)
        order = np.argsort(moved, kind="stable")
        traces, products = process.kernel.derivatives(
            inverse.T, weights, moved[order], rates[order]
        )
        for each in (traces, products):
            each[SOFTNESS + order] = each[SOFTNESS:].copy()
        if axes > self._transform.axes:  # the columns of a choice have one relevance
            rest = np.arange(SOFTNESS + axes, len(traces))
            firsts = np.concatenate([np.arange(SOFTNESS), SOFTNESS + self._transform.firsts, rest])
            traces, products = np.add.reduceat(traces, firsts), np.add.reduceat(products, firsts)
        shares = field.slopes / field.slopes.sum()
        for each in (traces, products):  # three parameters share the slope's variance
            by_slope, each[LINEAR] = np.multiply.outer(shares, each[LINEAR]), 0
            each[LINEAR : SQUARES + 1] += by_slope

        # The warp is so cheap beside the rest that its own derivatives are differences.
        values, slopes = self._warp(field.vector[SOFTNESS] + 1e-5).apply(self._means.values)
        by_values = (values - process.values) * 1e5
        by_slopes = np.log(slopes / process.slopes) * 1e5
        shrunk = process.noise.diagonal_times(inverse)
        warping = 2 * by_slopes @ (shrunk - 1)
        by_noise = by_slopes * process.noise.times(weights) + process.noise.times(
            by_slopes * weights
        )
        trend = process.trend[:, 1:]
        spreading = 2 * (trend * blas.dsymm(1.0, inverse, trend)).sum(axis=0)
        traces = np.concatenate([traces[:SOFTNESS], [warping], traces[SOFTNESS:], spreading])
        products = np.concatenate(
            [
                products[:SOFTNESS],
                [by_noise - 2 * by_values],
                products[SOFTNESS:],
                2 * (trend * (weights @ trend)).T,
            ]
        )
        precision = self._deviations**-2
        gradient = (traces - products @ weights) / 2 + precision * (field.vector - self.expected)
        # A steep slope adds curvature of its own, which keeps each step short.
        curvature = products @ blas.dsymm(0.5, inverse, products.T)
        damping = np.abs(gradient) / (LONGEST_STEP * self._deviations)
        return gradient, curvature + np.diag(precision + damping)

    def descend(self, start: Floats, overdue: Callable[[], bool]) -> tuple[float, GaussianProcess]:
        """Return what `at` does, at the end of a descent."""
        logs = start.copy()
        field = Hyperparameters(logs, self._extent, self._transform, self._bowl)
        faint = np.linalg.norm(field.ridges, axis=1) < FAINT
        if faint.any():
            field.ridges[faint] = 2 * FAINT * self._narrowest(field.lines)[: faint.sum()]
        cost, process = self.at(logs)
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
            trial = self.at(process.hyperparameters.vector - step)
            if trial[0] < cost:
                (cost, process), step = trial, None
            else:
                step, promise = step / 3, promise / 2
        return cost, process

    def _warp(self, log_softness: float) -> Warp:
        """Return the warp of this softness that standardises the values."""
        softness = self._height * math.exp(log_softness) + self._clearance
        values, slopes = Warp(self._knee, softness).apply(self._means.values)
        centre = float(values.sum()) / len(values)
        values -= centre
        variance = float(values @ values + self._means.noise.variances @ slopes**2) / len(values)
        return Warp(self._knee, softness, centre, math.sqrt(variance))

    def _narrowest(self, columns: Ints) -> Floats:
        """Return directions, a row each, by how much less the better points spread than all do."""
        features = self._offsets[:, columns] / self._extent
        floor = 0.01 * np.eye(features.shape[1]) / features.shape[1]
        spreads = (np.cov(some.T, ddof=0) + floor for some in (features[self._better], features))
        directions = scipy.linalg.eigh(*spreads)[1].T
        unit: Floats = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        return unit
