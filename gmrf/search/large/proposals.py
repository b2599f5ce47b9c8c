"""The search for points of large CEI, where they cannot all be tried.

It predicts along every axis through the incumbent, joins the best moves of many axes as though they
added up, and lets the resulting points evolve under the exact CEI.
"""

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.model.hazard import Hazard
from gmrf.posterior.cei import log_cei
from gmrf.search.large.process import Process
from gmrf.space.moves import WHOLE_SLICE, Moves, distinct

SLICED, WIDEST_SLICE = 240, 48  # points in all the slices of a few long axes, and in one of them
MOST_SLICED = 1300  # points; beyond this a random part of the axes is sliced
HEAT = 2.0  # the most that a draw along the slices multiplies their deviations by
ELITE, RANDOM_STARTS = 16, 20  # simulated points and random ones, which start the local searches
BROOD = 60  # points in a round of a local search
MEAN_ROUNDS, CEI_ROUNDS = 4, 3  # few, since the next search starts where this one ended
REACH = 4.0  # how many times as far out as a rival an outpost may lie
BLENDED, BETTER_SHARE = 4, 0.6  # the points in a blend, and the part of all that they come from


class Proposals:
    """Candidates against an incumbent, under a posterior whose variance is `inflation` times more.

    With `cheap` models, only feasible points are predicted.
    """

    def __init__(
        self,
        process: Process,
        best: Ints,
        moves: Moves,
        hazard: Hazard,
        cheap: bool,
        inflation: float,
    ) -> None:
        self._process, self._best, self._moves, self._hazard = process, best, moves, hazard
        self._cheap, self._inflation = cheap, inflation
        self._ranked = process.readings.coordinates[np.argsort(process.fitted, kind="stable")]

    def rivals(self, count: int) -> Ints:
        """Return the incumbent, the point of least mean, then up to `count` of the largest CEI."""
        moves, elite = self._moves, self._ranked[:ELITE]
        joined = moves.feasible(self._joined(max(BROOD, 2 * count)))
        far = moves.feasible(moves.rng.integers(moves.sides, size=(RANDOM_STARTS, len(self._best))))
        lowest = moves.descend(np.vstack([elite, joined]), self._mean, MEAN_ROUNDS, BROOD, ELITE)
        starts = np.vstack([self._best, lowest, elite, joined, far])
        found = moves.descend(starts, self._shortfall, CEI_ROUNDS, max(BROOD, count), count)
        return self._extended(self._best[None], np.vstack([lowest[:1], found]))

    def with_outposts(self, points: Ints) -> Ints:
        """Add points that lie several times as far from the incumbent as these, on either side."""
        moves, count = self._moves, 2 * len(points)
        one, other = points[moves.rng.integers(len(points), size=(2, count))] - self._best
        factors = moves.rng.choice([-1, 1], (2, count, 1)) * REACH ** moves.rng.random((count, 1))
        factors[1] *= moves.rng.random((count, 1)) < 0.5
        shifts = np.rint(factors[0] * one + factors[1] * other).clip(-moves.sides, moves.sides)
        return self._extended(points, moves.feasible(self._best + shifts.astype(np.int64)))

    def blends(self, count: int) -> Ints:
        """Return up to `count` weighted averages of a few good points: the best of some drawn."""
        rng, drawn = self._moves.rng, 4 * count
        better = self._ranked[: max(int(BETTER_SHARE * len(self._ranked)), 2)]
        parents = better[rng.integers(len(better), size=(drawn, BLENDED))] - self._best
        shifts = np.einsum("ij,ijk->ik", rng.dirichlet(np.ones(BLENDED), drawn), parents)
        shifts = np.floor(shifts + rng.random(shifts.shape)).astype(np.int64)
        points = self._extended(self._best[None], self._moves.feasible(self._best + shifts))[1:]
        return points[np.argsort(self._process.mean(points), kind="stable")[:count]]

    def _extended(self, points: Ints, more: Ints) -> Ints:
        """Append those of `more` that are new, and unlikely to fail."""
        points = np.vstack([points, more[self._hazard.allows(more)]])
        return points[distinct(points)]

    def _mean(self, points: Ints) -> Floats:
        return np.where(self._hazard.allows(points), self._process.mean(points), np.inf)

    def _shortfall(self, points: Ints) -> Floats:
        """Return minus the logarithm of CEI."""
        mean, variance = self._process.against_first(np.vstack([self._best, points]))
        scores = -log_cei(-mean[1:], variance[1:] * self._inflation)
        return np.where(self._hazard.allows(points), scores, np.inf)

    def _joined(self, count: int) -> Ints:
        """Return points that take on many axes the best coordinate of a rough draw along each."""
        rng, best = self._moves.rng, self._best
        coordinates, mean, deviation = self._slices()
        offsets = coordinates - best[:, None]
        mean = mean + self._prices(offsets, mean) * rng.uniform(0.7, 1.3, (count, 1, 1))
        slopes = rng.standard_normal((count, len(best), 1)) * np.sign(offsets)
        noise = (slopes + rng.standard_normal(mean.shape)) / 2**0.5
        heat = np.linspace(0, HEAT, count)[:, None, None]
        draws = mean + heat * deviation * noise
        chosen = coordinates[np.arange(len(best)), draws.argmin(axis=2)]
        share = (2 * len(best) ** -(rng.random((count, 1)) ** 2)).clip(max=1)
        share[0] = 1
        moved = (draws.min(axis=2) < 0) & (rng.random(chosen.shape) < share)
        return np.where(moved, chosen, best)

    def _slices(self) -> tuple[Ints, Floats, Floats]:
        """Return coordinates on each axis, and the mean and deviation of the change to each."""
        moves, best = self._moves, self._best
        width = min(
            int(moves.sides.max()), max(WHOLE_SLICE, min(SLICED // len(best), WIDEST_SLICE))
        )
        coordinates = moves.slices(best, width)
        axes, places = np.nonzero(coordinates != best[:, None])
        if len(axes) > MOST_SLICED:
            taken = moves.rng.permutation(len(best))[axes] < MOST_SLICED // width
            axes, places = axes[taken], places[taken]
        points = np.tile(best, (len(axes), 1))
        points[np.arange(len(axes)), axes] = coordinates[axes, places]
        usable = self._hazard.allows(points)
        if self._cheap:
            usable &= moves.domain.contains(points)
        mean, deviation = np.full(coordinates.shape, np.inf), np.zeros(coordinates.shape)
        change, variance = self._process.against_first(np.vstack([best, points[usable]]))
        at = axes[usable], places[usable]
        mean[at], deviation[at] = change[1:], np.sqrt(variance[1:])
        return coordinates, mean, deviation

    def _prices(self, offsets: Ints, mean: Floats) -> Floats:
        """Return what each move costs in the linear constraints that bind at the incumbent.

        The multipliers are those that best cancel the slopes of the slices.
        """
        linear, gradients = self._moves.domain.linear, self._moves.gradients
        if linear is None:
            return np.zeros(mean.shape)
        sums, step = linear.sums(self._best[None])[0], np.abs(gradients).max(axis=1)
        reach = step * max(1.0, 0.02 * float(self._moves.sides.max()))
        high, low = sums + reach > linear.upper, sums - reach < linear.lower
        known = np.isfinite(mean)
        nearness = known / np.maximum(np.abs(offsets), 1.0) ** 3
        weights = (nearness * offsets * offsets).sum(axis=1)
        slopes = (nearness * offsets * np.where(known, mean, 0)).sum(axis=1)
        slopes /= np.maximum(weights, np.finfo(float).tiny)
        inside = (self._best > 0) & (self._best < self._moves.sides - 1) & (weights > 0)
        binding = gradients * (high | low)[:, None]
        multipliers = np.linalg.lstsq((binding * inside).T, -slopes * inside, rcond=1e-9)[0]
        multipliers = multipliers.clip(np.where(low, -np.inf, 0), np.where(high, np.inf, 0))
        prices: Floats = (multipliers @ binding)[:, None] * offsets
        return prices
