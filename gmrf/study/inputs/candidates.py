"""The option `candidates`: the only settings that may be simulated."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gmrf.space.alerts import warn
from gmrf.space.labels import arranged, is_table, rows_of
from gmrf.space.lattice import Point
from gmrf.space.space import Space

MOST_CANDIDATES = 100_000
_SHOWN = 3  # rows that a message names


def read_candidates(space: Space, given: Any) -> list[Point]:
    """Return the distinct candidates that meet the constraints, sorted, and warn of the others."""
    if isinstance(given, str | bytes) or not (is_table(given) or np.iterable(given)):
        raise TypeError(f"candidates is a list of settings, or a table of them, not {given!r}")
    rows = rows_of(given, space.variables) if _has_columns(given) else [(None, x) for x in given]
    if not 0 < len(rows) <= MOST_CANDIDATES:
        raise ValueError(f"candidates takes 1 to {MOST_CANDIDATES:,} settings, not {len(rows):,}")
    first: dict[Point, int] = {}
    faults, repeats = [], []
    for number, (labels, x) in enumerate(rows, 1):
        x = arranged(x, labels, space.variables) if labels else x
        try:
            point = space.point(x)
        except ValueError as error:
            faults.append(f"number {number:,}: {error}")
            continue
        if first.setdefault(point, number) != number:
            repeats.append(f"number {number:,} repeats {first[point]:,} ({space.describe(point)})")
    if faults:
        raise ValueError(
            f"{len(faults):,} of the {len(rows):,} candidates are outside the bounds: correct or "
            f"remove them, or widen the bounds. Counted from 1, {_some(faults)}"
        )
    allowed = space.domain().contains(np.array(list(first)))
    barred = [point for point, kept in zip(first, allowed, strict=True) if not kept]
    if len(barred) == len(first):
        raise ValueError("none of the candidates meets the constraint")
    if repeats:
        warn(f"Each candidate counts once. Counted from 1, {_some(repeats)}.")
    if barred:
        named = [f"number {first[point]:,} ({space.describe(point)})" for point in barred]
        warn(f"Candidates that break the constraint are left out. Counted from 1, {_some(named)}.")
    return sorted(first.keys() - barred)


def _has_columns(given: Any) -> bool:
    return is_table(given) or isinstance(given, Mapping)


def _some(remarks: Sequence[str]) -> str:
    more = len(remarks) - _SHOWN
    return "; ".join([*remarks[:_SHOWN], *[f"and {more:,} more"] * (more > 0)])
