"""Linear constraints on the values that lattice coordinates stand for."""

from collections.abc import Mapping, Sequence

import numpy as np

from gmrf._types import Bools, Floats, Ints

_ROUNDING = 64 * np.finfo(float).eps  # of a sum, so that 0.1 + 0.2 meets a limit of 0.3
_NODE_LIMIT = 20_000  # in place of a time limit, under which a seed would not fix the answer


class Linear:
    """The constraints lower <= matrix @ values <= upper, a row each.

    Coordinate c on axis k has the value origin[k] + step[k] c, or tables[k][c] if k has a table.
    `lower` and `upper` are widened by the rounding error of the sums, so compare them exactly.
    The `real` axes stand for a continuum, so an equality need hold only to half a step of theirs.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        matrix: Floats,
        lower: Floats,
        upper: Floats,
        origin: Floats | None = None,
        step: Floats | None = None,
        tables: Mapping[int, Floats] | None = None,
        real: Sequence[int] = (),
    ) -> None:
        self.real = list(real)
        self.shape = shape
        self.matrix = matrix
        self.origin = np.zeros(len(shape)) if origin is None else origin
        self.step = np.ones(len(shape)) if step is None else step
        self.tables = dict(tables or {})
        largest = np.abs(self.origin) + np.abs(self.step) * (np.array(shape) - 1)
        for axis, table in self.tables.items():
            largest[axis] = np.abs(table).max()
        slack = _ROUNDING * (np.abs(matrix) @ largest)
        slack += (lower == upper) * np.abs(matrix * self.step)[:, self.real].max(1, initial=0) / 2
        self.lower, self.upper = lower - slack, upper + slack

    def axis_values(self, axis: int, coordinates: Ints) -> Floats:
        """Return the values at these coordinates of one axis."""
        if axis in self.tables:
            return self.tables[axis][coordinates]
        values: Floats = self.origin[axis] + self.step[axis] * coordinates
        return values

    def sums(self, coordinates: Ints) -> Floats:
        """Return matrix @ values, a row for each row of coordinates."""
        values = self.origin + self.step * coordinates
        for axis, table in self.tables.items():
            values[:, axis] = table[coordinates[:, axis]]
        return values @ self.matrix.T

    def holds(self, coordinates: Ints) -> Bools:
        """Say of each row of coordinates whether it meets every constraint."""
        sums = self.sums(coordinates)
        return np.asarray(((sums >= self.lower) & (sums <= self.upper)).all(axis=1))

    def mask(self) -> Bools:
        """Say of every point of the lattice, in C order, whether it meets every constraint."""
        feasible = np.ones(self.shape, dtype=bool).ravel()
        for row, lower, upper in zip(self.matrix, self.lower, self.upper, strict=True):
            sums = np.zeros(1)
            for axis, side in enumerate(self.shape):
                sums = np.add.outer(sums, row[axis] * self.axis_values(axis, np.arange(side)))
            feasible &= ((sums >= lower) & (sums <= upper)).ravel()
        return feasible

    def redraw(self, coordinates: Ints, axis: int, rng: np.random.Generator) -> Ints:
        """Draw for each row a coordinate on one axis, uniform among those that are feasible.

        A row that has none gets one near the constraints, so test the result with `holds`.
        """
        weights, last = self.matrix[:, axis], self.shape[axis] - 1
        own = np.outer(self.axis_values(axis, coordinates[:, axis]), weights)
        rest, used = (self.sums(coordinates) - own)[:, weights != 0], weights != 0
        ends = np.array([self.lower[used] - rest, self.upper[used] - rest]) / weights[used]
        low = ends.min(axis=0).max(axis=1, initial=-np.inf)
        high = ends.max(axis=0).min(axis=1, initial=np.inf)
        if axis in self.tables:
            table = self.tables[axis]
            excess = np.maximum(np.maximum(low[:, None] - table, table - high[:, None]), 0)
            return np.where(excess > 0, -excess, rng.random(excess.shape)).argmax(axis=1)
        first, final = np.sort((np.array([low, high]) - self.origin[axis]) / self.step[axis], 0)
        first, final = np.clip(np.ceil(first), 0, last), np.clip(np.floor(final), 0, last)
        return rng.integers(np.minimum(first, final).astype(np.int64), final.astype(np.int64) + 1)

    def nearest(self, target: Ints) -> Ints | None:
        """Return a feasible point near the target by integer programming, or None if none is found.

        The unknowns are the coordinates, their distances from the target, and an indicator for
        each entry of each table. On a real axis they are continuous, and in thousandths of it.
        """
        from scipy.linalg import block_diag
        from scipy.optimize import Bounds, LinearConstraint, milp

        ndim, tabled = len(self.shape), list(self.tables)
        even = np.ones(ndim)
        even[tabled] = 0
        unit = np.ones(ndim)
        unit[self.real] = np.array(self.shape)[self.real] / 1000
        sides = [self.shape[axis] for axis in tabled]
        extra, eye = sum(sides), np.eye(ndim)
        entries = [np.outer(self.matrix[:, axis], self.tables[axis]) for axis in tabled]
        sums = np.hstack([self.matrix * self.step * even * unit, 0 * self.matrix, *entries])
        offset = self.matrix @ (self.origin * even)
        unused = np.zeros((ndim, extra))
        constraints = [
            LinearConstraint(sums, self.lower - offset, self.upper - offset),
            LinearConstraint(np.hstack([eye, eye, unused]), lb=target / unit),
            LinearConstraint(np.hstack([eye, -eye, unused]), ub=target / unit),
        ]
        if tabled:
            chosen = block_diag(*[np.ones(side) for side in sides])
            place = block_diag(*[np.arange(side) for side in sides])
            none = 0 * eye[tabled]
            constraints.append(LinearConstraint(np.hstack([none, none, chosen]), 1, 1))
            constraints.append(LinearConstraint(np.hstack([-eye[tabled], none, place]), 0, 0))
        kinds, last = [ndim, ndim, extra], np.array(self.shape) - 1
        integrality = np.repeat([1, 0, 1], kinds)
        integrality[self.real] = 0
        solution = milp(
            np.repeat([0.0, 1.0, 0.0], kinds),
            integrality=integrality,
            bounds=Bounds(0, np.concatenate([last / unit, last / unit, np.ones(extra)])),
            constraints=constraints,
            options={"node_limit": _NODE_LIMIT, "mip_rel_gap": 0.9},
        )
        if solution.x is None:
            return None
        point: Ints = np.clip(np.rint(solution.x[:ndim] * unit).astype(np.int64), 0, last)
        for axis in self.real:  # rounding may have taken it just outside
            if not self.holds(point[None])[0] and self.matrix[:, axis].any():
                point[axis] = self.redraw(point[None], axis, np.random.default_rng(0))[0]
        return point if self.holds(point[None])[0] else None
