"""Points and their outputs, which searches can start from."""

import functools
import json
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmrf.data.summary import Summary
from gmrf.papers.prior import parameters as priors
from gmrf.space.alerts import warn
from gmrf.space.axes import plain, storable
from gmrf.space.labels import arranged, fields_of, is_table, names_of, rows_of, table_of, values_of
from gmrf.space.names import own_column
from gmrf.store import in_place
from gmrf.store.files import write_whole

_FORMAT = "gmrf design"
_VERSION = 3


class Design:
    """Points, their outputs and the fitted prior, to pass as `initial_points`.

    Attributes
    ----------
    points : an array with a row for each point and a column for each axis
    outputs : a list with an array for each point, in which NaN is a failed replication; or for
        outputs that have names, a dict of such lists
    prior : the prior of the search that simulated them, or None
    names : the names of the axes, or None. By default they are the points' labels, if any.
    seeds : None, or like `outputs` the seed of each replication's common stream, with 0 for none
    """

    seeds: list[NDArray[np.int64]] | None = None
    _named = True  # outright, and not by labels that may have nothing to do with the axes
    _label: str | None = None  # of the one column that the outputs came in
    _seed: int | None = None  # of the search that the seeds are from

    def __init__(
        self,
        points: Any,
        outputs: Iterable[Any],
        prior: priors.FittedPrior | None = None,
        names: Iterable[str] | None = None,
        seeds: Iterable[Any] | None = None,
    ) -> None:
        _check_order(points, outputs)
        self._named = names is not None
        points, self.names = _by_labels(points, None if names is None else tuple(names))
        self.points = np.array(points)
        if self.points.dtype.kind not in "if":
            self.points = np.array(points, dtype=object)  # numbers stay numbers beside strings
        self.outputs: Any = _outputs(outputs)
        if is_table(outputs) and len(labels := names_of(outputs)) == 1:
            (self._label,) = labels
        self.seeds = None if seeds is None else list(map(_seeds, _entries(seeds)))
        self.prior = prior
        if self.points.size == 0 and self.points.ndim == 1:
            self.points = self.points.reshape(0, len(self.names or ()))
        columns = list(self._columns().values())
        if self.points.ndim != 2 or {len(self.points)} != set(map(len, columns)):
            raise ValueError("a design needs a row of points for each array of outputs")
        if self.names is not None and len(self.names) != self.points.shape[1]:
            raise ValueError("a design needs a name for each column of points")
        if any(each.ndim != 1 or np.isinf(each).any() for column in columns for each in column):
            raise ValueError("a point's outputs must be finite numbers, with NaN for a failure")
        columns += [] if self.seeds is None else [self.seeds]
        if len({tuple(map(len, column)) for column in columns}) > 1:
            raise ValueError("at each point a design needs as many of each output, and of seeds")

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return f"<Design of {len(self)} points and {sum(self._counts())} replications>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Design) and self._fields() == other._fields()

    def table(self) -> dict[str, NDArray[Any]]:
        """Return flat columns, with a row for each replication, for `pandas.DataFrame`.

        They are the variables, then `y` or the named outputs, and then any seeds as `seed`.
        """
        counts = self._counts()
        table = {name: np.repeat(values, counts) for name, values in self._variables().items()}
        for name, column in self._columns().items():
            table[own_column(name, table)] = np.concatenate([np.empty(0), *column])
        if self.seeds is not None:
            table[own_column("seed", table)] = np.concatenate([np.empty(0, np.int64), *self.seeds])
        return table

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the design as JSON, replacing any file at that path."""
        write_whole(path, self._text().encode())

    def _text(self) -> str:
        single, summaries = self._parts()
        fields = single._fields()
        fields["points"] = [[storable(plain(value)) for value in row] for row in fields["points"]]
        version = 2 if isinstance(single.outputs, dict) or single.seeds is not None else 1
        if single.seeds is not None:
            fields["rng"] = None if self._seed is None else str(self._seed)
        if any(summaries):
            version, fields["summaries"] = 3, [[each.to_json() for each in at] for at in summaries]
        return json.dumps({"format": _FORMAT, "version": version, **fields}) + "\n"

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Design":
        """Read a design that `save` wrote. No code from the file is run."""
        try:
            stored = json.loads(in_place.read(path)[0])
            if stored["format"] != _FORMAT:
                raise KeyError("format")
            if stored["version"] <= _VERSION:
                prior = None if stored["prior"] is None else priors.from_json(stored["prior"])
                parts = stored["points"], stored["outputs"], prior, stored["names"]
                design = cls(*parts, stored.get("seeds"))
                design._seed = None if stored.get("rng") is None else int(stored["rng"]) % 2**128
                summaries = [[*map(Summary.from_json, at)] for at in stored.get("summaries", ())]
                return with_summaries(design, summaries)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise ValueError(f"{path} is not a whole file from Design.save") from error
        raise ValueError(f"{path} is a design from a later version of gmrf: upgrade gmrf")

    def _parts(self) -> tuple["Design", list[list[Summary]]]:
        """Return a design of the single replications, and the summaries at each of its points."""
        return self, [[] for _ in self.points]

    def _fields(self) -> dict[str, Any]:
        outputs = {
            name: [[None if math.isnan(y) else y for y in ys.tolist()] for ys in column]
            for name, column in self._columns().items()
        }
        seeds = {} if self.seeds is None else {"seeds": [each.tolist() for each in self.seeds]}
        return {
            "names": self.names,
            "points": self.points.tolist(),
            "outputs": outputs if isinstance(self.outputs, dict) else outputs["y"],
            "prior": None if self.prior is None else priors.to_json(self.prior),
            **seeds,
        }

    def _columns(self) -> dict[str, list[NDArray[Any]]]:
        return self.outputs if isinstance(self.outputs, dict) else {"y": self.outputs}

    def _counts(self) -> list[int]:
        single, summaries = self._parts()
        column = next(iter(single._columns().values()))
        return [len(ys) + sum(map(len, at)) for ys, at in zip(column, summaries, strict=True)]

    def _variables(self) -> dict[str, NDArray[Any]]:
        """Return each variable's value at each point, as numbers if they all are."""
        names = self.names or [f"x{place}" for place in range(self.points.shape[1])]
        return {
            name: np.array(values.tolist())
            if values.dtype == object and all(isinstance(v, int | float) for v in values)
            else values
            for name, values in zip(names, self.points.T, strict=True)
        }


