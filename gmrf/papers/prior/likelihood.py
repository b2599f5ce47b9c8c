"""The Gaussian likelihood of sample means, and the search for its maximum."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.optimize
from scipy.linalg import lapack

from gmrf._types import Floats, Ints

# Added to the diagonal, relative to it: far above the rounding in a covariance, so that nearly
# noiseless data under a smooth prior can still be factorised.
JITTER = 1e-11
# Fitted logarithms are rounded to this, so that rounding in the outputs (from a change of units,
# say) and the optimiser's last steps leave the prior as it is.
RESOLUTION = 1 / 64


class StandardisedMeans(NamedTuple):
    """What a prior is fitted to, standardised: an output is centre + scale * value."""

    coordinates: Ints
    values: Floats
    variances: Floats
    regressors: Floats  # a column for each cheap prediction, of unit spread over the lattice
    centre: float
    scale: float

    @classmethod
    def of(
        cls, coordinates: Ints, means: Floats, variances: Floats, regressors: Floats | None = None
    ) -> "StandardisedMeans":
        """Standardise sample means that have these variances."""
        centre = float(np.median(means))
        scale = math.sqrt(np.var(means - centre) + np.median(variances))
        if regressors is None:
            regressors = np.empty((len(means), 0))
        values = (means - centre) / scale
        return cls(coordinates, values, variances / scale**2, regressors, centre, scale)


class ProfileLikelihood(NamedTuple):
    """The likelihood of one covariance, at the best constant mean."""

    cost: float  # the negative log likelihood, less a constant
    by_covariance: Floats  # the cost's derivatives
    by_log_spreads: Floats
    mean: float  # these two in the outputs' units
    coefficients: Floats
    by_values: Floats


def symmetric(lower: Floats) -> Floats:
    """Return the symmetric matrix that has this lower triangle."""
    matrix: Floats = lower + lower.T
    np.fill_diagonal(matrix, lower.diagonal())
    return matrix


def profile_likelihood(
    sample: StandardisedMeans, covariance: Floats, log_spreads: Floats, restricted: bool
) -> ProfileLikelihood:
    """Weigh the sample under a field of this covariance, plus a regression.

    Each coefficient has a normal prior with a spread of its own. The likelihood takes that spread
    to nothing where a regressor is useless. A `restricted` likelihood is that of the contrasts.
    """
    spreads = np.exp(log_spreads)
    scaled = sample.regressors * spreads
    total = covariance + scaled @ scaled.T
    np.fill_diagonal(total, total.diagonal() * (1 + JITTER) + sample.variances)
    factor, status = lapack.dpotrf(total.T, lower=True, overwrite_a=True)
    if status:
        raise np.linalg.LinAlgError("the covariance of the sample is not positive definite")
    cost = np.log(factor.diagonal()).sum()
    inverse = symmetric(lapack.dpotri(factor, lower=True, overwrite_c=True)[0])  # cannot fail

    pull = inverse.sum(axis=1)  # K^-1 1: generalised least squares weighs the values by it
    mean = pull @ sample.values / pull.sum()
    weights = inverse @ (sample.values - mean)
    cost += weights @ (sample.values - mean) / 2
    if restricted:
        cost += math.log(pull.sum()) / 2
        inverse -= np.outer(pull, pull / pull.sum())
    derivative = (inverse - np.outer(weights, weights)) / 2
    return ProfileLikelihood(
        float(cost),
        derivative,
        2 * (scaled * (derivative @ scaled)).sum(axis=0),
        float(sample.centre + sample.scale * mean),
        sample.scale * spreads * (weights @ scaled),
        weights,
    )


def minimise(
    objective: Callable[[Floats], tuple[float, Floats]],
    starts: Iterable[Floats],
    bounds: Sequence[tuple[float, float]],
    slope: float = 1e-4,
    evaluations: int = 200,
) -> Floats:
    """Return the best of the local minima reached from the starts, rounded to `RESOLUTION`.

    A search ends where no derivative exceeds `slope`, or after so many evaluations.
    """

    def guarded(parameters: Floats) -> tuple[float, Floats]:
        try:
            return objective(parameters)
        except np.linalg.LinAlgError:
            return 1e12, np.zeros_like(parameters)  # makes the line search step back

    options = {"ftol": 1e-11, "gtol": slope, "maxfun": evaluations}
    lower, upper = np.array(bounds).T
    found = [
        scipy.optimize.minimize(
            guarded, np.clip(start, lower, upper), jac=True, bounds=bounds, options=options
        )
        for start in starts
    ]
    lowest = min(result.fun for result in found)
    best = next(result for result in found if result.fun <= lowest + 1e-3)  # first among equals
    rounded: Floats = np.round(best.x / RESOLUTION) * RESOLUTION
    return rounded
