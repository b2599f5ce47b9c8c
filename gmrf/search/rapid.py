"""The rapid iterations between two global ones: the exact posterior on a search set."""

import math
from collections.abc import Sequence

import numpy as np

from gmrf._types import Floats
from gmrf.model.observations import Observations
from gmrf.model.process import Process
from gmrf.model.readings import batch_reading, is_noiseless
from gmrf.posterior._rapid import SearchSet
from gmrf.rules import Options, Visit
from gmrf.search.candidates import MARGIN
from gmrf.search.gap import differences
from gmrf.search.state import State
from gmrf.space.lattice import Point

LEAST = 1  # replications in a visit, so that each shows its own noise
# A visit takes one of so many parts of the replications so far, and so the points grow only with
# their logarithm. It takes few where they would tell much, and most where noise hides the point.
MOST_PARTS, FEWEST_PARTS, PARTS_PER_AXIS = 150, 50, 3
CONFIRMING_PARTS = 1500  # while only doubt is left, many small visits test the most
BALANCE = 0.3
SHYNESS = 0.5  # deviations added to a mean, so that the incumbent is seldom a fluke
LEAD = 0.2  # deviations by which a new point must lead to be visited for its own sake


class Rapid:
    """A global iteration's search set, which takes in what is observed on it afterwards.

    `earlier` are the observations that the process was made from.
    """

    def __init__(
        self, state: State, process: Process, earlier: Observations, options: Options
    ) -> None:
        self.state, self._options = state, options
        self._members: list[Point] = list(map(tuple, state.members.tolist()))
        self._places = {point: place for place, point in enumerate(self._members)}
        rows = np.array([earlier.rows.get(point, -1) for point in self._members])
        self._counts = np.where(rows >= 0, earlier.count[rows], 0)
        self._noiseless = is_noiseless(earlier)
        self._read, self._next = len(earlier.journal), state.iteration  # entries, and iterations

        mean, covariance = process.joint(state.members)
        nearest = process.nearest(state.members)
        self._spread = process.readings.spread[nearest]
        self._warped = self._spread * process.slopes[nearest] ** 2
        weight = _weights(covariance[: state.rivals, : state.rivals])
        cost = self._sizes(covariance.diagonal())
        self._set = SearchSet(mean, covariance, weight, self._warped / cost, cost)
        for place in np.flatnonzero(self._counts).tolist() if self._noiseless else ():
            self._revise(place)

    def is_behind(self, observations: Observations) -> bool:
        """Say whether outputs have come for an iteration that was already taken in."""
        unread = observations.journal[self._read : self._read + 1]
        return bool(unread) and unread[0].iteration < self._next

    def catch_up(self, observations: Observations) -> bool:
        """Take in the new outputs, or say that they call for a global iteration."""
        batches: dict[tuple[int, int], list[float]] = {}
        for iteration, point, outputs, _ in observations.journal[self._read :]:
            numbers = [output for output in outputs if output is not None]
            batches.setdefault((iteration, self._places.get(point, -1)), []).extend(numbers)
        # A point from outside is news to the set, and so is a new point that fails.
        if any(place < 0 or not (ys or self._counts[place]) for (_, place), ys in batches.items()):
            return False
        fit = self.state.fit
        for (iteration, place), numbers in sorted(batches.items()):
            if numbers:
                value, noise = batch_reading(numbers, self._spread.item(place), fit.units)
                value, slope = fit.warp.apply(value)
                self._set.observe(place, value, noise * slope**2)
                self._counts[place] += len(numbers)
                self._revise(place)
            else:
                self._set.cost[place] = math.inf
            self._next = iteration + 1
        self._read = len(observations.journal)
        return True

    def decide(self, pending: Sequence[Visit], count: int) -> tuple[Point, list[Visit]]:
        """Return the incumbent, and up to so many visits beside those pending."""
        mean, covariance, cost = self._set.mean, self._set.covariance, self._set.cost
        cautious = mean + SHYNESS * np.sqrt(np.abs(covariance.diagonal()))
        best, least = int(np.where(self._counts, cautious, np.inf).argmin()), int(mean.argmin())
        spread = covariance.item(best, best) + covariance.item(least, least)
        spread = math.sqrt(abs(spread - 2 * covariance.item(best, least)))
        # Only a point that was simulated can be the answer.
        promising = not self._counts[least] and mean[best] - mean[least] > LEAD * spread
        wanted = max(2, 0.03 * self.state.total * self.state.confirming)
        fixed = [least] * bool(promising) + [best] * bool(self._counts[best] < wanted)
        busy = [self._places[point] for point, _ in pending if point in self._places]
        fixed = busy + [place for place in fixed if place not in busy]
        margin = MARGIN if self.state.doubting else None
        chosen = self._set.choose(len(busy) + count, fixed, margin)[len(busy) :]
        sizes = [1 if math.isinf(cost[place]) else int(cost[place]) for place in chosen]
        return self._members[best], [(self._members[p], n) for p, n in zip(chosen, sizes)]

    def _sizes(self, variance: Floats) -> Floats:
        """Return the replications of a visit to each member."""
        if self._options.replications is not None:
            first, later = self._options.replications
            return np.where(self._counts, float(later), float(first))
        if self._noiseless:
            return np.ones(len(variance))
        least, most = visit_sizes(
            self.state.total, self.state.members.shape[1], self._warped[0], self.state.confirming
        )
        wanted = np.floor(BALANCE * self._warped / np.maximum(variance, 1e-300))
        return np.minimum(np.maximum(wanted, least), most)

    def _revise(self, place: int) -> None:
        """Set what a member's next visit takes, now that it has had one."""
        if self._noiseless:
            self._set.cost[place] = math.inf
        elif self._options.replications is not None:
            self._set.cost[place] = later = self._options.replications[1]
            self._set.noise[place] = self._warped[place] / later


def visit_sizes(total: int, axes: int, spread: float, confirming: bool) -> tuple[int, int]:
    """Return the fewest and most replications in a visit, given the warped variance of one."""
    if confirming:
        size = max(min(math.ceil(spread / 0.04), 8), 2, total // CONFIRMING_PARTS)
        return size, size
    more = PARTS_PER_AXIS * axes
    return 1 + total // (MOST_PARTS + more), 1 + total // (FEWEST_PARTS + more)


def _weights(covariance: Floats) -> Floats:
    """Return each rival's weight: 1 over the number of rivals that rise and fall with it."""
    spread = differences(covariance)
    scales = 1 / np.sqrt(np.maximum(spread.diagonal(), 1e-300))
    alike = np.minimum(np.maximum(spread * scales * scales[:, None], 0), 1) ** 2
    return np.append(1.0, 1 / np.maximum((alike**2).sum(axis=1), 1))
