"""The two-scale prior's most probable parameters, at a cost that does not depend on the lattice."""

import math
from collections.abc import Sequence

import numpy as np

from gmrf._types import Floats
from gmrf.model.estimation import LOG_SPREAD_BOUNDS
from gmrf.model.likelihood import Evidence, Sample, evidence, minimise
from gmrf.model.mixture import Mixture
from gmrf.model.prior import TwoScalePrior
from gmrf.model.two_scale import additive_terms, terms

# Each parameter has a lognormal prior. A row is its median, the deviation of its logarithm, and
# its bounds. Amplitudes are relative to the sample's spread, and lengths to the axis's side.
BELIEFS = {
    "smooth": (1.0, 1.5, 1e-3, 1e3),
    "rough": (0.1, 1.5, 1e-5, 1e1),  # kept off zero: a few points cannot rule out fine structure
    "additive": (0.1, 1.5, 1e-5, 1e2),
    "rough_length": (0.3, 1.0, 1e-3, 3.0),
    "additive_length": (0.1, 1.0, 1e-3, 3.0),
}
LENGTH_BELIEF = (0.5, 1.0, 1e-3, 1e2)
SHARED = len(BELIEFS)
# Where searches begin, beside the last fit: what differs from the medians.
STARTS: tuple[dict[str, float], ...] = (
    {},
    {"additive": 0.6, "additive_length": 0.04},
    {"lengths": 0.1},
)


class TwoScaleLikelihood:
    """The cost of the logarithms of [*BELIEFS, lengths..., spreads...], with their priors."""

    def __init__(self, shape: Sequence[int], sample: Sample) -> None:
        self._shape = shape
        self._sides = np.array(shape, dtype=float)
        self._sample = sample
        self._mixture = Mixture(shape, "free", sample.coordinates)
        beliefs = np.array([*BELIEFS.values(), *[LENGTH_BELIEF] * len(shape)])
        self._medians, self._deviations = np.log(beliefs[:, 0]), beliefs[:, 1]
        self._spreads = np.zeros(sample.regressors.shape[1])
        self.bounds = [
            *map(tuple, np.log(beliefs[:, 2:])),
            *[LOG_SPREAD_BOUNDS] * len(self._spreads),
        ]

    def start(self, changes: dict[str, float]) -> Floats:
        """Return the medians, but for these."""
        names = [*BELIEFS, *["lengths"] * len(self._shape)]
        pairs = zip(names, self._medians, strict=True)
        logs = [math.log(changes[name]) if name in changes else median for name, median in pairs]
        return np.append(logs, self._spreads)

    def parameters(self, prior: TwoScalePrior) -> Floats:
        """Return the parameters of an earlier fit."""
        shared = np.array([getattr(prior, name) for name in BELIEFS])
        shared[:3] /= self._sample.scale
        return np.concatenate([np.log(shared), np.log(prior.lengths / self._sides), self._spreads])

    def prior(self, parameters: Floats, mean: float = 0.0, scale: float = 1.0) -> TwoScalePrior:
        """Return the prior that the parameters stand for, with its amplitudes times `scale`."""
        values = np.exp(parameters[: len(self._medians)])
        values[:3] *= scale
        lengths = tuple((values[SHARED:] * self._sides).tolist())
        return TwoScalePrior(mean, lengths, *values[:SHARED].tolist())

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """Return the cost and its gradient."""
        weighed, gradient = self.weigh(parameters)
        surprise = (parameters[: len(self._medians)] - self._medians) / self._deviations
        gradient[: len(surprise)] += surprise / self._deviations
        return weighed.cost + surprise @ surprise / 2, gradient

    def weigh(self, parameters: Floats) -> tuple[Evidence, Floats]:
        """Return the likelihood alone, and its gradient."""
        prior = self.prior(parameters)
        joint = terms(prior, self._shape)
        weights = joint.smooth + joint.rough
        covariance, pullback = self._mixture.covariance(joint.rates, joint.times, weights)
        additive, by_additive_rate = self._mixture.additive(*additive_terms(prior, self._shape))
        covariance += additive
        spreads = parameters[len(self._medians) :]
        weighed = evidence(self._sample, covariance, spreads, restricted=True)

        by_rates, by_weights = pullback(weighed.by_covariance)
        smooth, rough = by_weights * joint.smooth, by_weights * joint.rough  # by each log weight
        rescaling = rough.sum() * joint.rough_variance
        by_rates -= joint.by_rate @ (smooth + rescaling)
        shared = [
            2 * smooth.sum(),
            2 * rough.sum(),
            2 * np.vdot(weighed.by_covariance, additive),
            (rough - rescaling) @ joint.by_rough_length,
            2 * np.vdot(weighed.by_covariance, by_additive_rate),
        ]
        return weighed, np.concatenate([shared, 2 * by_rates, weighed.by_log_spreads])


def fit_two_scale(
    shape: Sequence[int], sample: Sample, last: TwoScalePrior | None, afresh: bool = True
) -> tuple[TwoScalePrior, Floats]:
    """Return the prior and the regression's coefficients.

    The search starts from the last fit, and from `STARTS` too if it is `afresh`.
    """
    likelihood = TwoScaleLikelihood(shape, sample)
    starts = [] if last is None else [likelihood.parameters(last)]
    if afresh or last is None:
        starts += map(likelihood.start, STARTS)
    parameters = minimise(likelihood, starts, likelihood.bounds, slope=0.1, evaluations=40)
    weighed, _ = likelihood.weigh(parameters)
    return likelihood.prior(parameters, weighed.mean, sample.scale), weighed.coefficients
