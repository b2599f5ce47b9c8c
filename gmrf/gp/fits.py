"""What kind of output the observations show, and the fit that each kind needs."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.data.observations import Observations
from gmrf.gp import kernel
from gmrf.gp.cheap_models import CheapModels
from gmrf.gp.inputs import InputTransform
from gmrf.gp.kernel import SOFTNESS, Hyperparameters
from gmrf.gp.known import KnownModel, linear_formula
from gmrf.gp.likelihood import MarginalLikelihood, most_probable
from gmrf.gp.link import Link, Links, Logit, SoftLog, logits, soft_logs
from gmrf.gp.model import OutputModel
from gmrf.gp.noise_models import NoiseModel
from gmrf.gp.process_model import ProcessModel
from gmrf.gp.sample import Sample, Scaling
from gmrf.gp.variance import Binomial, Negligible, Pools, Power, Residuals, Variance

KINDS: dict[str, Any] = {k.__name__: k for k in (SoftLog, Logit, Power, Binomial, Negligible)}


class Occasion(NamedTuple):
    """What all the fits and models of one global iteration share."""

    rows: Ints  # the simulated points that the models hold
    centre: Ints  # the incumbent, on which their trends are centred
    fitted: Ints  # of those rows, the ones that the hyperparameters are fitted to
    turn: int  # refits before this one
    overdue: Callable[[], bool]


class Fit(Protocol):
    """The parameters of one output's model. They hold for a while, as new outputs come."""

    def suits(self, observations: Observations) -> bool:
        """Say whether the output still seems to be of the kind that was fitted."""

    def model(self, observations: Observations, rows: Ints, centre: Ints) -> OutputModel:
        """Return the posterior on these rows of the observations."""

    def to_json(self) -> Any:
        """Return the fit as it is stored."""


class Fitter(Protocol):
    """How one output is modelled."""

    def fit(self, observations: Observations, last: Fit | None, occasion: Occasion) -> Fit:
        """Fit the model, going on from the last fit."""

    def from_json(self, stored: Any) -> Fit:
        """Return the stored fit, or raise ValueError if no search could have stored it."""


class FromOutputs(NamedTuple):
    """Learns an output from its replications.

    `level` gives the mean around which it must be right, from the observations and the incumbent,
    or None if the lowest means matter. With a `sign` of -1 it is the low means that are poor.
    """

    transform: InputTransform
    noise: NoiseModel  # before any fit
    cheap: CheapModels
    level: Callable[[Observations, Ints], float | None]
    sign: float = 1.0
    bowl: float = 0.0

    def fit(self, observations: Observations, last: Fit | None, occasion: Occasion) -> Fit:
        if linear_formula(observations, self.transform):
            return LinearFit(self.transform)
        rows, centre, fitted, turn, overdue = occasion
        level = self.level(observations, centre)
        scaling = Scaling.of(observations, self.sign, level)
        sample = Sample(observations, rows, self.transform, scaling)
        old = last if isinstance(last, ProcessFit) and last.suits(observations) else None
        noise = (old or self).noise
        vector = old.hyperparameters.vector if old else None
        start = kernel.hyperpriors(self.transform, len(self.cheap))[0] if vector is None else vector

        def links(values: Floats, errors: Floats) -> Links:
            if isinstance(variance, Binomial):
                return logits(*variance, sample.values)
            return soft_logs(values, errors, None if level is None else 0.0, sample.floor)

        # The last hyperparameters give the fitted means, and those the variances and the tangents.
        pools, own = Pools(sample), Residuals.of(sample, guessing=True)
        variance = _variance_of(observations, scaling).refitted(pools, sample.values, own)
        spread = variance.dispersions(pools, sample.values, own) * variance.shape(sample.values)
        link = links(sample.values, spread / sample.counts)(start[SOFTNESS])
        extent = kernel.extent(self.transform, sample.points[fitted], centre)
        found = Hyperparameters(start, extent, self.transform, self.bowl)
        mode = ProcessModel(found, link, variance, noise, sample, centre, self.cheap).mode
        residuals = mode.residuals if old else own  # an unfitted prior's residuals say little
        variance = variance.refitted(pools, mode.tangents, residuals)
        spread = variance.dispersions(pools, mode.tangents, residuals)
        spread = spread * variance.shape(mode.tangents)
        noise = noise.refitted(sample, spread, centre)
        means, tangents = noise.means(sample, spread).take(fitted), mode.tangents[fitted]
        likelihood = MarginalLikelihood(
            means,
            tangents,
            links(means.values, means.noise.variances),
            found,
            centre,
            self.cheap.regressors(sample.points, self.transform),
        )
        found, link = most_probable(likelihood, vector, len(observations), turn, overdue)
        return ProcessFit(found, link, variance, noise, scaling, self)

    def from_json(self, stored: Any) -> Fit:
        if stored is None:
            return LinearFit(self.transform)
        (vector, extent), link, variance, noise, scaling = stored
        link, variance = (KINDS[kind](*map(float, numbers)) for kind, *numbers in (link, variance))
        scaling = Scaling(*map(float, scaling))
        with np.errstate(all="ignore"):
            middle, slope = link.undo(np.zeros(1))
            positive = [extent, scaling.unit, link.step, *slope, *variance.shape(middle)]
        if not (
            all(0 < number < math.inf for number in positive)
            and np.isfinite([scaling.origin, *middle, *variance]).all()
            and scaling.origin <= scaling.ceiling <= scaling.fence
            and scaling.sign == self.sign
        ):
            raise ValueError("out of range")
        vector = kernel.plausible(vector, kernel.hyperpriors(self.transform, len(self.cheap)))
        found = Hyperparameters(vector, extent, self.transform, self.bowl)
        return ProcessFit(found, link, variance, self.noise.from_json(noise), scaling, self)


class LinearFit(NamedTuple):
    """An exact output that is linear in the variables has no parameters to keep."""

    transform: InputTransform

    def suits(self, observations: Observations) -> bool:
        return bool(linear_formula(observations, self.transform))

    def model(self, observations: Observations, rows: Ints, centre: Ints) -> OutputModel:
        formula = linear_formula(observations, self.transform)
        assert formula
        return KnownModel(formula, observations, rows)

    def to_json(self) -> Any:
        return None


class ProcessFit(NamedTuple):
    """The parameters of a `ProcessModel`."""

    hyperparameters: Hyperparameters
    link: Link
    variance: Variance
    noise: NoiseModel
    scaling: Scaling
    fitter: FromOutputs

    def suits(self, observations: Observations) -> bool:
        now = _variance_of(observations, self.scaling)
        same = type(now) is type(self.variance) and (isinstance(now, Power) or now == self.variance)
        return same and not linear_formula(observations, self.fitter.transform)

    def model(self, observations: Observations, rows: Ints, centre: Ints) -> OutputModel:
        sample = Sample(observations, rows, self.fitter.transform, self.scaling)
        return ProcessModel(*self[:4], sample, centre, self.fitter.cheap)

    def to_json(self) -> Any:
        found: Any = self.link, self.variance
        prior = [self.hyperparameters.vector.tolist(), self.hyperparameters.extent]
        kinds = [[type(each).__name__, *each] for each in found]
        return [prior, *kinds, self.noise.to_json(), list(self.scaling)]


def _variance_of(observations: Observations, scaling: Scaling) -> Variance:
    """Return the kind of variance function that the observations call for."""
    if observations.is_exact:
        return Negligible()
    if observations.is_binary:
        ends = scaling.sign * np.array([observations.lowest, observations.highest])
        return Binomial(*np.sort(scaling.values(scaling.sign * ends)).tolist())
    return Power()
