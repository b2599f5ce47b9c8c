"""What counts as a simulator's output: a finite real number."""

import math
import reprlib
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

Outputs = list[float | None]  # in the user's sign; None is a replication that failed


def read_outputs(given: Any) -> tuple[Outputs, str | None]:
    """Return one output or many as a list, and a description of the first that is no number."""
    if type(given) is not float and hasattr(given, "columns"):
        given = np.asarray(given)  # a data frame iterates over its labels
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
        entries = list(given)
    outputs = [_number(entry) for entry in entries]
    if None not in outputs:
        return outputs, None
    bad = entries[outputs.index(None)]
    return outputs, reprlib.repr(bad.item() if isinstance(bad, np.generic) else bad)


def _number(entry: Any) -> float | None:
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
