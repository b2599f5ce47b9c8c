"""Points and tables that carry labels, such as those of pandas, which is not imported."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def labels_of(point: Any) -> list[Any] | None:
    """Return the labels of a Series, a named tuple or a NumPy record, or else None."""
    fields = getattr(point, "_fields", None) or getattr(
        getattr(point, "dtype", None), "names", None
    )
    if fields:
        return list(fields)
    return list(point.keys()) if getattr(point, "ndim", 0) == 1 and hasattr(point, "keys") else None


def table_of(given: Any) -> tuple[list[Any], list[tuple[Any, ...]]] | None:
    """Return the labels and rows of a data frame or a structured array, or else None."""
    if isinstance(given, np.ndarray):
        return (list(given.dtype.names), given.ravel().tolist()) if given.dtype.names else None
    if hasattr(given, "itertuples"):
        return list(given.columns), list(given.itertuples(index=False, name=None))
    if not hasattr(given, "columns"):
        return None
    labels = list(getattr(given, "column_names", given.columns))
    return labels, list(zip(*[np.asarray(given[each]).tolist() for each in labels], strict=True))


def arranged(values: Sequence[Any], labels: Sequence[Any], names: Sequence[str]) -> tuple[Any, ...]:
    """Return the values in the order of the names, less any that have other labels.

    Labels that do not contradict the order of the names, such as 0, 1, ..., leave it to position.
    """
    places = [_place(name, labels, names) for name in names]
    if None not in places:
        return tuple(values[place] for place in places if place is not None)
    in_order = all(place in (None, at) for at, place in enumerate(places))
    if in_order and (len(labels) == len(names) or set(places) == {None}):
        return tuple(values)
    raise ValueError(
        f"the labels {list(labels)} lack {names[places.index(None)]!r}: label the values "
        f"{list(names)}, in any order"
    )


def _place(name: str, labels: Sequence[Any], names: Sequence[str]) -> int | None:
    found = [at for at, label in enumerate(labels) if label == name] or [
        at
        for at, label in enumerate(labels)
        if label not in names and str(label).strip().casefold() == name.casefold()
    ]
    if len(found) > 1:
        raise ValueError(f"the label {name!r} comes twice in {list(labels)}: give it once")
    return found[0] if found else None
