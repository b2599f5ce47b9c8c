"""What users pass, told apart in one place: a table, a record with labels, or plain values.

Tables are those of pandas, Arrow and Polars, none of which is imported, and structured arrays. A
label that is text is a name. Labels such as 0, 1, ... or dates only count or order the values.
"""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np


def is_table(given: Any) -> bool:
    """Say whether this has columns. Its type is asked, since a field may be called anything."""
    if isinstance(given, np.ndarray):
        return bool(given.dtype.names and given.ndim)
    kind = type(given)
    return hasattr(kind, "columns") and hasattr(kind, "__len__") and not issubclass(kind, tuple)


def table_of(given: Any, wanted: Collection[str] = ()) -> tuple[list[Any], list[Any]] | None:
    """Return the labels and rows of a table, with its index if that is `wanted`, or else None."""
    if not is_table(given):
        return None
    if isinstance(given, np.ndarray):
        labels = list(given.dtype.names or ())
        rows: Any = given.ravel().tolist()
    elif hasattr(type(given), "itertuples"):
        if set(given.index.names) & set(wanted) - set(given.columns):  # as after a groupby
            given = given.reset_index()
        labels, rows = list(given.columns), given.itertuples(index=False, name=None)
    else:
        labels = list(getattr(given, "column_names", given.columns))
        rows = zip(*[values_of(given[each]) for each in labels], strict=True)
    return labels, list(map(values_of, rows))


def record_of(given: Any) -> tuple[list[Any], list[Any]] | None:
    """Return the labels and values of a mapping, dataclass, named tuple, record or Series."""
    kind = type(given)
    if isinstance(given, Mapping):
        return list(given), values_of(given.values())
    if dataclasses.is_dataclass(kind):
        labels = [field.name for field in dataclasses.fields(kind)]
        return labels, values_of([getattr(given, label) for label in labels])
    if isinstance(given, tuple) and hasattr(kind, "_fields"):
        return list(kind._fields), values_of(given)  # type: ignore[attr-defined]
    if isinstance(given, np.void | np.ndarray) and given.dtype.names and not given.ndim:
        return list(given.dtype.names), values_of(given.tolist())
    if hasattr(kind, "keys") and getattr(given, "ndim", 0) == 1:
        return list(given.keys()), values_of(given)
    return None


def values_of(given: Any) -> list[Any]:
    """Return the entries of anything that has them, with None for each that pandas calls NA."""
    entries = given.to_pylist() if hasattr(type(given), "to_pylist") else given
    return [None if type(each).__name__ == "NAType" else each for each in entries]


def names_of(given: Any) -> list[str]:
    """Return the distinct names among the labels of a table or a record. Anything else has none."""
    labels, _ = table_of(given) or record_of(given) or ([], [])
    return list(dict.fromkeys(map(str, filter(is_name, labels))))


def is_name(label: Any) -> bool:
    """Say whether a label is text, or has some in it as those of a MultiIndex may."""
    if isinstance(label, tuple):
        return any(map(is_name, label))
    return isinstance(label, str) and not label.isdecimal()


def fields_of(given: Any) -> dict[str, Any] | None:
    """Return a record's values or a table's columns by name, or None if it is plain values."""
    if (table := table_of(given)) is not None:
        labels, values = table[0], [[row[at] for row in table[1]] for at in range(len(table[0]))]
    elif (record := record_of(given)) is not None:
        labels, values = record
        if not (isinstance(given, Mapping) or any(isinstance(label, str) for label in labels)):
            return None
    else:
        return None
    fields = dict(zip(map(str, labels), values, strict=True))
    if len(fields) < len(labels):
        raise ValueError(f"a label comes twice in {labels}: give each output once")
    return fields


def rows_of(points: Any, wanted: Collection[str] = ()) -> list[Any]:
    """Return each point's labels, or None, and its values: from a table, columns or a list."""
    if isinstance(points, Mapping) and all(np.ndim(each) == 1 for each in points.values()):
        if len(set(map(len, points.values()))) > 1:
            raise ValueError(f"the columns {list(points)} are of unequal lengths")
        return [(list(points), row) for row in zip(*map(values_of, points.values()), strict=True)]
    if (table := table_of(points, wanted)) is not None:
        return [(table[0], row) for row in table[1]]
    return [record_of(x) or (None, x) for x in points]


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
