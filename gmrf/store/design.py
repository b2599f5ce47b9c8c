"""A simulated initial design, which several searches can start from."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gmrf.model import prior as priors
from gmrf.space.axes import plain, storable
from gmrf.space.labels import arranged, labels_of, table_of
from gmrf.store.files import replacing

_FORMAT = "gmrf design"
_VERSION = 1


class Design:
    """Initial points, their outputs and the fitted prior, to pass as `initial_points`.

    Attributes
    ----------
    points : an array with a row for each point and a column for each axis
    outputs : a list with an array for each point, in which NaN is a failed replication
    prior : the prior of the search that simulated them, or None
    names : the names of the axes, or None. By default they are the points' labels, if any.
    """

    _named = True  # outright, and not by labels that may have nothing to do with the axes

    def __init__(
        self,
        points: Any,
        outputs: Iterable[Any],
        prior: priors.FittedPrior | None = None,
        names: Iterable[str] | None = None,
    ) -> None:
        self._named = names is not None
        points, self.names = _by_labels(points, None if names is None else tuple(names))
        if hasattr(outputs, "columns"):  # a data frame iterates over its labels
            outputs = np.asarray(outputs)
        self.points = np.array(points)
        if self.points.dtype.kind not in "if":
            self.points = np.array(points, dtype=object)  # numbers stay numbers beside strings
        self.outputs = [np.array(each, dtype=float, ndmin=1) for each in outputs]
        self.prior = prior
        if self.points.size == 0 and self.points.ndim == 1:
            self.points = self.points.reshape(0, len(self.names or ()))
        if self.points.ndim != 2 or len(self.points) != len(self.outputs):
            raise ValueError("a design needs a row of points for each array of outputs")
        if self.names is not None and len(self.names) != self.points.shape[1]:
            raise ValueError("a design needs a name for each column of points")
        if any(each.ndim != 1 or np.isinf(each).any() for each in self.outputs):
            raise ValueError("a point's outputs must be finite numbers, with NaN for a failure")

    def __len__(self) -> int:
        return len(self.outputs)

    def __repr__(self) -> str:
        return f"<Design of {len(self)} points and {sum(map(len, self.outputs))} replications>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Design) and self._fields() == other._fields()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the design as JSON, replacing any file at that path."""
        fields = self._fields()
        fields["points"] = [[storable(plain(value)) for value in row] for row in fields["points"]]
        text = json.dumps({"format": _FORMAT, "version": _VERSION, **fields})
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
                return cls(stored["points"], stored["outputs"], prior, stored["names"])
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise ValueError(f"{path} is not a whole file from Design.save") from error
        raise ValueError(f"{path} is a design from a later version of gmrf: upgrade gmrf")

    def _fields(self) -> dict[str, Any]:
        return {
            "names": self.names,
            "points": self.points.tolist(),
            "outputs": [[None if math.isnan(y) else y for y in ys.tolist()] for ys in self.outputs],
            "prior": None if self.prior is None else priors.to_json(self.prior),
        }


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
