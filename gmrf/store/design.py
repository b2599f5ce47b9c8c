"""Points and their outputs, which searches can start from."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmrf.papers.prior import parameters as priors
from gmrf.space.axes import plain, storable
from gmrf.space.labels import arranged, labels_of, table_of
from gmrf.space.names import own_column
from gmrf.store.files import replacing

_FORMAT = "gmrf design"
_VERSION = 2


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
    _seed: int | None = None  # of the search that the seeds are from

    def __init__(
        self,
        points: Any,
        outputs: Iterable[Any],
        prior: priors.FittedPrior | None = None,
        names: Iterable[str] | None = None,
        seeds: Iterable[Any] | None = None,
    ) -> None:
        self._named = names is not None
        points, self.names = _by_labels(points, None if names is None else tuple(names))
        self.points = np.array(points)
        if self.points.dtype.kind not in "if":
            self.points = np.array(points, dtype=object)  # numbers stay numbers beside strings
        self.outputs: Any = _outputs(outputs)
        self.seeds = None if seeds is None else list(map(_seeds, seeds))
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
        fields = self._fields()
        fields["points"] = [[storable(plain(value)) for value in row] for row in fields["points"]]
        version = 2 if isinstance(self.outputs, dict) or self.seeds is not None else 1
        if self.seeds is not None:
            fields["rng"] = None if self._seed is None else str(self._seed)
        text = json.dumps({"format": _FORMAT, "version": version, **fields})
        with replacing(path) as draft:
            draft.write_text(text + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Design":
        """Read a design that `save` wrote. No code from the file is run."""
        try:
            with open(path, encoding="utf-8") as file:
                stored = json.load(file)
            if stored["format"] != _FORMAT:
                raise KeyError("format")
            if stored["version"] <= _VERSION:
                prior = None if stored["prior"] is None else priors.from_json(stored["prior"])
                parts = stored["points"], stored["outputs"], prior, stored["names"]
                design = cls(*parts, stored.get("seeds"))
                design._seed = None if stored.get("rng") is None else int(stored["rng"]) % 2**128
                return design
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise ValueError(f"{path} is not a whole file from Design.save") from error
        raise ValueError(f"{path} is a design from a later version of gmrf: upgrade gmrf")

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
        return list(map(len, next(iter(self._columns().values()))))

    def _variables(self) -> dict[str, NDArray[Any]]:
        """Return each variable's value at each point, as numbers if they all are."""
        names = self.names or [f"x{place}" for place in range(self.points.shape[1])]
        return {
            name: np.array(values.tolist())
            if values.dtype == object and all(isinstance(v, int | float) for v in values)
            else values
            for name, values in zip(names, self.points.T, strict=True)
        }


def _outputs(given: Any) -> Any:
    """Return a list of arrays or, from a dict of columns or one for each point, a dict of them."""
    if isinstance(given, list | tuple) and given and all(isinstance(y, Mapping) for y in given):
        names = dict.fromkeys(name for each in given for name in each)
        given = {name: [each.get(name, math.nan) for each in given] for name in names}
    if isinstance(given, Mapping):
        return {str(name): _arrays(column) for name, column in given.items()}
    return _arrays(given)


def _arrays(column: Any) -> list[NDArray[Any]]:
    if hasattr(column, "columns"):  # a data frame iterates over its labels
        column = np.asarray(column)
    return [np.array(each, dtype=float, ndmin=1) for each in column]


def _seeds(given: Any) -> NDArray[np.int64]:
    seeds = np.nan_to_num(np.array(given, dtype=float, ndmin=1))  # an empty cell is no seed
    if seeds.ndim != 1 or (seeds % 1).any() or (np.abs(seeds) > 2**62).any():
        raise ValueError(f"a point's seeds must be whole numbers, not {given!r}")
    return seeds.astype(np.int64)


def _by_labels(points: Any, names: tuple[str, ...] | None) -> tuple[Any, tuple[str, ...] | None]:
    """Return points that have labels as rows in one order, and the names of that order."""
    rows: list[tuple[Any, Any]] = []
    if (table := table_of(points)) is not None:
        rows = [(row, table[0]) for row in table[1]]
    elif isinstance(points, list | tuple):
        rows = [
            (list(x.values()), list(x)) if isinstance(x, Mapping) else (x, labels_of(x))
            for x in points
        ]
    labels = next((each for _, each in rows if each is not None), None)
    if labels is None or not (names or all(isinstance(label, str) for label in labels)):
        return points, names
    names = names or tuple(labels)
    return [arranged(tuple(row), each or names, names) for row, each in rows], names
