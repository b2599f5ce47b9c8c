"""Prior covariance among a few points, at a cost that does not depend on the lattice's size.

For x > 0, x^-alpha is the integral of t^alpha exp(-t x) / Gamma(alpha) over log t. The trapezoid
rule therefore makes (I + sum_k a_k L_k)^-alpha a short sum, over times t, of products over the
axes of exp(-t a_k L_k).
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.papers.prior import _mixture
from gmrf.papers.prior.basis import fold, half_period, reflection
from gmrf.papers.prior.heat import heat_table

# Takes the derivative of a number in the covariance matrix, and returns its derivatives in the
# logarithms of the rates and in the weights.
Pullback = Callable[[Floats], tuple[Floats, Floats]]


def reciprocal_rule(lowest: float, highest: float, step: float = 0.5) -> tuple[Floats, Floats]:
    """Return times and weights with sum(weights exp(-times x)) = 1 / x between the two bounds.

    The relative error is about 1e-7 at the default step.
    """
    first = math.floor(math.log(3e-3 / highest) / step)
    last = math.ceil(math.log(25 / lowest) / step)
    times = np.exp(step * np.arange(first, last + 1))
    weights = step * times
    # The first term stands for all the shorter times too, with their total weight and mean.
    ratio = math.exp(-step)
    weights[0] /= 1 - ratio
    times[0] /= 1 + ratio
    return times, weights


class Mixture:
    """sum_q weights[q] prod_k exp(-times[q] rates[k] L_k), among a fixed set of points."""

    def __init__(self, shape: Sequence[int], boundary: str, coordinates: Ints) -> None:
        size = len(coordinates)
        pairs = np.tril_indices(size)
        self._pairs = pairs[0] * size + pairs[1]  # each pair's place in the matrix, and back
        self._places = np.empty((size, size), dtype=np.intp)
        self._places[pairs] = self._places.T[pairs] = np.arange(len(self._pairs))
        self._multiplicity = np.where(pairs[0] == pairs[1], 1.0, 2.0)
        self._sign, offset = reflection(boundary)
        self._rows = np.empty((len(self._multiplicity), len(shape), 2), dtype=np.int32)
        self._axes: list[tuple[int, Ints]] = []  # half period, and the lags that occur
        start = 0
        for axis, side in enumerate(shape):
            half = half_period(side, boundary)
            i, j = (coordinates[:, axis][ends] for ends in pairs)
            lags = np.column_stack([np.abs(i - j), fold(i + j + offset, half)])
            if half < lags.size:
                occurring, places = np.arange(half + 1), lags
            else:
                occurring, places = np.unique(lags.ravel(), return_inverse=True)
            self._rows[:, axis] = start + places.reshape(-1, 2)
            self._axes.append((half, occurring))
            start += len(occurring)

    def covariance(self, rates: Floats, times: Floats, weights: Floats) -> tuple[Floats, Pullback]:
        """Return the matrix, and the function that differentiates through it."""
        tables = [
            heat_table(half, rate * times, lags)
            for (half, lags), rate in zip(self._axes, rates, strict=True)
        ]
        table, slopes = np.ascontiguousarray(np.concatenate(tables, axis=1))
        matrix = self._square(_mixture.values(self._rows, self._sign, table, weights))

        def pullback(derivative: Floats) -> tuple[Floats, Floats]:
            adjoint = derivative.take(self._pairs) * self._multiplicity
            return _mixture.gradient(self._rows, self._sign, table, weights, slopes, adjoint)

        return matrix, pullback

    def additive(self, rates: Floats, times: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Return sum_k sum_q weights[0, k, q] exp(-times[q] rates[k] L_k), each on its axis alone.

        The second matrix is its derivative in the logarithm of a factor on all the rates, of which
        weights[1] is the weights' own.
        """
        lines = []
        for (half, lags), rate, own, slope in zip(self._axes, rates, *weights, strict=True):
            table, slopes = heat_table(half, rate * times, lags)
            lines.append([table @ own, slopes @ own + table @ slope])
        signs = np.tile([1.0, self._sign], len(rates))
        rows = self._rows.reshape(-1, len(signs))
        value, derivative = (self._square(line.take(rows) @ signs) for line in np.hstack(lines))
        return value, derivative

    def _square(self, values: Floats) -> Floats:
        return values.take(self._places)
