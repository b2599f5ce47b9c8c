"""One output's exact posterior on a search set, and what a visit to each member would read."""

import math
from collections.abc import Sequence

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.gp.model import Prospect
from gmrf.gp.posterior import JITTER, differences
from gmrf.search._rapid import NormalVector
from gmrf.search.goals.minimum import MARGIN


class SetPosterior:
    """Holds a prospect, and conditions it on each visit."""

    def __init__(self, prospect: Prospect) -> None:
        self._prospect, self._size = prospect, len(prospect.spread)
        self._mean, self._covariance = prospect.mean, prospect.covariance
        self._sizes, self._noise = np.ones((2, self._size))

    def vector(self, rivals: int, low: float, high: float) -> NormalVector:
        """Return what chooses visits, given the range that the output must lie in."""
        covariance = self._covariance[:rivals, :rivals]
        if math.isinf(high) and math.isinf(low):
            weights = np.append(1.0, _weights(differences(covariance)))
        else:
            weights = _weights(covariance)
        ends = MARGIN * np.sqrt(self._prospect.spread[0] / self._sizes), low, high
        self._vector = NormalVector(self._mean, self._covariance, weights, self._noise, *ends)
        return self._vector

    def resize(self, places: int | slice, sizes: Floats | Ints) -> None:
        """Set the size of some members' visits."""
        self._sizes[places] = sizes
        self._noise[places] = self._prospect.private[places] / sizes + JITTER

    def observe(self, place: int, outputs: Sequence[float | None]) -> None:
        """Take in the outputs of a visit."""
        if numbers := [output for output in outputs if output is not None]:
            value, noise = self._prospect.read(place, numbers)
            self._vector.observe(place, value, noise + JITTER)

    def moments(self) -> tuple[Floats, Floats]:
        """Return the members' posterior means and deviations."""
        variances = self._covariance.diagonal()[: self._size]
        return self._mean[: self._size], np.sqrt(np.abs(variances))

    def ratios(self) -> Floats:
        """Return the variance of one output at each member, over the member's posterior one."""
        return self._prospect.spread / np.maximum(self.moments()[1] ** 2, JITTER)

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
