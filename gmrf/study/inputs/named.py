"""Outputs that have names: a mapping, a named tuple or a row, or a list or table of these.

Workers import this, so it imports little.
"""

import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from gmrf.space.labels import fields_of, values_of
from gmrf.space.names import BARE
from gmrf.study.inputs.outputs import Outputs, is_real, number, read_outputs

_SHOWN = 20  # outputs in a message


def read_named(given: Any, needed: Sequence[str], count: int = 1) -> tuple[Outputs, str | None]:
    """Return a dict for each replication, and what is wrong with the first that lacks a number.

    Only the `needed` outputs must be numbers. `count` is how many replications are expected.
    """
    rows = _rows(given, needed, count)
    if isinstance(rows, str):
        return [None], rows
    outputs, problem = [], None
    for row in rows:
        numbers = {name: number(v) for name, v in row.items() if type(v) is float or is_real(v)}
        outputs.append(numbers or None)
        for name in needed:
            if numbers.get(name) is None:
                problem = problem or _problem(row, name)
    return outputs, problem


def _rows(given: Any, needed: Sequence[str], count: int) -> list[dict[str, Any]] | str:
    """Return the replications, or what is wrong with their form."""
    fields = fields_of(given)
    if fields is None:
        many = np.iterable(given) and not isinstance(given, str | bytes)
        entries = values_of(given) if many else [0]
        rows = [{} if each is None else fields_of(each) for each in entries]
        if None not in rows:
            return [row for row in rows if row is not None]
        if set(needed) == {BARE}:
            return [{BARE: output} for output in read_outputs(given)[0]]
        example = ", ".join(f"{name!r}: ..." for name in dict.fromkeys(needed))
        return f"{reprlib.repr(given)}, where outputs with names are needed, as in {{{example}}}"
    columns = {name: each for name, v in fields.items() if (each := _column(v)) is not None}
    if not columns:
        return [fields]
    lengths = {name: len(columns[name]) for name in needed if name in columns}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{length} of {name!r}" for name, length in lengths.items())
        return f"outputs of unequal lengths: {listed}"
    if not lengths and all(len(column) != count for column in columns.values()):
        return [fields]
    count = next(iter(lengths.values()), count)
    columns = {name: column for name, column in columns.items() if len(column) == count}
    # A single number, such as a cost that is known, holds for each replication.
    return [fields | {name: column[i] for name, column in columns.items()} for i in range(count)]


def _column(value: Any) -> list[Any] | None:
    if type(value) is float:
        return None
    if isinstance(value, list | tuple) or hasattr(value, "to_pylist"):
        return values_of(value)
    shape = getattr(value, "shape", ())
    if len(shape) == 0 or sum(side != 1 for side in shape) > 1:
        return None
    return values_of(np.asanyarray(value).ravel().tolist())


def _problem(row: dict[str, Any], name: str) -> str:
    others = [f"{key}={_shown(value)}" for key, value in row.items() if key != name]
    listed = ", ".join(others[:_SHOWN]) + (", ..." if len(others) > _SHOWN else "")
    if name not in row:
        return f"no output {name!r}" + (f", only {listed}" if others else ", nor any other")
    problem = f"{name}={_shown(row[name])}, which is not a finite number"
    return problem + (f" (beside {listed})" if others else "")


def _shown(value: Any) -> str:
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)
