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
from gmrf.model.warp import Warp

# Each parameter has a lognormal prior. A row is its median, the deviation of its logarithm, and
# its bounds. Amplitudes are relative to the sample's spread, and lengths to the axis's side.
BELIEFS = {
    "smooth": (1.0, 1.5, 1e-3, 1e3),
    "rough": (0.05, 1.5, 1e-5, 1e1),  # kept off zero: a few points cannot rule out fine structure
    "additive": (0.1, 1.5, 1e-5, 1e2),
    "rough_length": (0.05, 1.5, 1e-4, 3.0),
    "additive_length": (0.1, 1.0, 1e-3, 3.0),
}
LENGTH_BELIEF = (0.5, 1.0, 1e-3, 1e2)
SOFTNESS_BELIEF = (3.0, 2.0, 1e-6, 1e3)  # of the warp, relative to the spread before it
SHARED = len(BELIEFS)
# The warp's knee is this many standard errors above the best sample mean, and its softness is at
# least as many: it must leave alone whatever may yet be the optimum, and the noise.
KNEE_ERRORS = 4.0
# Where searches begin, beside the last fit: what differs from the medians.
STARTS: tuple[dict[str, float], ...] = (
    {},
    {"additive": 0.6, "additive_length": 0.04},
    {"lengths": 0.1},
)


class TwoScaleLikelihood:
    """The cost, priors included, of the logs of [*BELIEFS, lengths..., softness, spreads...]."""

    def __init__(self, shape: Sequence[int], sample: Sample) -> None:
        self._shape = shape
        self._sides = np.array(shape, dtype=float)
        self._sample = sample
        self._mixture = Mixture(shape, "free", sample.coordinates)
        error = math.sqrt(np.median(sample.variances))
        self._knee = (
            float((sample.values + 2 * np.sqrt(sample.variances)).min()) + (KNEE_ERRORS - 2) * error
        )
        beliefs = np.array([*BELIEFS.values(), *[LENGTH_BELIEF] * len(shape), SOFTNESS_BELIEF])
        beliefs[-1, 2] = max(beliefs[-1, 2], KNEE_ERRORS * error)
        self._medians, self._deviations = np.log(beliefs[:, 0]), beliefs[:, 1]
        self._softness = len(beliefs) - 1  # its place among the parameters
        self._spreads = np.zeros(sample.regressors.shape[1])
        self.bounds = [
            *map(tuple, np.log(beliefs[:, 2:])),
            *[LOG_SPREAD_BOUNDS] * len(self._spreads),
        ]

    def start(self, changes: dict[str, float]) -> Floats:
        """Return the medians, but for these."""
        names = [*BELIEFS, *["lengths"] * len(self._shape), "softness"]
        pairs = zip(names, self._medians, strict=True)
        logs = [math.log(changes[name]) if name in changes else median for name, median in pairs]
        return np.append(logs, self._spreads)

    def parameters(self, prior: TwoScalePrior, warp: Warp) -> Floats:
        """Return the parameters of an earlier fit."""
        softness = math.log(warp.softness / self._sample.scale)
        shared = np.array([getattr(prior, name) for name in BELIEFS])
        shared[:3] /= self._warped(softness)[0].scale
        lengths = np.log(prior.lengths / self._sides)
        return np.concatenate([np.log(shared), lengths, [softness], self._spreads])

    def fitted(self, parameters: Floats) -> tuple[TwoScalePrior, Warp, Floats]:
        """Return the prior, the warp and the regression's coefficients, in the outputs' units."""
        raw, softness = self._sample, parameters[self._softness]
        sample, _ = self._warped(softness)
        weighed, _ = self._weigh(parameters, sample)
        warp = Warp(raw.centre + raw.scale * self._knee, raw.scale * math.exp(softness))
        return self._prior(parameters, weighed.mean, sample.scale), warp, weighed.coefficients

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """Return the cost and its gradient."""
        softness, step = parameters[self._softness], 1e-4
        sample, stretch = self._warped(softness)
        weighed, gradient = self._weigh(parameters, sample)
        # The warp is so cheap beside the likelihood that its own derivative is a difference.
        (low, low_stretch), (high, high_stretch) = map(
            self._warped, (softness - step, softness + step)
        )
        by_softness = (
            weighed.by_values @ (high.values - low.values)
            + weighed.by_covariance.diagonal() @ (high.variances - low.variances)
            + (high_stretch - low_stretch)
        ) / (2 * step)
        gradient = np.concatenate([gradient, [by_softness], weighed.by_log_spreads])
        surprise = (parameters[: len(self._medians)] - self._medians) / self._deviations
        gradient[: len(surprise)] += surprise / self._deviations
        return weighed.cost + stretch + surprise @ surprise / 2, gradient

    def _warped(self, log_softness: float) -> tuple[Sample, float]:
        """Return the sample, warped and standardised again, and the cost of that change."""
        raw = self._sample
        values, slopes = Warp(self._knee, math.exp(log_softness)).apply(raw.values)
        variances = raw.variances * slopes**2
        centre = values.sum() / len(values)
        values -= centre
        scale = math.sqrt((values @ values + variances.sum()) / len(values))
        sample = raw._replace(
            values=values / scale,
            variances=variances / scale**2,
            centre=raw.centre + raw.scale * centre,
            scale=raw.scale * scale,
        )
        return sample, (len(values) - 1) * math.log(scale) - float(np.log(slopes).sum())

    def _prior(self, parameters: Floats, mean: float = 0.0, scale: float = 1.0) -> TwoScalePrior:
        values = np.exp(parameters[: self._softness])
        values[:3] *= scale
        lengths = tuple((values[SHARED:] * self._sides).tolist())
        return TwoScalePrior(mean, lengths, *values[:SHARED].tolist())

    def _weigh(self, parameters: Floats, sample: Sample) -> tuple[Evidence, Floats]:
        """Return the likelihood alone, and its gradient in the prior's parameters."""
        prior = self._prior(parameters)
        joint = terms(prior, self._shape)
        weights = joint.smooth + joint.rough
        covariance, pullback = self._mixture.covariance(joint.rates, joint.times, weights)
        additive, by_additive_rate = self._mixture.additive(*additive_terms(prior, self._shape))
        covariance += additive
        spreads = parameters[len(self._medians) :]
        weighed = evidence(sample, covariance, spreads, restricted=True)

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
        return weighed, np.concatenate([shared, 2 * by_rates])


def fit_two_scale(
    shape: Sequence[int],
    sample: Sample,
    last: tuple[TwoScalePrior, Warp] | None = None,
    fresh: Sequence[dict[str, float]] = STARTS,
) -> tuple[TwoScalePrior, Warp, Floats]:
    """Return the prior of the warped outputs, the warp, and the regression's coefficients.

    The search starts from the last fit, if there is one, and from each `fresh` start.
    """
    likelihood = TwoScaleLikelihood(shape, sample)
    starts = [] if last is None else [likelihood.parameters(*last)]
    starts += map(likelihood.start, fresh)
    return likelihood.fitted(
        minimise(likelihood, starts, likelihood.bounds, slope=0.15, evaluations=30)
    )
