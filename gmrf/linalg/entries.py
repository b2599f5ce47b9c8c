"""Chosen entries of an inverse, and quadratic forms in it, each by the cheapest exact route.

Where the factor's pattern joins the indices, one selected inverse serves them all. Elsewhere each
costs a solve along the paths of the elimination tree.
"""

from typing import Any

import numpy as np

from gmrf._types import Bools, Floats, Ints
from gmrf.linalg._panels import Panels, Vectors
from gmrf.linalg.analysis import invert

_MOST_LOOKED_UP = 64  # a vector of k entries takes k² look-ups, so a longer one is solved for


def at_pairs(panels: Panels, rows: Ints, columns: Ints, threads: int | None) -> Floats:
    """Return A^-1[rows, columns]."""
    tree, out = panels.pattern, np.empty(len(rows))
    both = np.column_stack([rows, columns]).ravel()
    pairs = Vectors(tree, np.arange(0, len(both) + 1, 2), both, np.ones(len(both)))
    inside = _worth_inverting(panels, pairs.cliques())

    def units(chosen: Bools) -> list[Vectors]:
        start, ones = np.arange(chosen.sum() + 1), np.ones(chosen.sum())
        return [Vectors(tree, start, side[chosen], ones) for side in (rows, columns)]

    if inside.any():
        out[inside] = tree.look_up(*invert(panels, threads, "entries")[:2], *units(inside))
    left = ~inside
    for own, other in [(columns, rows), (rows, columns)]:  # an index in many pairs gets its column
        where = np.flatnonzero(left)
        where = where[np.argsort(own[where], kind="stable")]
        indices, first, counts = np.unique(own[where], return_index=True, return_counts=True)
        for k in np.flatnonzero(counts * 2 * tree.path_entries > tree.stored + 20_000):
            group = where[first[k] : first[k] + counts[k]]
            out[group], left[group] = panels.column(indices[k])[other[group]], False
    if left.any():
        out[left] = panels.forms(*units(left))
    return out


def quadratic_forms(panels: Panels, B: Any, threads: int | None) -> Floats:
    """Return diag(B A^-1 B'), for a CSR array."""
    tree, out = panels.pattern, np.empty(B.shape[0])
    short = np.diff(B.indptr) <= _MOST_LOOKED_UP
    inside = _worth_inverting(panels, short & rows_of(panels, B).cliques())
    if inside.any():
        rows = rows_of(panels, B[np.flatnonzero(inside)])
        diagonal, entries, *_ = invert(panels, threads, "entries")
        out[inside] = tree.look_up(diagonal, entries, rows, rows)
    if not inside.all():
        rows = rows_of(panels, B[np.flatnonzero(~inside)])
        out[~inside] = panels.forms(rows, rows)
    return np.maximum(out, 0)


def rows_of(panels: Panels, B: Any) -> Vectors:
    """Return a CSR array's rows, for the kernels."""
    return Vectors(panels.pattern, B.indptr.astype(np.int64), B.indices.astype(np.int64), B.data)


def _worth_inverting(panels: Panels, inside: Bools) -> Bools:
    """Return `inside`, or none of it if so few are quicker along their paths."""
    tree = panels.pattern
    return inside & (inside.sum() * tree.path_entries > tree.work / 20)
