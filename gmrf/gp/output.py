"""The model of one output: what a fit finds, and the posterior that follows from it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.data.noise import is_constant
from gmrf.gp import kernel
from gmrf.gp.cheap_models import CheapModels
from gmrf.gp.fit import MarginalLikelihood
from gmrf.gp.inputs import InputTransform
from gmrf.gp.kernel import Hyperparameters
from gmrf.gp.means import Scaling, is_noiseless
from gmrf.gp.noise_models import NoiseModel, Sample
from gmrf.gp.posterior import GaussianProcess
from gmrf.gp.warp import Warp
from gmrf.space.lattice import Point

# A small sample's likelihood has several peaks, so up to this size a fit tries a fresh start too.
MOST_RESTARTED = 100
RIPPLES = 2.5  # added to the log rate of the additive kernels, in every other fresh start
ROUGHNESS = -5.0  # the log variance from which the exponential kernel is a real part of the surface
CAUTION = 0.5  # added to it then: how outstanding the best unseen point is hangs on that estimate


class OutputFit(NamedTuple):
    """The parameters of one output's model."""

    hyperparameters: Hyperparameters
    warp: Warp
    scaling: Scaling
    noise: NoiseModel

    def to_json(self) -> list[Any]:
        """Return the fit as it is stored."""
        found = self.hyperparameters
        prior = [found.vector.tolist(), found.extent, found.bowl]
        return [prior, list(self.warp), list(self.scaling), self.noise.to_json()]

    @classmethod
    def from_json(
        cls, stored: list[Any], transform: InputTransform, cheap: int, noise: NoiseModel
    ) -> Self:
        """Return the fit, or raise ValueError if no search could have stored it."""
        (vector, extent, bowl), warp, scaling, shared = stored
        warp, scaling = Warp(*map(float, warp)), Scaling(*map(float, scaling))
        if not (
            all(0 < x < math.inf for x in (extent, warp.softness, warp.scale, scaling.unit))
            and np.isfinite([*warp, scaling.origin]).all()
            and scaling.origin <= scaling.ceiling <= scaling.fence
            and 0 <= bowl <= abs(scaling.sign) == 1
        ):
            raise ValueError("out of range")
        vector = kernel.plausible(vector, kernel.hyperpriors(transform, cheap))
        prior = Hyperparameters(vector, extent, transform, bowl)
        return cls(prior, warp, scaling, noise.from_json(shared))


def most_probable(
    likelihood: MarginalLikelihood,
    last: Floats | None,
    points: int,
    turn: int,
    overdue: Callable[[], bool],
) -> tuple[Hyperparameters, Warp]:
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
    found, vector = best.hyperparameters, best.hyperparameters.vector.copy()
    vector[kernel.EXPONENTIAL] += CAUTION * (vector[kernel.EXPONENTIAL] > ROUGHNESS)
    return Hyperparameters(vector, found.extent, found.transform, found.bowl), best.warp


class OutputModel:
    """One output's posterior on a sample of its observations."""

    exact = False

    def __init__(self, fit: OutputFit, sample: Sample, centre: Ints, cheap: CheapModels) -> None:
        self.fit, self.sample, self.observations = fit, sample, sample.observations
        means = fit.noise.means(sample)
        regressors = cheap.regressors(means.points, sample.transform)
        self.process = GaussianProcess(fit.hyperparameters, fit.warp, means, centre, regressors)
        if (revised := fit.noise.revised(self.process)) is not None:
            self.process = GaussianProcess(
                fit.hyperparameters, fit.warp, revised, centre, regressors
            )
        self.spread = means.spread * self.process.slopes**2  # of one warped output

    def reported(self, point: Point, mean: float, stderr: float) -> tuple[float, float]:
        """Return the figures for a simulated point, given the posterior's."""
        constant = is_constant(self.observations)
        return self._sample_mean(point) if constant else mean, stderr

    def _sample_mean(self, point: Point) -> float:
        return self.observations.mean.item(self.observations.rows[point])


class ExactOutputModel(OutputModel):
    """The same of an output whose repeats agree."""

    exact = True

    def reported(self, point: Point, mean: float, stderr: float) -> tuple[float, float]:
        return self._sample_mean(point), 0.0


def model_of(fit: OutputFit, sample: Sample, centre: Ints, cheap: CheapModels) -> OutputModel:
    """Return the kind of model that the observations call for."""
    kind = ExactOutputModel if is_noiseless(sample.observations) else OutputModel
    return kind(fit, sample, centre, cheap)