class _SummarisedDesign(Design):
    """A design with summaries, whose stand-ins are made only if someone looks at them."""

    def __init__(self, single: Design, summaries: list[list[Summary]]) -> None:
        self.points, self.names, self.prior = single.points, single.names, single.prior
        self._seed, self._single, self._summaries = single._seed, single, summaries

    @functools.cached_property
    def outputs(self) -> Any:  # type: ignore[override]
        """At each point the single outputs, and then the stand-ins."""
        named = isinstance(self._single.outputs, dict)
        columns = {
            name: [
                np.concatenate([ys, *((s.of(name) if named else s).stand_ins() for s in at)])
                for ys, at in zip(column, self._summaries, strict=True)
            ]
            for name, column in self._single._columns().items()
        }
        return columns if named else columns["y"]

    @functools.cached_property
    def seeds(self) -> Any:  # type: ignore[override]
        """A stand-in is on no common stream."""
        if self._single.seeds is None:
            return None
        pairs = zip(self._single.seeds, self._summaries, strict=True)
        return [np.pad(seeds, (0, sum(map(len, at)))) for seeds, at in pairs]

    def _parts(self) -> tuple[Design, list[list[Summary]]]:
        if {"outputs", "seeds"} & vars(self).keys() and self._is_edited():
            return super()._parts()
        single = self._single
        single.points, single.names, single.prior = self.points, self.names, self.prior
        return single, self._summaries

    def _is_edited(self) -> bool:
        made = _SummarisedDesign(self._single, self._summaries)
        return not (_equal(self.outputs, made.outputs) and _equal(self.seeds, made.seeds))


def with_summaries(single: Design, summaries: list[list[Summary]]) -> Design:
    """Return a design that also has these summaries, a list for each point."""
    if not any(summaries):
        return single
    names = set(single.outputs) if isinstance(single.outputs, dict) else set()
    fit = all(
        set(s.names) <= names and bool(s.names) == bool(names) for at in summaries for s in at
    )
    if len(summaries) != len(single) or not fit:
        raise ValueError("the summaries are not of this design")
    return _SummarisedDesign(single, summaries)


def _equal(one: Any, other: Any) -> bool:
    """Say whether two arrays are equal, or two lists or dicts of them."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_equal(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_equal, one, other))
    arrays = isinstance(one, np.ndarray) and isinstance(other, np.ndarray)
    return np.array_equal(one, other, equal_nan=True) if arrays else one is other


def _outputs(given: Any) -> Any:
    """Return a list of arrays or, for outputs with names, a dict of such lists."""
    if isinstance(given, Mapping) or (is_table(given) and len(names_of(given)) > 1):
        return {name: _arrays(column) for name, column in (fields_of(given) or {}).items()}
    rows = _entries(given)
    if not any(isinstance(row, Mapping) or len(names_of(row)) > 1 for row in rows):
        return _arrays(rows)
    records = [{} if row is None else fields_of(row) for row in rows]
    if None in records:
        raise ValueError("a design needs names for the outputs at every point, or at none")
    names = dict.fromkeys(name for each in records for name in each or ())
    return {name: _arrays([(each or {}).get(name) for each in records]) for name in names}


def _entries(given: Any) -> list[Any]:
    given = given.values() if isinstance(given, Mapping) else given  # as DataFrame.to_dict gives
    return values_of(given) if (table := table_of(given)) is None else table[1]


def _arrays(column: Any) -> list[NDArray[Any]]:
    return list(map(_array, _entries(column)))


def _array(given: Any) -> NDArray[Any]:
    if is_table(given) or (np.iterable(given) and not isinstance(given, np.ndarray | str)):
        given = np.ravel(_entries(given)) if len(names_of(given)) == 1 else _entries(given)
    return np.array(given, dtype=float, ndmin=1)


def _seeds(given: Any) -> NDArray[np.int64]:
    seeds = np.nan_to_num(_array(given))  # an empty cell is no seed
    if seeds.ndim != 1 or (seeds % 1).any() or (np.abs(seeds) > 2**62).any():
        raise ValueError(f"a point's seeds must be whole numbers, not {given!r}")
    return seeds.astype(np.int64)


def _by_labels(points: Any, names: tuple[str, ...] | None) -> tuple[Any, tuple[str, ...] | None]:
    """Return points that have labels as rows in one order, and the names of that order."""
    rows = rows_of(points, names or ()) if np.iterable(points) else []
    labels = next((each for each, _ in rows if each is not None), None)
    if labels is None or not (names or all(isinstance(label, str) for label in labels)):
        return points, names
    names = names or tuple(labels)
    return [arranged(tuple(row), each or names, names) for each, row in rows], names


def _check_order(points: Any, outputs: Any) -> None:
    """Warn if two objects of pandas label the same rows, but in different orders."""
    if all(hasattr(type(each), "iloc") for each in (points, outputs)):
        one, other = list(points.index), list(outputs.index)
        if one != other and set(one) == set(other):
            warn(
                "the points and the outputs have the same index in different orders, and are "
                "paired by position: to pair them by the index, give outputs.loc[points.index]"
            )
