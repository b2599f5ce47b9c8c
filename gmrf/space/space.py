"""The user's variables and constraints, and the translation between their x and a lattice point."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from gmrf._types import Floats, Ints
from gmrf.space.axes import Axis, Listed, Steps, axis_from_json, make_axis
from gmrf.space.domain import Domain
from gmrf.space.labels import arranged, is_table, record_of, rows_of, table_of, values_of
from gmrf.space.lattice import Point
from gmrf.space.linear import Linear


class Space:
    """Axes, perhaps named, and the constraints on their values."""

    def __init__(
        self, axes: Sequence[Axis], names: tuple[str, ...] | None, constraint: Any = None
    ) -> None:
        self.axes = tuple(axes)
        self.names = names
        self.shape = tuple(axis.size for axis in axes)
        self.real = [place for place, axis in enumerate(axes) if axis.real]
        self.dtype: type = object
        if all(axis.numeric for axis in axes):
            self.dtype = np.int64 if all(axis.integer for axis in axes) else np.float64
        given = constraint if isinstance(constraint, list | tuple) else [constraint]
        self.predicates: list[Callable[[Any], Any]] = [each for each in given if callable(each)]
        self._rows = self._linear_rows([c for c in given if c is not None and not callable(c)])
        self.candidates: list[Point] | None = None  # if the user gives any, the only points
        self._xs: dict[Point, Any] = {}  # of the points that were asked for
        self._points: dict[tuple[Any, ...], Point] = {}

    @classmethod
    def from_bounds(cls, bounds: Any, constraint: Any = None) -> "Space":
        """Return the space that the options `bounds` and `constraint` describe."""
        names = None
        if isinstance(bounds, Bounds):
            given: list[Any] = list(zip(*np.broadcast_arrays(bounds.lb, bounds.ub), strict=True))
        elif isinstance(bounds, Mapping):
            names, given = tuple(bounds), list(bounds.values())
            if not all(isinstance(name, str) for name in names):
                raise TypeError(f"the names in bounds must be strings, not {names}")
        elif isinstance(bounds, Iterable) and not isinstance(bounds, str | set):
            given = [0] if isinstance(bounds, range) else list(bounds)
        else:
            given = [0]
        if not given:
            raise ValueError("bounds is empty: give an axis for each variable, as in [(1, 100)]")
        if names is None and all(map(np.isscalar, given)):
            raise TypeError(
                f"bounds holds an axis for each variable, as in [(1, 100)] or "
                f"{{'s': (1, 100), 'q': (5, 200, 5)}}, not {bounds!r}"
            )
        return cls(list(map(make_axis, _labels(names, len(given)), given)), names, constraint)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Space":
        """Return the space that `to_json` described, less its predicates."""
        names = None if stored["names"] is None else tuple(map(str, stored["names"]))
        axes = list(map(axis_from_json, _labels(names, len(stored["axes"])), stored["axes"]))
        rows = [[float(entry) for entry in row] for row in stored["linear"]]
        space = cls(axes, names, [LinearConstraint([row[2:]], row[0], row[1]) for row in rows])
        space.candidates = list(map(space.stored_point, stored.get("candidates", ()))) or None
        return space

    def to_json(self) -> dict[str, Any]:
        """Describe the axes, and each linear constraint as [lower, upper, *coefficients]."""
        return {
            "names": None if self.names is None else list(self.names),
            "axes": [axis.to_json() for axis in self.axes],
            "linear": self._rows.tolist(),
        } | ({"candidates": self.candidates} if self.candidates else {})

    @property
    def variables(self) -> tuple[str, ...]:
        """The user's names, or else x0, x1, ..."""
        return self.names or tuple(f"x{place}" for place in range(len(self.axes)))

    def domain(self) -> Domain:
        """Return the same space in lattice coordinates."""
        unordered = [place for place, axis in enumerate(self.axes) if axis.unordered]
        predicate = self._allows if self.predicates else None
        return Domain(self.shape, self._linear(), predicate, unordered, self.candidates)

    def bounds(self) -> Any:
        """Return the axes as the option `bounds`."""
        axes = [axis.given() for axis in self.axes]
        return axes if self.names is None else dict(zip(self.names, axes, strict=True))

    def grouped(self, groups: Any) -> tuple[tuple[int, ...], ...]:
        """Return lists of axes, given by name or position, as positions. None may come twice."""
        places: dict[Any, int] = {place: place for place in range(len(self.axes))}
        places.update({name: place for place, name in enumerate(self.names or ())})
        lists = list(groups) if np.iterable(groups) else []
        if not lists or not all(np.iterable(g) and not isinstance(g, str) for g in lists):
            raise TypeError(f"groups is lists of axes, as in [[0, 1], [2]], not {groups!r}")
        for axis in (axis for group in lists for axis in group if axis not in places):
            raise ValueError(f"groups has {axis!r}, which is not the name or position of an axis")
        grouped = tuple(tuple(places[axis] for axis in group) for group in lists)
        if not all(grouped) or len(set().union(*grouped)) < sum(map(len, grouped)):
            raise ValueError(f"groups must have no empty list, and no axis twice: {groups!r}")
        return grouped

    def stored_point(self, coordinates: Sequence[int]) -> Point:
        """Return coordinates that came from a file as a point, or raise ValueError."""
        pairs = zip(coordinates, self.shape, strict=True)
        if not all(type(c) is int and 0 <= c < side for c, side in pairs):
            raise ValueError(f"{coordinates} is off the lattice")
        return tuple(coordinates)

    def values(self, point: Point) -> tuple[Any, ...]:
        """Return the value of each variable at a point."""
        return tuple([axis.value(c) for axis, c in zip(self.axes, point, strict=True)])

    def x(self, point: Point) -> Any:
        """Return a point that is simulated as the user sees it: a fresh array or dict."""
        x = self._xs.get(point)
        if x is None:
            values = self.values(point)
            x = self._xs[point] = self._fresh(values)
            self._points[values] = point
        return x.copy()

    def trial(self, point: Point) -> Any:
        """Return what `x` does and remember nothing, for functions that see millions of points."""
        return self._fresh(self.values(point))

    def point(self, x: Any) -> Point:
        """Return the lattice point at the user's x, or raise ValueError."""
        if type(x) is np.ndarray and x.ndim == 1 and x.dtype.names is None:
            values = tuple(x.tolist())
        elif isinstance(x, Mapping):
            if (
                self.names is None
                or len(x) != len(self.names)
                or not all(n in x for n in self.names)
            ):
                wanted = "a sequence" if self.names is None else f"a dict of {list(self.names)}"
                raise ValueError(f"a point here is {wanted}, not {x!r}")
            values = tuple([x[name] for name in self.names])
        elif (table := table_of(x, self.variables)) is not None:
            if len(table[1]) != 1:
                raise ValueError(f"a point is one row of a table, not {len(table[1])}")
            values = arranged(table[1][0], table[0], self.variables)
        elif (record := record_of(x)) is not None:
            values = arranged(record[1], record[0], self.variables)
        elif isinstance(x, str) or not np.iterable(x):
            values = (x,)
        else:
            values = tuple(values_of(x))
        try:
            return self._points[values]
        except (KeyError, TypeError):
            pass
        if len(values) != len(self.axes):
            raise ValueError(f"a point has {len(self.axes)} values, one for each axis, not {x!r}")
        return tuple([axis.coordinate(v) for axis, v in zip(self.axes, values, strict=True)])

    def points(self, given: Any) -> list[Point]:
        """Return the lattice points at a list of the user's, or at the rows of a table."""
        if is_table(given) or isinstance(given, Mapping):
            rows = rows_of(given, self.variables)
            given = [arranged(x, labels, self.variables) if labels else x for labels, x in rows]
        return list(map(self.point, given))

    def table(self, coordinates: Ints, dtype: type | None = None) -> NDArray[Any]:
        """Return the values at rows of coordinates, with a column for each axis."""
        dtype = dtype or self.dtype
        table: NDArray[Any] = np.empty(coordinates.shape, dtype)
        for column, axis in enumerate(self.axes):
            distinct, places = np.unique(coordinates[:, column], return_inverse=True)
            values = map(axis.value, distinct.tolist())
            table[:, column] = np.fromiter(values, dtype, len(distinct))[places]
        return table

    def describe(self, point: Point) -> str:
        """Return a point as a message shows it."""
        if self.names is None:
            return f"x = {list(self.values(point))}"
        return ", ".join(f"{n}={v!r}" for n, v in zip(self.names, self.values(point), strict=True))

    def refusal(self, point: Point) -> str:
        """Return why a point that is not feasible is so."""
        if self.candidates and point not in self.candidates:
            return f"{self.describe(point)} is not among the candidates"
        return f"{self.describe(point)} is not feasible under the constraint"

    def _fresh(self, values: tuple[Any, ...]) -> Any:
        if self.names is not None:
            return dict(zip(self.names, values, strict=True))
        return np.fromiter(values, self.dtype, len(values))

    def _allows(self, point: Point) -> bool:
        for predicate in self.predicates:
            verdict = predicate(self.trial(point))
            if not isinstance(verdict, int | np.bool_ | np.integer) or verdict not in (0, 1):
                raise TypeError(
                    f"a constraint must return True or False, but at {self.describe(point)} "
                    f"it returned {verdict!r}"
                )
            if not verdict:
                return False
        return True

    def _linear_rows(self, constraints: list[Any]) -> Floats:
        blocks = [np.empty((0, 2 + len(self.axes)))]
        for each in constraints:
            if not isinstance(each, LinearConstraint):
                raise TypeError(
                    "a constraint is a function of x that returns True where x is feasible, "
                    f"or a scipy.optimize.LinearConstraint, not {each!r}"
                )
            matrix = np.atleast_2d(each.A.toarray() if sparse.issparse(each.A) else each.A)
            if matrix.shape[1] != len(self.axes):
                raise ValueError(
                    f"a LinearConstraint needs a column for each of the {len(self.axes)} axes, "
                    f"but has {matrix.shape[1]}"
                )
            limits = [np.broadcast_to(limit, len(matrix)) for limit in (each.lb, each.ub)]
            blocks.append(np.column_stack([*limits, matrix]))
        rows = np.vstack(blocks).astype(float)
        if np.isnan(rows).any() or np.isinf(rows[:, 2:]).any():
            raise ValueError("a LinearConstraint needs finite coefficients, and limits not NaN")
        if (rows[:, 0] > rows[:, 1]).any():
            raise ValueError("no point is feasible: a LinearConstraint has lb above ub")
        for axis, weights in zip(self.axes, rows[:, 2:].T, strict=True):
            if weights.any() and not axis.numeric:
                raise ValueError(f"a LinearConstraint cannot weigh {axis.label}: it is not numeric")
            if weights.any() and axis.log:
                raise ValueError(
                    f"a LinearConstraint cannot weigh {axis.label}, whose scale is logarithmic: "
                    "give the constraint as a function of x"
                )
        return rows

    def _linear(self) -> Linear | None:
        if not len(self._rows):
            return None
        even = [(a.low, a.step) if isinstance(a, Steps) else (0, 1) for a in self.axes]
        origin, step = np.array(even, dtype=float).T
        tables = {
            place: np.array(axis.values, dtype=float)
            for place, axis in enumerate(self.axes)
            if isinstance(axis, Listed) and axis.numeric
        }
        lower, upper = self._rows[:, :2].T
        return Linear(self.shape, self._rows[:, 2:], lower, upper, origin, step, tables, self.real)


def _labels(names: tuple[str, ...] | None, ndim: int) -> list[str]:
    return [f"axis {name!r}" for name in names or range(ndim)]
