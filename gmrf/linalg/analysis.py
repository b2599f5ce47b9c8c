"""What depends on a matrix's pattern alone, and the numeric steps that reuse it."""

from functools import cached_property
from typing import Any, Literal

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.linalg import _cholmod, memory, threads
from gmrf.linalg._panels import Panels, Tree
from gmrf.linalg.errors import NotPositiveDefiniteError
from gmrf.linalg.inputs import Layout
from gmrf.linalg.ordering import analysed

# With a unit diagonal, rounding moves the least eigenvalue by a few epsilons. Below this it cannot
# be told from zero.
SINGULAR = 32 * float(np.finfo(np.float64).eps)
# BLAS threads cost more than they save until columns are long and there is plenty to do.
_THREADED_COLUMN, _THREADED_FLOPS = 500, 4e9
# A tree of less work than this needs no BLAS, no second thread and little memory.
_SMALL = 1e7
_REMEMBERED = 4  # layouts whose slots are kept, as for the terms of a gradient

_REMEDY = (
    "Try ordering='nesdis', which fills in least. For a search on a lattice, "
    "method='gmia-spectral' and method='auto' need no factor."
)


class Analysis:
    """An ordering, and the patterns of the permuted matrix and of its factor. It never changes.

    It is of the entries at `rows` and `columns`, or of a `Layout`'s with `Analysis.of`.
    """

    _located: tuple[tuple[Layout, Any], ...] = ()

    def __init__(
        self, n: int, rows: Ints, columns: Ints, ordering: str | Ints, postorder: bool = True
    ) -> None:
        self._build(Layout(n, "coo", rows, columns).checked(), ordering, postorder)

    @classmethod
    def of(cls, layout: Layout, ordering: str | Ints) -> "Analysis":
        """Return the analysis of a checked layout."""
        self = cls.__new__(cls)
        self._build(layout, ordering, True)
        return self

    def _build(self, layout: Layout, ordering: str | Ints, postorder: bool) -> None:
        self.pattern = pattern = analysed(layout, ordering, postorder)
        self.n, self.entries, self.flops = layout.n, pattern.entries, pattern.flops
        if self.flops > _SMALL:
            self._require(0)
        self.tree = Tree(pattern)

    @cached_property
    def arrays(self) -> tuple[Any, Any, Ints, Any]:
        """The pattern's `order`, `step`, `start` and `row`, as csrc/pattern.h describes them."""
        return self.pattern.arrays()

    def coordinates(self) -> tuple[Ints, Ints]:
        """Return the caller's row and column of each entry of the triangle."""
        order, _, start, row = self.arrays
        return order[row], np.repeat(order, np.diff(start))

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Analysis, (self.n, *self.coordinates(), self.arrays[0].copy(), False)

    def __deepcopy__(self, memo: object) -> "Analysis":
        return self

    def _require(self, scratch: int, spare: bool = False) -> None:
        doubles = (0 if spare else self.entries) + (scratch or 2 * self.pattern.longest**2)
        memory.require(8 * doubles, f"A factor with {self.entries:,} entries", _REMEDY)

    def locate(self, rows: Ints, columns: Ints) -> Any:
        """Return each entry's slot (csrc/assemble.h), or None if one lies outside the pattern."""
        return self.pattern.slots(Layout(self.n, "coo", rows, columns).checked())

    def slots(self, layout: Layout) -> Any:
        """The same for a layout that is likely to come again."""
        for known, slots in self._located:
            if known.same(layout):
                return slots
        known = layout.checked()
        slots = self.pattern.slots(known)
        self._located = ((known, slots), *self._located[: _REMEMBERED - 1])
        return slots

    def factorise(self, values: Floats, most_threads: int | None) -> Panels:
        """Return the factor, by the multifrontal method."""
        if self.tree.work < _SMALL:
            return self.checked(self.tree.factorise(values, 1), values)
        self._require(0, self.tree.spare is not None)
        count = _count(most_threads)
        with threads.limited(1):
            return self.checked(self.tree.factorise(values, count), values)

    @cached_property
    def _supernodes(self) -> _cholmod.Supernodes:
        _, _, start, row = self.arrays
        return _cholmod.Supernodes(start, row.astype(np.int64))

    def factorise_by_cholmod(
        self, values: Floats, most_threads: int | None, scratch: Floats | None = None
    ) -> tuple[Panels, Floats]:
        """Return the factor, and the memory that CHOLMOD worked in, which may be lent again."""
        supernodes = self._supernodes
        self._require(supernodes.workspace + (scratch is None) * supernodes.size)
        if scratch is None:
            scratch = np.empty(supernodes.size)
        threaded = self.flops >= max(_THREADED_FLOPS, _THREADED_COLUMN * self.entries)
        with threads.limited(_count(most_threads) if threaded else 1):
            failed = supernodes.factorise(values, scratch, not threads.needs_openmp())
        if failed is not None:
            raise NotPositiveDefiniteError(int(self.arrays[0][failed]))
        return self.checked(self.tree.pack(*supernodes.blocks, scratch), values), scratch

    def diagonal_places(self) -> Ints:
        """Return where the values have the diagonal, in the caller's order."""
        _, step, start, _ = self.arrays
        return start[step]

    def checked(self, panels: Panels, values: Floats) -> Panels:
        """Return the factor of these values, if its pivots are positive by more than rounding."""
        failed, trace = panels.doubt(values)
        if failed >= 0:
            raise NotPositiveDefiniteError(failed)
        if not trace * SINGULAR < 1e-3:
            _require_nonsingular(panels, values[self.diagonal_places()])
        return panels


def _count(most_threads: int | None) -> int:
    return min(most_threads or threads.allowed(), 1 << 16)


def _require_nonsingular(panels: Panels, diagonal: Floats) -> None:
    """Find the least eigenvalue of the matrix scaled to a unit diagonal, by inverse iteration.

    It starts from the vector of `scaled_draw`, in csrc/definite.c.
    """
    pivots, scale = panels.pivots, np.sqrt(diagonal)[:, None]
    with np.errstate(all="ignore"):
        x = 1 / np.sqrt(pivots)[:, None]
        x[::3] *= -0.7
        panels.solve(x, False)
        x *= scale
        for _ in range(2):
            x *= scale / np.sqrt(np.square(x).sum())
            panels.solve(x, True)
            x *= scale
        if not np.sqrt(np.square(x).sum()) * SINGULAR < 1:
            raise NotPositiveDefiniteError(int(np.argmin(pivots / diagonal)))


def invert(
    panels: Panels,
    most_threads: int | None,
    what: Literal["diagonal", "values", "entries", "coordinates"],
) -> list[Any]:
    """Return diag A^-1, and then what is asked for.

    That is the values on the pattern of A, the entries on that of L, or those and their rows and
    columns.
    """
    tree = panels.pattern
    if tree.work < _SMALL:
        return panels.invert(1, what)
    # Coordinates are copied several times on the way to a symmetric CSC array.
    nbytes = {"entries": 8, "coordinates": 80}.get(what, 0) * tree.stored
    memory.require(nbytes, "The selected inverse", "inverse_diagonal() needs far less.")
    memory.require(8 * tree.longest_list**2, "The inverse's largest dense block", _REMEDY)
    count = _count(most_threads)
    with threads.limited(1):
        return panels.invert(count, what)
