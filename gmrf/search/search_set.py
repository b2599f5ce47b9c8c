"""One output's exact posterior on a search set, and what a visit to each member would read."""

import math
from collections.abc import Sequence

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.gp.means import read_batch, rounded
from gmrf.gp.posterior import JITTER
from gmrf.search import _rapid
from gmrf.search.candidates import MARGIN
from gmrf.search.gap import differences
from gmrf.search.model import Output


class OnSet:
    """With common numbers, `spans` has each member's streams before its visit and after.

    A visit then reads its point's value less a sum of others' errors, which is an entry of its own.
    """

    def __init__(self, output: Output, members: Ints, spans: Ints | None) -> None:
        self._output, self._size, process = output, len(members), output.process
        nearest, sharing = process.nearest(members), output.fit.sharing
        self._spread, self.warped = process.readings.spread[nearest], output.spread[nearest]
        self._private, self._shifts = self._spread, np.zeros(len(members))
        self._sizes = None if spans is None else spans[1] - spans[0]
        self._parts: dict[int, list[float | None]] = {}  # of visits
        if spans is None or output.common is None or sharing is None:
            self._mean, self._covariance = process.joint(members)
            return
        deviations = output.common.deviations[nearest]
        visits = output.common.visits(sharing, members, deviations, spans)
        slopes = output.fit.warp.undo(process.means(members))[1]
        fitted = process.readings.values + (process.fitted - process.values) / process.slopes
        self._private = sharing.white * deviations**2
        self._shifts, self.warped = visits.told - visits.weights @ fitted, self._spread * slopes**2
        sums = slopes[:, None] * visits.weights / process.slopes
        self._mean, self._covariance = process.joint(members, sums)
        self._covariance[self._size :, self._size :] += visits.covariance * slopes * slopes[:, None]

    def ready(self, rivals: int, sizes: Floats) -> _rapid.Output:
        """Return what chooses visits, given their sizes."""
        output, spread = self._output, self._covariance[:rivals, :rivals]
        if math.isinf(output.high):
            weights = np.append(1.0, _weights(differences(spread)))
        else:
            weights = _weights(spread)
        noise = self.warped * (self._private / self._spread) / sizes + JITTER
        ends = MARGIN * np.sqrt(self.warped / sizes), output.low, output.high
        self._rapid = _rapid.Output(self._mean, self._covariance, weights, noise, *ends)
        return self._rapid

    def resize(self, place: int, size: float) -> None:
        """Change the size of a member's visits, with independent streams."""
        self._rapid.noise[place] = self.warped[place] / size + JITTER

    def observe(self, place: int, outputs: Sequence[float | None]) -> None:
        """Take in a member's outputs. With common numbers, only a whole visit can be read."""
        if self._sizes is not None:
            outputs = self._parts[place] = [*self._parts.get(place, ()), *outputs]
            if len(outputs) != self._sizes[place] or None in outputs:
                return
        numbers, fit = [output for output in outputs if output is not None], self._output.fit
        if numbers:
            value, excess = read_batch(numbers, self._spread.item(place), fit.units)
            noise = (self._private.item(place) + excess) / len(numbers)
            warped, slope = fit.warp.apply(rounded(value - self._shifts.item(place), noise))
            self._rapid.observe(place, float(warped), float(noise * slope**2) + JITTER)

    def moments(self) -> tuple[Floats, Floats]:
        """Return the members' posterior means and deviations."""
        variances = self._covariance.diagonal()[: self._size]
        return self._mean[: self._size], np.sqrt(np.abs(variances))

    def ratios(self) -> Floats:
        """Return the variance of one output at each member, over the member's posterior one."""
        return self.warped / np.maximum(self._covariance.diagonal()[: self._size], JITTER)

    def apart(self, one: int, other: int) -> float:
        """Return the posterior deviation of two members' difference."""
        entry = self._covariance.item
        return math.sqrt(abs(entry(one, one) + entry(other, other) - 2 * entry(one, other)))

    def log_chances(self) -> Floats:
        """Return the log probability that each member meets the output's limit."""
        mean, deviation = self.moments()
        return self._output.log_chance(mean, deviation**2)


def _weights(covariance: Floats) -> Floats:
    """Return each rival's weight: 1 over the number of rivals that rise and fall with it."""
    scales = 1 / np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
    alike = np.minimum(np.maximum(covariance * scales * scales[:, None], 0), 1) ** 2
    weights: Floats = 1 / np.maximum((alike * alike).sum(axis=1), 1)
    return weights
