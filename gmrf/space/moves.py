"""Points near given ones, for local searches that keep to the constraints."""

import functools
from collections.abc import Callable

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.space.domain import Domain

WHOLE_SLICE = 12  # an axis up to this long is tried at every coordinate
REPAIRS = 6  # rounds of stepping back towards the linear constraints

Score = Callable[[Ints], Floats]  # of feasible points; lower is better


def distinct(points: Ints) -> Ints:
    """Return the position of each point's first appearance, in order."""
    first: dict[bytes, int] = {}
    for position, point in enumerate(points):
        first.setdefault(point.tobytes(), position)
    return np.fromiter(first.values(), dtype=np.int64, count=len(first))


class Moves:
    """Random moves in a domain, of every length from one step to a whole side.

    With `finest`, a step is at least that share of a side, or else most on a long one are tiny.
    """

    def __init__(self, domain: Domain, rng: np.random.Generator, finest: float = 0.0) -> None:
        self.domain, self.rng = domain, rng
        self.sides = np.array(domain.lattice.shape)
        self.unordered = list(domain.lattice.unordered)
        self._grains = np.maximum(self.sides * finest, 1)
        self._free = np.flatnonzero(self.sides > 1) if self.sides.max() > 1 else np.zeros(1, int)

    def slices(self, point: Ints, width: int) -> Ints:
        """Return `width` coordinates to try on each axis, a row each. Some may repeat.

        On a long axis half are spread evenly, and half lie ever closer to the point's own.
        """
        sides, own = self.sides[:, None], point[:, None]
        even = width // 2
        spread = (np.arange(even) + self.rng.random((len(sides), even))) / even * sides
        ladder = (np.arange(width - even) + self.rng.random((len(sides), 1))) / (width - even)
        signs = (-1) ** (np.arange(width - even) + self.rng.integers(2, size=sides.shape))
        grains = self._grains[:, None]
        near = own + signs * (grains * (sides / grains / 4) ** ladder).astype(np.int64)
        for axis in self.unordered:
            near[axis] = self.rng.integers(sides[axis], size=near.shape[1])
        coarse = np.clip(np.hstack([spread.astype(np.int64), near]), 0, sides - 1)
        return np.where(sides <= width, np.minimum(np.arange(width), sides - 1), coarse)

    def children(self, parents: Ints, guides: Ints) -> Ints:
        """Return a move from each parent: on one axis, two or three, or as two guides differ.

        Differences of good points follow a slanting valley, and keep any equality that they meet.
        """
        rng, (count, ndim) = self.rng, parents.shape
        rows, kind = np.arange(count), rng.integers(6, size=count)
        first, second, third = self._free[rng.integers(len(self._free), size=(3, count))]
        reach = np.square(rng.random(count))
        shifts = np.zeros_like(parents)
        shifts[rows, first] = self._steps(first, reach)
        exchange = np.where(rng.random(count) < 0.5, -shifts[rows, first], 0)
        other = np.where(exchange != 0, exchange, self._steps(second, reach))
        shifts[rows, second] += other * (kind >= 1)
        shifts[rows, third] += self._steps(third, reach) * (kind == 3)

        one, another = guides[rng.integers(len(guides), size=(2, count))]
        another = np.where(rng.random((count, 1)) < 0.5, another, parents)
        factors = np.where(rng.random((count, 1)) < 0.5, 1.0, rng.random((count, 1)))
        taken = rng.random((count, ndim)) < 2 * rng.random((count, 1))
        differences = np.rint((one - another) * factors * taken).astype(np.int64)
        if self.unordered:
            differences[:, self.unordered] = ((one - parents) * taken)[:, self.unordered]
        guided = (kind >= 4) & differences.any(axis=1)
        return parents + np.where(guided[:, None], differences, shifts)

    def boxed(self, points: Ints) -> Ints:
        """Bring points into the box: to its face or, on an unordered axis, round to the start."""
        boxed: Ints = np.minimum(np.maximum(points, 0), self.sides - 1)
        if self.unordered:
            boxed[:, self.unordered] = (points % self.sides)[:, self.unordered]
        return boxed

    def feasible(self, points: Ints) -> Ints:
        """Bring points into the box and towards the constraints, and return those that get in."""
        points = self.boxed(points)
        if self.domain.linear is not None:
            points = self._repaired(points)
        if self.domain.listed is not None:
            points = self.domain.listed.nearest(points)
        points = points[distinct(points)]
        return points[self.domain.contains(points)] if self.domain.constrained else points

    @functools.cached_property
    def gradients(self) -> Floats:
        """The change in each linear constraint's sum for a step on each axis, on average."""
        linear = self.domain.linear
        if linear is None:
            return np.zeros((0, len(self.sides)))
        ends = [linear.axis_values(k, np.array([0, m - 1])) for k, m in enumerate(self.sides)]
        slopes: Floats = linear.matrix * np.diff(ends)[:, 0] / np.maximum(self.sides - 1, 1)
        return slopes

    def descend(self, starts: Ints, score: Score, rounds: int, brood: int, kept: int) -> Ints:
        """Return the best points that an evolving population finds, the best first."""
        points = starts[distinct(starts)]
        scores = score(points)
        for _ in range(rounds):
            best = np.argsort(scores, kind="stable")[:kept]
            points, scores = points[best], scores[best]
            parents = points[(len(points) * self.rng.random(brood) ** 3).astype(np.int64)]
            points = np.vstack([points, self.feasible(self.children(parents, points))])
            points = points[distinct(points)]
            if len(points) > len(scores):
                scores = np.append(scores, score(points[len(scores) :]))
        return points[np.argsort(scores, kind="stable")[:kept]]

    def _steps(self, axes: Ints, reach: Floats) -> Ints:
        sides, grains = self.sides[axes], self._grains[axes]
        powers = reach * self.rng.uniform(0.5, 1.2, len(axes))
        lengths = (grains * (sides / grains) ** powers).clip(1, 2e18)
        if self.unordered:
            anywhere = 1 + self.rng.random(len(axes)) * (sides - 1)
            lengths = np.where(np.isin(axes, self.unordered), anywhere, lengths)
        steps: Ints = lengths.astype(np.int64) * (2 * self.rng.integers(2, size=len(axes)) - 1)
        return steps

    def _repaired(self, points: Ints) -> Ints:
        """Take each point's worst excess off random axes: shared by many at first, then by one."""
        linear, slopes = self.domain.linear, self.gradients
        if linear is None:
            return points
        norms = np.maximum(np.linalg.norm(slopes, axis=1), np.finfo(float).tiny)
        for attempt in range(REPAIRS):
            sums = linear.sums(points)
            excess = sums - np.clip(sums, linear.lower, linear.upper)
            rows = np.flatnonzero(excess.any(axis=1))
            if not len(rows):
                break
            worst = (np.abs(excess[rows]) / norms).argmax(axis=1)
            slope, amount, at = slopes[worst], excess[rows, worst, None], points[rows]
            room = np.where(slope * amount > 0, at > 0, at < self.sides - 1) & (slope != 0)
            lots = self.rng.random(slope.shape) * room
            share = 0.0 if attempt else self.rng.random((len(rows), 1))
            slope = slope * (room & (lots >= (1 - share) * lots.max(axis=1, keepdims=True)))
            size = (slope**2).sum(axis=1, keepdims=True)
            wanted = np.clip(amount * slope / np.where(size > 0, size, 1), -self.sides, self.sides)
            carry = 1 - 1e-6 if attempt else self.rng.random(slope.shape)
            steps = (np.sign(wanted) * np.floor(np.abs(wanted) + carry)).astype(np.int64)
            points[rows] = np.clip(at - steps, 0, self.sides - 1)
        return points
