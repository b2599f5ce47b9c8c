"""The search for points that may beat the incumbent, where they cannot all be tried.

It predicts along every axis through the incumbent and at random points on every scale around it,
joins the best moves of many axes, and lets the best of these evolve.
"""

import functools
import math

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.model.hazard import Hazard
from gmrf.model.process import Process
from gmrf.model.readings import is_noiseless
from gmrf.posterior.cei import log_cei
from gmrf.rules import Setting
from gmrf.space.moves import WHOLE_SLICE, Moves

LISTED = 1024  # with no more feasible points than this, all are tried
BROOD, ELITE = 80, 16  # in a round of evolution: new points, and parents
REACH = 4.0  # how many times as far out as a rival a slope may be measured


class Candidates:
    """Feasible points, each with its posterior less the incumbent's, which is the first of them.

    The score is log CEI or, given the `error` of a visit, the worth of doubting the point.
    """

    def __init__(
        self,
        setting: Setting,
        process: Process,
        best: Ints,
        rng: np.random.Generator,
        error: float | None = None,
    ) -> None:
        self.process, self.rng, self.points = process, rng, best[None]
        self.mean, self.variance, self.score = np.zeros(1), np.zeros(1), np.full(1, -np.inf)
        self._setting, self._best, self._error = setting, best, error
        self._moves = Moves(setting.domain, rng)
        self._hazard = Hazard(setting.observations, setting.domain.lattice.shape, best)
        self._rows = {int(keys(best)): 0}
        self._scattered: tuple[Ints, Ints, Floats] | None = None  # rows, radii, log densities
        observations = setting.observations
        self._spent = keys(observations.coordinates) if is_noiseless(observations) else None

    def search(self, known: Ints, count: int) -> None:
        """Try these points, `count` random ones, and what grows from them."""
        domain, rng, axes = self._setting.domain, self.rng, len(self._best)
        feasible = domain.few()
        if feasible is not None:
            if len(feasible) <= max(LISTED, count):
                self._add(feasible)
                return
            known = np.vstack([known, feasible[rng.integers(len(feasible), size=ELITE)]])
        width = min(int(self._moves.sides.max()), max(WHOLE_SLICE, 48 // axes))
        coordinates, sliced = (
            self._moves.slices(self._best, width),
            self.points.repeat(axes * width, 0),
        )
        sliced.reshape(axes, width, axes)[range(axes), :, range(axes)] = coordinates
        scattered, *boxes = self._scatter(count)
        self._add(np.concatenate([sliced, known, scattered]))
        self._scattered = self._find(scattered), *boxes
        self._sliced = self._find(sliced).reshape(axes, width)
        brood = self._joined(coordinates)
        for _ in range(max(1, round(1.0 * math.log2(axes)))):
            if self._setting.overdue():
                break
            ranked = np.argsort([-self.score, self.mean], kind="stable")[:, :ELITE]
            guides = self.points[ranked.T.ravel()]
            parents = guides[(len(guides) * rng.random(BROOD) ** 2).astype(np.int64)]
            self._add(np.concatenate([brood, self._moves.children(parents, guides)]))
            brood = brood[:0]

    def rivals(self, count: int) -> Ints:
        """Return the rows of the best score, the least mean, and a sample weighted by score."""
        lots = self.score + 1.0 * self.rng.gumbel(size=len(self.score))
        lots[[self.score.argmax(), self.mean.argmin()]] = np.inf
        rows: Ints = 1 + np.argsort(-lots[1:], kind="stable")[:count]
        return rows

    def further_out(self, points: Ints, count: int) -> Ints:
        """Return points several times as far from the incumbent as these, on either side."""
        lots, sides = self.rng.random((4, count, 1)), self._moves.sides
        one, other = points[(lots[:2, :, 0] * len(points)).astype(np.int64)] - self._best
        turn = np.floor(8 * lots[3])  # its bits: each sign, and whether `other` is used
        shifts = (
            REACH ** lots[2]
            * (turn % 2 * 2 - 1)
            * (one + (turn > 3) * (turn % 4 // 2 * 2 - 1) * other)
        )
        return self._usable(self._best + np.rint(shifts).clip(-sides, sides).astype(np.int64))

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
        """Return the sum over the axes of the largest CEI on each."""
        if self._scattered is None:
            return 0.0
        return float(np.exp(self.score[self._sliced].max(axis=1)).sum())

    def _scatter(self, count: int) -> tuple[Ints, Ints, Floats]:
        """Draw half the points from the whole box, and the rest from boxes that halve in size."""
        sides = self._moves.sides
        levels = min(int(sides.max()).bit_length(), 10)
        radii = np.maximum(sides >> np.arange(levels + 1)[:, None], 1)
        low = np.maximum(self._best - radii, 0)
        widths = self._best + np.minimum(radii, sides - 1 - self._best) + 1 - low
        level = np.arange(-count // 2, count // 2) * 2 * levels // count + 1
        level = np.maximum(level, 0)
        steps = (self.rng.random((len(level), len(sides))) * widths[level]).astype(np.int64)
        return low[level] + steps, radii, np.log(np.bincount(level)) - np.log(widths).sum(axis=1)

    def _joined(self, coordinates: Ints) -> Ints:
        """Return points that take on many axes the best coordinate of a rough draw along each."""
        rng, best, count, rows = self.rng, self._best, BROOD // 2, self._sliced
        slopes = rng.standard_normal((count, len(best), 1)) * np.sign(coordinates - best[:, None])
        noise = (slopes + rng.standard_normal((count, *rows.shape))) * np.sqrt(self.variance[rows])
        draws = self.mean[rows] + noise * (np.arange(count) * 1.4 / count)[:, None, None]
        chosen = coordinates[np.arange(len(best)), draws.argmin(axis=2)]
        share = 2 * len(best) ** -(rng.random((count, 1)) ** 2)
        share[0] = 1
        return np.where((draws.min(axis=2) < 0) & (rng.random(chosen.shape) < share), chosen, best)

    def _usable(self, points: Ints) -> Ints:
        """Return what can be made of these points that is feasible, and worth an attempt."""
        if self._setting.domain.constrained:
            points = self._moves.feasible(points)
        else:
            points = np.minimum(np.maximum(points, 0), self._moves.sides - 1)
        if self._spent is not None:
            points = points[~np.isin(keys(points), self._spent)]
        return (
            points[self._hazard.allows(points)] if self._setting.observations.failures else points
        )

    def _find(self, points: Ints) -> Ints:
        """Return the row of each point, or the incumbent's for one that was of no use."""
        return np.array([self._rows.get(key, 0) for key in keys(points).tolist()])

    def _add(self, points: Ints) -> None:
        points, rows = self._usable(points), self._rows
        new = {key: at for at, key in enumerate(keys(points).tolist()) if key not in rows}
        rows.update(zip(new, range(len(rows), len(rows) + len(new)), strict=True))
        points = points[list(new.values())]
        mean, own, shared = self.process.moments(np.concatenate([self.points[:1], points]))
        mean, variance = mean[1:] - mean[0], np.maximum(own[1:] + own[0] - 2 * shared[1:], 0)
        if self._error is None:
            score = log_cei(-mean, variance)
        else:  # as in csrc/rapid.h, and on a scale that leaves little to the lots
            lead = (np.maximum(mean, 0) + MARGIN * self._error) * np.sqrt(variance + self._error**2)
            score = 8.0 * np.log(np.maximum(variance / lead, 1e-300))
        self.points, self.mean = np.concatenate([self.points, points]), np.append(self.mean, mean)
        self.variance, self.score = np.append(self.variance, variance), np.append(self.score, score)


MARGIN = 2.0


def keys(points: Ints) -> Ints:
    """Return a 64-bit hash of each point."""
    hashes: Ints = points @ _multipliers(points.shape[-1])
    return hashes


@functools.cache
def _multipliers(axes: int) -> Ints:
    return np.random.default_rng(0).integers(2**62, size=axes) * 2 + 1
