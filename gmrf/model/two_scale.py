"""The two-scale prior: three free-boundary fields, added.

With B = sum_k lengths[k]^2 L_k / 4, the first two are sums over times t of exp(-t B):

    smooth      each term scaled to unit variance, and weighted by t^2 exp(-t). Away from the faces
                that is (I + B)^-(2 + d/2), and an axis that does not matter does not count in d.
    rough       (I + rough_length^2 B)^-1, a first-order field.
    additive    a smooth field of one axis alone, for each axis.

Each is scaled to its standard deviation, as averaged over the lattice.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from gmrf._types import Floats
from gmrf.model.basis import eigenvalues
from gmrf.model.heat import heat_table
from gmrf.model.prior import TwoScalePrior

SMOOTHNESS = 2.0  # Matern's nu
STEP = 0.75  # between the logarithms of the times
SHORTEST, LONGEST = 0.02, 12.0  # times: against the fastest rate, and against the slowest decay


class Terms(NamedTuple):
    """The smooth and rough fields, as weights on exp(-times[q] sum_k rates[k] L_k)."""

    rates: Floats
    times: Floats
    smooth: Floats
    rough: Floats
    rough_variance: Floats  # each term's share of the rough field's
    by_rate: Floats  # the derivative of each term's log variance in each log rate: axes x terms
    by_rough_length: Floats  # of each log rough weight before scaling, in log rough_length


def _times(shortest: float, longest: float) -> Floats:
    first, last = math.floor(math.log(shortest) / STEP), math.ceil(math.log(longest) / STEP)
    return np.exp(STEP * np.arange(first, last + 1))


def _matern(times: Floats) -> Floats:
    weights: Floats = times**SMOOTHNESS * np.exp(-times)
    weights /= weights.sum()
    return weights


def _axis_variances(shape: Sequence[int], rates: Floats, times: Floats) -> tuple[Floats, Floats]:
    """Return the mean diagonal of each exp(-t rate L), and its logarithm's derivative in log t."""
    origin = np.zeros(1, dtype=np.int64)
    rings = [
        heat_table(m, rate * times, origin)[:, 0] for m, rate in zip(shape, rates, strict=True)
    ]
    fastest, sides = -4 * np.outer(rates, times), np.array(shape, dtype=float)[:, None]
    ring, ring_slope = np.swapaxes(rings, 0, 1)
    variance = ring - np.expm1(fastest) / (2 * sides)
    return variance, (ring_slope - fastest * np.exp(fastest) / (2 * sides)) / variance


def terms(prior: TwoScalePrior, shape: Sequence[int]) -> Terms:
    """Return the part of the prior that joins the axes."""
    rates = np.array(prior.lengths) ** 2 / (2 * SMOOTHNESS)
    stretch = prior.rough_length**2
    shortest = SHORTEST * min(1 / (4 * rates.sum()), stretch, 1.0)
    times = _times(shortest, LONGEST * max(stretch, 1.0))
    by_axis, by_rate = _axis_variances(shape, rates, times)
    variances = by_axis.prod(axis=0)
    rough = times * np.exp(-times / stretch)
    rough[0] /= 1 - math.exp(-STEP)  # it stands for all the shorter times too
    rough /= rough @ variances
    smooth = _matern(times) / variances
    return Terms(
        rates,
        times,
        prior.smooth**2 * smooth,
        prior.rough**2 * rough,
        rough * variances,
        by_rate,
        2 * times / stretch,
    )


def additive_terms(prior: TwoScalePrior, shape: Sequence[int]) -> tuple[Floats, Floats, Floats]:
    """Return the rates, times and weights that `Mixture.additive` takes."""
    rates = (prior.additive_length * np.array(shape, dtype=float)) ** 2 / (2 * SMOOTHNESS)
    times = _times(SHORTEST**2, LONGEST)
    variances, by_rate = _axis_variances(shape, rates, times)
    weights = prior.additive**2 / len(shape) * _matern(times) / variances
    return rates, times, np.stack([weights, -weights * by_rate])


def spectrum(prior: TwoScalePrior, shape: Sequence[int]) -> Floats:
    """Return the covariance's eigenvalues in the cosine basis, in the lattice's shape."""
    axes = [eigenvalues(side, "free") for side in shape]
    joint = terms(prior, shape)
    values = np.zeros(shape)
    for time, weight in zip(joint.times, joint.smooth + joint.rough, strict=True):
        decays = [_decay(time * rate * axis) for rate, axis in zip(joint.rates, axes, strict=True)]
        values += reduce(np.multiply.outer, decays, weight)

    rates, times, weights = additive_terms(prior, shape)
    for k, axis in enumerate(axes):  # constant on the other axes, so at their frequency 0
        line = sum(
            w * _decay(t * rates[k] * axis) for t, w in zip(times, weights[0, k], strict=True)
        )
        np.moveaxis(values, k, -1)[(0,) * (len(shape) - 1)] += line * (values.size / len(axis))
    # The fit leaves the constant to the mean. Here it only has to be vague, and a long field's
    # own constant would be so vague as to cost digits.
    values.flat[0] = 0
    values.flat[0] = values.sum() + values.size * prior.rough**2
    return values


def _decay(exponent: Floats) -> Floats:
    return np.where(exponent < 60, np.exp(-np.minimum(exponent, 60)), 0.0)  # no denormals
