"""The feasible points of a lattice, and designs drawn from them."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from gmrf._types import Bools, Ints
from gmrf.space.lattice import Lattice, Point
from gmrf.space.linear import Linear
from gmrf.space.listed import ListedPoints

_AT_HAND = 20_000  # points
_FEW = 100_000  # a lattice up to this size is listed as soon as random draws fall short
_LISTABLE = 20_000_000  # and up to this size when all else does
_AT_ONCE = 10_000  # calls of a predicate between looks at the clock
_DRAWS = 20  # rounds of rejection sampling
_SWEEPS = 12  # moves per axis in a random walk


class Domain:
    """A lattice and its constraints. A point is feasible if it meets all of them.

    `starts` holds points known to be feasible, from which a design can walk to others. Once
    `hurried` says so, a design makes do with the feasible points that it has found.
    """

    def __init__(
        self,
        shape: Sequence[int],
        linear: Linear | None = None,
        predicate: Callable[[Point], bool] | None = None,
        unordered: Sequence[int] = (),
        listed: Sequence[Point] | None = None,
    ) -> None:
        self.lattice = Lattice(shape, unordered)
        self.linear = linear
        self.predicate = predicate
        self.restriction: Callable[[Ints], Bools] | None = None
        self.listed = ListedPoints(listed, shape) if listed else None  # if so, the only points
        self.constrained = linear is not None or predicate is not None or bool(listed)
        self.starts: set[Point] = set()
        self.hurried: Callable[[], bool] = lambda: False
        self._met: list[int] = []  # some feasible indices, from a listing that may have been cut
        self._mask: Bools | None = None
        self._few: Ints | None = None

    def restrict(self, restriction: Callable[[Ints], Bools]) -> None:
        """Add a constraint that judges many rows of coordinates at once, before any other use."""
        self.restriction, self.constrained = restriction, True

    def contains(self, coordinates: Ints) -> Bools:
        """Say of each row of coordinates whether it is in the box and feasible."""
        inside = np.asarray(((coordinates >= 0) & (coordinates < self.lattice.shape)).all(axis=1))
        if self._mask is not None:
            inside[inside] = self._mask[self.lattice.indices(coordinates[inside])]
            return inside
        if self.listed is not None:
            inside[inside] = self.listed.contains(coordinates[inside])
        if self.linear is not None:
            inside[inside] = self.linear.holds(coordinates[inside])
        if self.restriction is not None:
            inside[inside] = self.restriction(coordinates[inside])
        if self.predicate is not None:
            inside[inside] = [self.predicate(point) for point in _points(coordinates[inside])]
        return inside

    def mask(self) -> Bools | None:
        """Return which points are feasible, by index, or None if there is no constraint."""
        if self.constrained and self._mask is None:
            for _ in self._listing():
                pass
        return self._mask

    def few(self) -> Ints | None:
        """Return every feasible point, if they are listed or the lattice is small."""
        if self._few is None and self.listed is not None:
            self._few = self.listed.points[self.contains(self.listed.points)]
        if self._few is None and self.lattice.size <= _AT_HAND:
            mask = self.mask()
            indices = np.arange(self.lattice.size) if mask is None else np.flatnonzero(mask)
            self._few = self.lattice.coordinates(indices)
        return self._few

    def design(self, count: int, rng: np.random.Generator) -> list[Point]:
        """Return `count` distinct feasible points, well spread, or fewer if no more are found.

        Without constraints they are a Latin hypercube. Raises ValueError if nothing is feasible.
        """
        count = min(count, self.lattice.size)
        if count <= 0:
            return []
        found: dict[Point, None] = {}
        for coordinates in self._candidates(count, found, rng):
            found.update(dict.fromkeys(_points(coordinates)))
            if len(found) >= count:
                break
        if found:
            return list(found)[:count]
        if self.listed is not None:
            raise ValueError("none of the candidates meets the limits on exact formulas")
        if not (self.predicate or self.restriction) or self.lattice.size <= _LISTABLE:
            what = "limits on exact formulas" if self.restriction else "constraint"
            raise ValueError(
                f"no point within the bounds is feasible: loosen the {what} or widen the bounds"
            )
        raise ValueError(
            "no feasible point was found, on a lattice too large to try them all: give one in "
            "initial_points, or state the constraint as a scipy.optimize.LinearConstraint"
        )

    def walk(self, coordinates: Ints, moves: int, rng: np.random.Generator) -> Ints:
        """Return where random walks from these feasible points end, never leaving the domain.

        A move changes two axes, since under "the sum is 10" no change of one is feasible.
        """
        current, count = coordinates.copy(), len(coordinates)
        for _ in range(moves):
            one, other = rng.integers(self.lattice.ndim, size=2).tolist()
            lengths = (self.lattice.shape[one] ** rng.random(count) ** 2).astype(np.int64)
            steps = lengths * rng.choice([-1, 1], count)
            moved = current.copy()
            moved[:, one] = np.clip(moved[:, one] + steps, 0, self.lattice.shape[one] - 1)
            if self.linear is not None and (self.predicate is None or rng.random() < 0.5):
                moved[:, other] = self.linear.redraw(moved, other, rng)
            else:
                steps = moved[:, one] - current[:, one]
                moved[:, other] += steps * rng.choice([-1, -1, 0, 1], count)
            feasible = self.contains(moved)
            current[feasible] = moved[feasible]
        return current

    def _candidates(
        self, count: int, found: dict[Point, None], rng: np.random.Generator
    ) -> Iterator[Ints]:
        """Yield feasible points, by ever costlier means, while the caller adds them to `found`."""
        lattice = self.lattice
        if self.listed is not None and (few := self.few()) is not None:
            near = self.listed.nearest(self._hypercube(count, rng))
            yield near[self.contains(near)]
            yield few[rng.choice(len(few), min(len(few), count), replace=False)]
            return
        for draw in range(_DRAWS):
            drawn = self._hypercube(count if draw == 0 else max(count, 250), rng)
            yield drawn[self.contains(drawn)]
        if lattice.size > _FEW:
            yield from self._walks(count, sorted({*found, *self.starts}), rng)
        if lattice.size <= _LISTABLE:
            for _ in self._listing() if self.constrained and self._mask is None else ():
                if (found or self._met) and self.hurried():
                    yield lattice.coordinates(rng.permutation(np.unique(self._met)).astype(int))
                    return
            mask = self.mask()
            indices = np.arange(lattice.size) if mask is None else np.flatnonzero(mask)
            yield lattice.coordinates(rng.choice(indices, min(len(indices), count), replace=False))

    def _listing(self) -> Iterator[None]:
        """Work out the mask, with pauses between calls of the predicate."""
        size, shape = self.lattice.size, self.lattice.shape
        mask = np.ones(size, dtype=bool) if self.linear is None else self.linear.mask()
        if self.listed is not None:
            mask &= np.bincount(self.lattice.indices(self.listed.points), minlength=size) > 0
        if self.restriction is not None:
            for start in range(0, size, _AT_ONCE):
                indices = start + np.flatnonzero(mask[start : start + _AT_ONCE])
                mask[indices] = self.restriction(self.lattice.coordinates(indices))
        if self.predicate is not None:
            points = itertools.compress(itertools.product(*map(range, shape)), mask)
            for start in range(0, size, _AT_ONCE):
                yield
                indices = start + np.flatnonzero(mask[start : start + _AT_ONCE])
                mask[indices] = list(map(self.predicate, itertools.islice(points, len(indices))))
                self._met += indices[mask[indices]][:10].tolist()
        self._mask = mask

    def _walks(self, count: int, known: list[Point], rng: np.random.Generator) -> Iterator[Ints]:
        last = np.array(self.lattice.shape) - 1
        starts = np.array([*known, 0 * last, last // 2, last])
        starts = starts[self.contains(starts)]
        if not len(starts):
            starts = np.vstack([starts, *self._solve(4, rng)])
        if len(starts):
            walkers = np.resize(starts, (max(count, 16), len(last)))
            for _ in range(4):
                walkers = self.walk(walkers, _SWEEPS * max(len(last), 8), rng)
                yield walkers
            yield starts
        yield from self._solve(2 * count, rng)  # equalities that no move of two axes keeps

    def _solve(self, count: int, rng: np.random.Generator) -> Iterator[Ints]:
        if self.linear is not None:
            for target in self._hypercube(count, rng):
                point = self.linear.nearest(target)
                if point is None:
                    return
                yield point[None][self.contains(point[None])]

    def _hypercube(self, count: int, rng: np.random.Generator) -> Ints:
        """Return a Latin hypercube: on each axis, one point in each of `count` runs of coordinates.

        It is drawn in integers, because rounding a continuous one merges neighbouring strata.
        """
        columns = []
        for side in self.lattice.shape:
            shift = 0 if side >= count else int(rng.integers(side))  # no coordinate is favoured
            edges = np.array([(i * side + shift) // count for i in range(count + 1)])
            strata = rng.integers(edges[:-1], np.maximum(edges[1:], edges[:-1] + 1))
            columns.append(rng.permutation(strata))
        return np.column_stack(columns)


def _points(coordinates: Ints) -> list[Point]:
    return list(map(tuple, coordinates.tolist()))
