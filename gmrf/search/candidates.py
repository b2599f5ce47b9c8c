"""The search for points that may beat the incumbent, where they cannot all be tried.

It predicts along every axis through the incumbent and at random points on every scale around it,
joins the best moves of many axes, and lets the best of these evolve.
"""

import math
from collections.abc import Callable

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.rules import Setting
from gmrf.search.goals import Scores
from gmrf.search.goals.minimum import ELITE
from gmrf.space.lattice import keys
from gmrf.space.moves import WHOLE_SLICE, Moves

LISTED = 1024  # with no more feasible points than this, trying all costs what a search does
SLICED = 48  # points along the axes, or more if there are many
POPULATION_PER_AXIS, LARGEST_POPULATION = 40, 200  # in a round of evolution: a millisecond's work
HALVINGS = 10  # of the box, to the finest scale of a random move. Guided moves go on from there.
REACH = 3.0  # how many times as far out as a rival a slope may be measured


class CandidatePool:
    """Feasible points with their scores. The first is the incumbent, `best`.

    `screen` returns those of some points that are worth an attempt.
    """

    def __init__(
        self,
        setting: Setting,
        best: Ints,
        score: Callable[[Ints], Scores],
        screen: Callable[[Ints], Ints],
        rng: np.random.Generator,
    ) -> None:
        self.rng, self.points = rng, best[None]
        self.mean, self.variance, self.score = np.zeros(1), np.zeros(1), np.full(1, -np.inf)
        self._setting, self._best, self._score, self._screen = setting, best, score, screen
        self._moves = Moves(setting.domain, rng, 0.5**HALVINGS)
        self._rows = {int(keys(best)): 0}
        self._scattered: tuple[Ints, Ints, Floats] | None = None  # rows, radii, log densities

    def search(self, known: Ints, count: int) -> None:
        """Try these points, `count` random ones, and what grows from them."""
        domain, rng, axes = self._setting.domain, self.rng, len(self._best)
        feasible = domain.few()
        if feasible is not None:
            if len(feasible) <= max(LISTED, count):
                self._add(feasible)
                return
            known = np.vstack([known, feasible[rng.integers(len(feasible), size=ELITE)]])
        width = min(int(self._moves.sides.max()), max(WHOLE_SLICE, SLICED // axes))
        coordinates = self._moves.slices(self._best, width)
        sliced = self.points.repeat(axes * width, 0)
        sliced.reshape(axes, width, axes)[range(axes), :, range(axes)] = coordinates
        scattered, radii, densities = self._scatter(count)
        self._add(np.concatenate([sliced, known, scattered]))
        self._scattered = self._find(scattered), radii, densities
        self._sliced = self._find(sliced).reshape(axes, width)
        size = min(POPULATION_PER_AXIS * axes, LARGEST_POPULATION)
        population = self._joined(coordinates, size // 2)
        for _ in range(max(1, round(math.log2(axes)))):
            if self._setting.overdue():
                break
            ranked = np.argsort([-self.score, self.mean], kind="stable")[:, :ELITE]
            guides = self.points[ranked.T.ravel()]
            parents = guides[(len(guides) * rng.random(size) ** 2).astype(np.int64)]
            self._add(np.concatenate([population, self._moves.children(parents, guides)]))
            population = population[:0]

    @property
    def is_blind(self) -> bool:
        """Whether it has found no new point, where it could not try them all."""
        simulated = self._setting.observations.rows
        known = all(tuple(point.tolist()) in simulated for point in self.points)
        return known and self._scattered is not None

    def rivals(self, count: int) -> Ints:
        """Return the rows of the best score, the least mean, and a sample weighted by score."""
        lots = self.score + self.rng.gumbel(size=len(self.score))
        lots[[self.score.argmax(), self.mean.argmin()]] = np.inf
        rows: Ints = 1 + np.argsort(-lots[1:], kind="stable")[:count]
        return rows

    def further_out(self, points: Ints, count: int) -> Ints:
        """Return points several times as far from the incumbent as these, on either side."""
        sides, unordered = self._moves.sides, self._moves.unordered
        lots = self.rng.random((4, count, 1))
        one, other = points[(lots[:2, :, 0] * len(points)).astype(np.int64)] - self._best
        turn = np.floor(8 * lots[3])  # its bits: each sign, and whether `other` is used
        direction = (turn % 2 * 2 - 1) * (one + (turn > 3) * (turn % 4 // 2 * 2 - 1) * other)
        shifts = np.rint(REACH ** lots[2] * direction).clip(-sides, sides).astype(np.int64)
        shifts[:, unordered] = one[:, unordered]
        return self._usable(self._best + shifts)

    def untried(self, rows: Ints) -> float:
        """Estimate the sum of CEI over the whole lattice but for these rows."""
        counts = np.zeros(len(self.points))  # the log of how many points each stands for
        if self._scattered is not None:
            drawn, radii, densities = self._scattered
            drawn = drawn[drawn > 0]
            inside = (np.abs(self.points[drawn] - self._best)[:, None] <= radii).all(axis=2)
            density = np.logaddexp.accumulate(densities)[inside.sum(axis=1) - 1]
            counts[:] = -np.inf
            counts[drawn] = -np.log(-np.expm1(-np.exp(np.maximum(density, -600))))
        counts[rows] = -np.inf
        return float(np.exp(counts + self.score).sum())

    def along_the_axes(self) -> float:
        """Return the sum of the largest CEI in each direction along each axis."""
        if self._scattered is None:
            return 0.0
        axes = np.arange(len(self._best))[:, None]
        upwards = self.points[self._sliced, axes] > self._best[:, None]
        singles = np.exp(self.score[self._sliced])
        return float(((singles * upwards).max(axis=1) + (singles * ~upwards).max(axis=1)).sum())

    def _scatter(self, count: int) -> tuple[Ints, Ints, Floats]:
        """Draw half the points from the whole box, and the rest from boxes that halve in size."""
        sides = self._moves.sides
        levels = min(int(sides.max()).bit_length(), HALVINGS)
        radii = np.maximum(sides >> np.arange(levels + 1)[:, None], 1)
        radii[1:, self._moves.unordered] = 0
        low = np.maximum(self._best - radii, 0)
        widths = self._best + np.minimum(radii, sides - 1 - self._best) + 1 - low
        level = np.maximum(np.arange(-count // 2, count // 2) * 2 * levels // count + 1, 0)
        steps = (self.rng.random((len(level), len(sides))) * widths[level]).astype(np.int64)
        return low[level] + steps, radii, np.log(np.bincount(level)) - np.log(widths).sum(axis=1)

    def _joined(self, coordinates: Ints, count: int) -> Ints:
        """Return points that take on many axes the best coordinate of a rough draw along each."""
        rng, best, rows = self.rng, self._best, self._sliced
        slopes = rng.standard_normal((count, len(best), 1)) * np.sign(coordinates - best[:, None])
        noise = (slopes + rng.standard_normal((count, *rows.shape))) * np.sqrt(self.variance[rows])
        draws = self.mean[rows] + noise * np.linspace(0, 2**0.5, count)[:, None, None]
        chosen = coordinates[np.arange(len(best)), draws.argmin(axis=2)]
        share = 2 * len(best) ** -(rng.random((count, 1)) ** 2)
        share[0] = 1
        return np.where((draws.min(axis=2) < 0) & (rng.random(chosen.shape) < share), chosen, best)

    def _usable(self, points: Ints) -> Ints:
        """Return what can be made of these points that is feasible, and worth an attempt."""
        moves = self._moves
        points = moves.feasible(points) if moves.domain.constrained else moves.boxed(points)
        return self._screen(points)

    def _find(self, points: Ints) -> Ints:
        """Return the row of each point, or the incumbent's for one that was of no use."""
        return np.array([self._rows.get(key, 0) for key in keys(points).tolist()])

    def _add(self, points: Ints) -> None:
        points, rows = self._usable(points), self._rows
        new = {key: at for at, key in enumerate(keys(points).tolist()) if key not in rows}
        rows.update(zip(new, range(len(rows), len(rows) + len(new)), strict=True))
        points = points[list(new.values())]
        mean, variance, score = self._score(np.concatenate([self.points[:1], points]))
        self.points, self.mean = np.concatenate([self.points, points]), np.append(self.mean, mean)
        self.variance, self.score = np.append(self.variance, variance), np.append(self.score, score)
