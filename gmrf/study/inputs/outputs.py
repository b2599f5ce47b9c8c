"""What counts as a simulator's output: a finite real number."""

import math
import numbers
import reprlib
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from gmrf.data.summary import Summary
from gmrf.space.labels import names_of, table_of, values_of

# For each replication a float in the user's sign, or a dict of floats and None by name, or None.
# None is a failure.
Outputs = list[Any]


def read_outputs(given: Any) -> tuple[Outputs, str | None]:
    """Return one output or many as a list, and a description of the first that is no number."""
    bare = type(given) is np.ndarray and not given.dtype.names
    if not (bare or isinstance(given, (float, int, list))):  # the usual outputs have no labels
        if len(names := names_of(given)) > 1:
            return [None], f"several outputs, with the names {', '.join(map(repr, names))}"
        if (table := table_of(given)) is not None:
            given = np.array(table[1], dtype=object)
    if isinstance(given, np.ndarray):
        if given.ndim != 1 and given.size != max(given.shape, default=1):
            return [None], f"an array of shape {given.shape}"
        entries = (given if given.ndim == 1 else given.ravel()).tolist()
        if given.dtype.char == "d" and type(given) is np.ndarray and math.isfinite(sum(entries)):
            return entries, None
    elif isinstance(given, float) and math.isfinite(given):
        return [float(given)], None
    elif isinstance(given, str | bytes | Mapping | Set) or not np.iterable(given):
        entries = [given]
    else:
        entries = given if type(given) is list else values_of(given)
    outputs = [number(entry) for entry in entries]
    if None not in outputs:
        return outputs, None
    bad = entries[outputs.index(None)]
    return outputs, reprlib.repr(bad.item() if isinstance(bad, np.generic) else bad)


def stored_outputs(stored: Any) -> Any:
    """Return the outputs or the summary that came from a file, or raise ValueError or TypeError."""
    if type(stored) is dict:
        return Summary.from_json(stored)
    for each in stored:
        for output in each.values() if type(each) is dict else (each,):
            if output is not None and not math.isfinite(output):
                raise ValueError("an output that is not finite")
    return list(stored)


def is_real(entry: Any) -> bool:
    """Say whether this is one number, finite or not, or a missing one, and not text or a list."""
    return entry is None or isinstance(entry, numbers.Real) or number(entry) is not None


def number(entry: Any) -> float | None:
    """Return a finite real number as a float, and anything else as None."""
    if type(entry) is not float:
        if isinstance(entry, np.ndarray) and entry.size == 1:
            entry = np.nan if np.ma.is_masked(entry) else entry.item()
        if isinstance(entry, str | bytes | complex | np.complexfloating | np.ndarray):
            return None
        try:
            entry = float(entry)
        except (TypeError, ValueError, OverflowError):
            return None
    return entry if math.isfinite(entry) else None
