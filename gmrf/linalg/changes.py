"""A factored matrix's entries under changes of low rank, and the factor's way of following them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gmrf._types import Floats, Ints
from gmrf.linalg import memory
from gmrf.linalg._panels import Panels, Vectors
from gmrf.linalg.analysis import Analysis
from gmrf.linalg.tally import Tally

# A downdate that would magnify rounding errors by more than this is done by refactoring.
MOST_GROWTH = 1e4
# So is a change that may leave A[j, j] A^-1[j, j] above this, where only a factorisation can tell
# whether the matrix is still definite.
_NEARLY_SINGULAR = 1e10

Tallies = dict[tuple[int, int], Tally]  # by row and column, with the row not the less


class Change(NamedTuple):
    """Distinct entries of a lower triangle."""

    row: Ints
    col: Ints
    data: Floats


class Entries(NamedTuple):
    """A matrix: the values of an analysis's triangle, and exact sums that stand in for some."""

    analysis: Analysis
    values: Floats
    tallies: Tallies

    def diagonal(self, j: int) -> Tally:
        _, step, start, _ = self.analysis.arrays
        return self.tallies.get((j, j)) or Tally(self.values.item(start.item(step.item(j))))

    def places(self, rows: Ints, columns: Ints) -> Ints:
        slots = self.analysis.locate(rows, columns)
        assert slots is not None
        return slots // 2

    def plus(self, change: Change) -> Tallies:
        """Return the entries after a change, which must be in the pattern."""
        keys = zip(change.row.tolist(), change.col.tolist(), strict=True)
        before = self.values[self.places(change.row, change.col)].tolist()
        return {
            key: (self.tallies.get(key) or Tally(value)).plus(delta)
            for key, value, delta in zip(keys, before, change.data.tolist(), strict=True)
        }

    def settled(self, tallies: Tallies) -> "Entries":
        """Return a copy with these entries too, whose values are all current."""
        tallies, values = self.tallies | tallies, self.values.copy()
        rows, columns = np.array(list(tallies), dtype=np.int64).reshape(-1, 2).T
        values[self.places(rows, columns)] = [tally.value for tally in tallies.values()]
        return Entries(self.analysis, values, {key: t.settled() for key, t in tallies.items()})

    def widened(self, change: Change, ordering: str | Ints) -> "Entries":
        """Return the same matrix, on a pattern that holds the change."""
        if self.analysis.locate(change.row, change.col) is not None:
            return self
        rows, columns = self.analysis.coordinates()
        wider = np.concatenate([rows, change.row]), np.concatenate([columns, change.col])
        analysis = Analysis(self.analysis.n, *wider, ordering)
        entries = Entries(analysis, np.zeros(analysis.pattern.size), self.tallies)
        entries.values[entries.places(rows, columns)] = self.values
        return entries


def gram(W: sparse.csr_array, sign: int) -> Change:
    """Return the lower triangle of sign W'W."""
    pairs = min(np.square(np.diff(W.indptr), dtype=np.float64).sum(), float(W.shape[1]) ** 2)
    memory.require(100 * pairs, "W W'", "W must be sparse: each column joins all its rows.")
    used, columns = np.unique(W.indices, return_inverse=True)  # so that nothing here costs O(n)
    W = sparse.csr_array((W.data, columns, W.indptr), (W.shape[0], max(len(used), 1)))
    product = (W.T @ W).tocoo()
    if not (np.abs(product.data) < 1e300).all():
        raise ValueError("the entries of W W' must be under 1e300")
    lower = product.row >= product.col
    return Change(used[product.row[lower]], used[product.col[lower]], sign * product.data[lower])


def rows_of(panels: Panels, B: sparse.csr_array) -> Vectors:
    """Return a CSR array's rows, for the kernels."""
    return Vectors(panels.pattern, B.indptr.astype(np.int64), B.indices.astype(np.int64), B.data)


def _worth_refactoring(panels: Panels, changes: int) -> bool:
    # A factorisation, of half the inverse's work, runs ten times as many flops a second.
    tree = panels.pattern
    return changes > 1 and changes * tree.path_entries > tree.work / 50 + 50_000


def _accurate(g: float, entries: Iterable[tuple[Tally, float]]) -> bool:
    """Say whether to downdate, given 1 - w' A^-1 w and the diagonal of A and A^-1 on w."""
    return g * MOST_GROWTH > 1 and all(
        entry.value * MOST_GROWTH > entry.peak and entry.peak * variance < g * _NEARLY_SINGULAR
        for entry, variance in entries
    )


def follow_diagonal(panels: Panels, changes: dict[int, float], after: Tallies) -> Panels | None:
    """Return the updated panels, or None with nothing changed if refactoring is better."""
    order = list(changes)
    if len(order) > 1:
        if _worth_refactoring(panels, len(order)):
            return None
        panels = panels.copy()
        order.sort(key=changes.__getitem__, reverse=True)  # rises first keep it definite
    for j in order:
        delta = changes[j]
        if delta < 0:
            variance = panels.variance(j)
            if not _accurate(1 + delta * variance, [(after[j, j], variance)]):
                return None
        while delta and not panels.update(j, delta):
            panels = panels.copy()  # another thread is reading them
    return panels


def follow_rows(panels: Panels, W: sparse.csr_array, sign: int, after: Tallies) -> Panels | None:
    """The same for the change sign W'W. Each row must lie along one path of the tree."""
    count = W.shape[0]
    if _worth_refactoring(panels, count) or not rows_of(panels, W).cliques().all():
        return None
    if count > 1:
        panels = panels.copy()
    for first, end in zip(W.indptr[:-1].tolist(), W.indptr[1:].tolist(), strict=True):
        support, values = W.indices[first:end].astype(np.int64), W.data[first:end]
        w = Vectors(panels.pattern, np.array([0, end - first]), support, values)
        if sign < 0 or len(support) > 1:
            g = 1 + sign * panels.forms(w, w).item()
            there = ((after.get((j, j), Tally()), panels.variance(j)) for j in support.tolist())
            if not (_accurate(g, there) if sign < 0 else g < MOST_GROWTH**2):
                return None
        while len(support) and not panels.update_by(w, sign):
            panels = panels.copy()
    return panels
