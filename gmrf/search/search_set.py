"""One output's exact posterior on a search set, and what a visit to each member would read."""

import math
from collections.abc import Sequence

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.gp.means import read_batch, rounded
from gmrf.gp.output import OutputModel
from gmrf.gp.posterior import JITTER, differences
from gmrf.search._rapid import NormalVector
from gmrf.search.goals.minimum import MARGIN


class SetPosterior:
    """A visit reads its point's value, with a noise of its own."""

    def __init__(self, output: OutputModel, members: Ints) -> None:
        self._output, self._size = output, len(members)
        nearest = output.process.nearest(members)
        self._spread, self._warped = output.process.data.spread[nearest], output.spread[nearest]
        self._private, self._shifts = self._spread, np.zeros(len(members))
        self._sizes, self._noise = np.ones((2, len(members)))
        self._condition(members, nearest)

    def _condition(self, members: Ints, nearest: Ints) -> None:
        self._mean, self._covariance = self._output.process.joint(members)

    def vector(self, rivals: int, low: float, high: float) -> NormalVector:
        """Return what chooses visits, given the range that the output must lie in."""
        spread = self._covariance[:rivals, :rivals]
        if math.isinf(high):
            weights = np.append(1.0, _weights(differences(spread)))
        else:
            weights = _weights(spread)
        ends = MARGIN * np.sqrt(self._warped / self._sizes), low, high
        self._vector = NormalVector(self._mean, self._covariance, weights, self._noise, *ends)
        return self._vector

    def resize(self, places: int | slice, sizes: Floats | Ints) -> None:
        """Set the size of some members' visits."""
        self._sizes[places], share = sizes, self._private[places] / self._spread[places]
        self._noise[places] = self._warped[places] * share / sizes + JITTER

    def observe(self, place: int, outputs: Sequence[float | None]) -> None:
        """Take in the outputs of a visit."""
        numbers, fit = [output for output in outputs if output is not None], self._output.fit
        if numbers:
            value, excess = read_batch(numbers, self._spread.item(place), fit.scaling)
            noise = (self._private.item(place) + excess) / len(numbers)
            warped, slope = fit.warp.apply(rounded(value - self._shifts.item(place), noise))
            self._vector.observe(place, float(warped), float(noise * slope**2) + JITTER)

    def moments(self) -> tuple[Floats, Floats]:
        """Return the members' posterior means and deviations."""
        variances = self._covariance.diagonal()[: self._size]
        return self._mean[: self._size], np.sqrt(np.abs(variances))

    def ratios(self) -> Floats:
        """Return the variance of one output at each member, over the member's posterior one."""
        return self._warped / np.maximum(self._covariance.diagonal()[: self._size], JITTER)

    def apart(self, one: int, other: int) -> float:
        """Return the posterior deviation of two members' difference."""
        entry = self._covariance.item
        return math.sqrt(abs(entry(one, one) + entry(other, other) - 2 * entry(one, other)))


def _weights(covariance: Floats) -> Floats:
    """Return each rival's weight: 1 over the number of rivals that rise and fall with it."""
    scales = 1 / np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
    alike = np.minimum(np.maximum(covariance * scales * scales[:, None], 0), 1) ** 2
    weights: Floats = 1 / np.maximum((alike * alike).sum(axis=1), 1)
    return weights
