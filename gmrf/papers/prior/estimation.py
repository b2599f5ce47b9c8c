"""Maximum likelihood for the first-order priors, with no factorisation of the lattice."""

import math

import numpy as np

from gmrf._types import Floats
from gmrf.papers.prior.basis import half_period, second_difference
from gmrf.papers.prior.likelihood import (
    ProfileLikelihood,
    StandardisedMeans,
    minimise,
    profile_likelihood,
)
from gmrf.papers.prior.mixture import Mixture, reciprocal_rule
from gmrf.papers.prior.parameters import Prior
from gmrf.space.lattice import Lattice

# The search is over the logarithms of the rates a_k = theta_k / (1 - 2 sum theta), since smooth
# surfaces put sum theta against 1/2. A rate is about the square of a correlation length.
LOG_RATE_BOUNDS = (-8.0, 18.0)
LOG_RATE_STARTS = (0.0, 4.0, 8.0, 13.0)
# Of 1 / theta0, the variance of a point given its neighbours, relative to the sample's.
LOG_VARIANCE_BOUNDS = (-14.0, 8.0)
LOG_SPREAD_BOUNDS = (-7.0, 3.0)


class FirstOrderLikelihood:
    """The cost of the parameters [log(1 / theta0), log rates..., log spreads...] on one sample."""

    def __init__(self, lattice: Lattice, sample: StandardisedMeans, boundary: str) -> None:
        self._sample = sample
        self._boundary = boundary
        self._proper = boundary != "intrinsic"
        self._mixture = Mixture(lattice.shape, boundary, sample.coordinates)
        self._ndim = lattice.ndim
        sides = np.array(lattice.shape, dtype=float)
        # An axis of one point has no neighbours, and its theta is 0.
        self._linked = (sides > 1) | (not self._proper and lattice.size == 1)
        halves = np.array([half_period(side, boundary) for side in lattice.shape], dtype=float)
        self._slowest = second_difference(np.pi / halves)

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """Return the cost and its gradient."""
        weighed, gradient = self._weigh(parameters)
        return weighed.cost, gradient

    def prior(self, parameters: Floats) -> tuple[Prior, Floats]:
        """Return the prior that the parameters stand for, and the regression's coefficients."""
        weighed, _ = self._weigh(parameters)
        rates, total = self._rates(parameters)
        theta0 = math.exp(-parameters[0]) / self._sample.scale**2
        return Prior(weighed.mean, theta0, rates / total, self._boundary), weighed.coefficients

    def _rates(self, parameters: Floats) -> tuple[Floats, float]:
        """Return the rates, and what they are divided by to give theta."""
        rates = np.exp(parameters[1 : 1 + self._ndim]) * self._linked
        return rates, self._proper + 2 * float(rates.sum())

    def _weigh(self, parameters: Floats) -> tuple[ProfileLikelihood, Floats]:
        # Q^-1 = (total / theta0) (I + sum_k a_k L_k)^-1, without the I where it is intrinsic.
        rates, total = self._rates(parameters)
        slowest = rates * self._slowest
        if self._boundary == "zero":
            lowest = 1 + float(slowest.sum())
        else:  # the intrinsic prior's constant mode is cut short, which no contrast can see
            lowest = 1.0 if self._proper else slowest[self._linked].min()
        times, weights = reciprocal_rule(lowest, self._proper + 4 * rates.sum())
        weights *= total * math.exp(parameters[0]) * np.exp(-times * self._proper)
        covariance, pullback = self._mixture.covariance(rates, times, weights)
        spreads = parameters[1 + self._ndim :]
        weighed = profile_likelihood(self._sample, covariance, spreads, restricted=not self._proper)
        by_rates, by_weights = pullback(weighed.by_covariance)
        by_variance = by_weights @ weights
        by_rates += by_variance * 2 * rates / total
        return weighed, np.concatenate([[by_variance], by_rates, weighed.by_log_spreads])


def fit_first_order(
    lattice: Lattice, sample: StandardisedMeans, boundary: str, theta: Floats | None = None
) -> tuple[Prior, Floats]:
    """Return the likeliest prior, with this theta if one is given, and its coefficients."""
    likelihood = FirstOrderLikelihood(lattice, sample, boundary)
    if theta is not None:
        fixed = np.log(np.maximum(theta / max(1 - 2 * theta.sum(), 1e-8), 1e-12))
        rate_starts, rate_bounds = [fixed], [(value, value) for value in fixed]
    else:
        # An intrinsic prior depends on the rates' ratios alone, so one start is as good as any.
        levels = LOG_RATE_STARTS[:1] if boundary == "intrinsic" else LOG_RATE_STARTS
        rate_starts = [np.full(lattice.ndim, level) for level in levels]
        rate_bounds = [LOG_RATE_BOUNDS] * lattice.ndim
    spreads = np.zeros(sample.regressors.shape[1])
    starts = [np.concatenate([[-1.0], rates, spreads]) for rates in rate_starts]
    bounds = [LOG_VARIANCE_BOUNDS, *rate_bounds, *[LOG_SPREAD_BOUNDS] * len(spreads)]
    return likelihood.prior(minimise(likelihood, starts, bounds))
