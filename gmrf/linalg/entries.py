"""Chosen entries of an inverse, and quadratic forms in it, each by the cheapest exact route.

Where the factor's pattern joins the indices, one selected inverse serves them all. Elsewhere each
costs a solve along the paths of the elimination tree.
"""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.linalg import _cholmod
from gmrf.linalg._panels import Panels, Vectors
from gmrf.linalg.analysis import Analysis, invert
from gmrf.linalg.changes import Entries, rows_of
from gmrf.linalg.inputs import BOTH, Layout

_MOST_LOOKED_UP = 64  # a vector of k entries takes k² look-ups, so a longer one is solved for
_DISSECTION = 30  # what a new factor costs for each entry of A, in entries of L read along a path


class Inverse(NamedTuple):
    """A matrix and its factor, which must not change while this is in use."""

    matrix: Entries
    panels: Panels
    threads: int | None

    def at_layout(self, layout: Layout) -> Floats:
        """Return A^-1 at all of a layout's entries."""
        if (slots := self._slots(layout._replace(triangle=BOTH))) is None:
            return self.at_pairs(*layout.coordinates())
        return _cholmod.read_at(invert(self.panels, self.threads, "values")[1], slots)

    def trace(self, layout: Layout, data: Floats) -> float:
        """Return tr(A^-1 B), where B has these entries."""
        if (slots := self._slots(layout)) is None:
            rows, columns = (side[data != 0] for side in layout.coordinates())
            with np.errstate(invalid="ignore"):
                total = float((data[data != 0] * self.at_pairs(rows, columns)).sum())
        else:
            total = _cholmod.weigh_at(invert(self.panels, self.threads, "values")[1], slots, data)
        if not math.isfinite(total) and not np.isfinite(data).all():
            raise ValueError("B must be finite, but it has NaN or infinity")
        return total

    def at_pairs(self, rows: Ints, columns: Ints) -> Floats:
        """Return A^-1[rows, columns]."""
        tree, out = self.panels.pattern, np.empty(len(rows))
        both = np.column_stack([rows, columns]).ravel()
        pairs = Vectors(tree, np.arange(0, len(both) + 1, 2), both, np.ones(len(both)))
        inside = pairs.cliques()
        inside &= self._worth_inverting(inside.sum())
        if inside.any():
            inverse = invert(self.panels, self.threads, "entries")
            units = _units(self.panels, inside, rows, columns)
            out[inside] = tree.look_up(inverse[0], inverse[1], *units)
        if not inside.all():
            rows, columns = rows[~inside], columns[~inside]
            solves = min(len(np.unique(rows)), len(np.unique(columns)))
            out[~inside] = _solve_for_pairs(self._shallow(solves), rows, columns)
        return out

    def quadratic_forms(self, B: Any) -> Floats:
        """Return diag(B A^-1 B'), for a CSR array."""
        panels, out = self.panels, np.empty(B.shape[0])
        inside = (np.diff(B.indptr) <= _MOST_LOOKED_UP) & rows_of(panels, B).cliques()
        inside &= self._worth_inverting(inside.sum())
        if inside.any():
            rows = rows_of(panels, B[np.flatnonzero(inside)])
            diagonal, entries = invert(panels, self.threads, "entries")
            out[inside] = panels.pattern.look_up(diagonal, entries, rows, rows)
        if not inside.all():
            panels = self._shallow(len(out) - inside.sum())
            rows = rows_of(panels, B[np.flatnonzero(~inside)])
            out[~inside] = panels.forms(rows, rows)
        return np.maximum(out, 0)

    def _slots(self, layout: Layout) -> Any:
        """Return where the entries are in A's pattern, or None if they are better found singly."""
        worth = self._worth_inverting(len(layout.second))
        return self.matrix.analysis.slots(layout) if worth else None

    def _worth_inverting(self, count: int) -> bool:
        tree = self.panels.pattern
        return int(count) * tree.path_entries > tree.work / 20

    def _shallow(self, solves: int) -> Panels:
        """Return a factor for so many solves along paths.

        The paths of a chain or a band are as long as the matrix. Nested dissection makes them
        logarithmic, so past a few dozen solves it pays to factor again in that order.
        """
        tree, old = self.panels.pattern, self.matrix.analysis
        dissected = 2 * tree.longest_list**2 * math.log2(old.n)
        dear = int(solves) * tree.path_entries > _DISSECTION * old.pattern.size + 10 * tree.stored
        if dear and tree.path_entries > 10 * dissected:
            rows, columns = old.coordinates()
            # A row is in the separator of each cut between itself and its first neighbour. The
            # cuts halve a postorder again and again, so the highest bit that differs is the first.
            position, level = tree.postorder(), np.zeros(old.n, dtype=np.int32)
            np.maximum.at(level, rows, np.frexp(position[rows] ^ position[columns])[1])
            # With no room for it, or on the edge of singularity, the long paths will do.
            with suppress(MemoryError, np.linalg.LinAlgError):
                new = Analysis(old.n, rows, columns, np.lexsort((position, level)))
                values = np.empty(new.pattern.size)
                values[new.locate(rows, columns) // 2] = self.matrix.settled({}).values
                return new.factorise(values, self.threads)
        return self.panels


def _units(panels: Panels, chosen: Any, rows: Ints, columns: Ints) -> tuple[Vectors, Vectors]:
    rows, columns = rows[chosen], columns[chosen]
    tree, start, ones = panels.pattern, np.arange(len(rows) + 1), np.ones(len(rows))
    return Vectors(tree, start, rows, ones), Vectors(tree, start, columns, ones)


def _solve_for_pairs(panels: Panels, rows: Ints, columns: Ints) -> Floats:
    tree, out, left = panels.pattern, np.empty(len(rows)), np.ones(len(rows), dtype=bool)
    for own, other in [(columns, rows), (rows, columns)]:  # an index in many pairs gets its column
        where = np.flatnonzero(left)
        where = where[np.argsort(own[where], kind="stable")]
        indices, first, counts = np.unique(own[where], return_index=True, return_counts=True)
        for k in np.flatnonzero(counts * 2 * tree.path_entries > tree.stored + 20_000):
            group = where[first[k] : first[k] + counts[k]]
            out[group], left[group] = panels.column(indices[k])[other[group]], False
    if len(where := where[left[where]]):  # by rows, so that neighbouring paths are in the cache
        out[where] = panels.forms(*_units(panels, where, rows, columns))
    return out
