"""What depends on a matrix's pattern alone, and the numeric steps that reuse it."""

from typing import Any, Literal

import numpy as np
from scipy import sparse

from gmrf._types import Floats, Ints
from gmrf.linalg import _cholmod, inputs, memory, threads
from gmrf.linalg._panels import Panels, Tree
from gmrf.linalg.errors import NotPositiveDefiniteError

# With a unit diagonal, rounding moves the least eigenvalue by a few epsilons. Below this it cannot
# be told from zero.
_SINGULAR = 32 * np.finfo(np.float64).eps
# A diagonal that outweighs the rest of each row by this share keeps that eigenvalue above it.
_DOMINANCE = 1e-9
# BLAS threads cost more than they save until columns are long and there is plenty to do.
_THREADED_COLUMN, _THREADED_FLOPS = 500, 4e9

# CHOLMOD's working array is up to three times L, and is not asked for unbidden beyond this.
_MOST_SCRATCH = 128 << 20

_REMEDY = (
    "Try ordering='nesdis', which fills in least. For a search on a lattice, "
    "method='gmia-spectral' and method='auto' need no factor."
)
_metis = threads.Lock()


def _lower_triangle(n: int, rows: Ints, columns: Ints) -> Any:
    """Return the pattern of tril(A + A' + I), as a CSC array with sorted rows."""
    diagonal = np.arange(n)
    below = np.concatenate([np.maximum(rows, columns), diagonal])
    left = np.concatenate([np.minimum(rows, columns), diagonal])
    return sparse.csc_array((np.ones(len(below), dtype=bool), (below, left)), shape=(n, n))


def _arrays(compressed: Any) -> tuple[Ints, Ints]:
    return compressed.indptr.astype(np.int64), compressed.indices.astype(np.int64)


class Analysis:
    """An ordering, and the patterns of the permuted matrix and of its factor. It never changes.

    Step k eliminates the caller's row `order[k]`, and `step` is the inverse of that. The permuted
    matrix's lower triangle has the rows `row[start[k]:start[k + 1]]` in column k.
    """

    def __init__(
        self, n: int, rows: Ints, columns: Ints, ordering: str | Ints, postorder: bool = True
    ) -> None:
        pattern = _arrays(_lower_triangle(n, rows, columns))
        with _metis():
            symbolic = _cholmod.Symbolic(*pattern, ordering if n else "natural", postorder)
        self.n = n
        self.order, counts = symbolic.order.copy(), symbolic.counts
        self.entries = int(counts.sum())
        self.flops = float(np.square(counts, dtype=np.float64).sum())
        self._longest = int(counts.max(initial=0))
        self._require(0)
        self.suits_cholmod = 8 * symbolic.size <= _MOST_SCRATCH and not self._threaded()
        self._symbolic = symbolic if self.suits_cholmod else None
        self.step = np.empty(n, dtype=np.int64)
        self.step[self.order] = np.arange(n)
        lower = _lower_triangle(n, self.step[rows], self.step[columns])
        self.start, self.row = _arrays(lower)
        self.tree = Tree(self.order, counts, *_arrays(lower.tocsr()))
        self._places = self.tree.places(self.order, self.start, self.row)

    def coordinates(self) -> tuple[Ints, Ints]:
        """Return the caller's row and column of each entry of the triangle."""
        return self.order[self.row], np.repeat(self.order, np.diff(self.start))

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Analysis, (self.n, *self.coordinates(), self.order.copy(), False)

    def __deepcopy__(self, memo: object) -> "Analysis":
        return self

    def _require(self, scratch: int, spare: bool = False) -> None:
        doubles = (0 if spare else self.entries) + (scratch or 2 * self._longest**2)
        memory.require(8 * doubles, f"A factor with {self.entries:,} entries", _REMEDY)

    def _threaded(self) -> bool:
        return self.flops >= max(_THREADED_FLOPS, _THREADED_COLUMN * self.entries)

    def locate(self, rows: Ints, columns: Ints) -> Ints | None:
        """Return where `assemble` puts each entry, or None if one lies outside the pattern."""
        return _cholmod.locate(self.start, self.row, self.step[rows], self.step[columns])

    def assemble(self, slots: Ints, A: inputs.Matrix) -> Floats:
        """Return the values of the permuted lower triangle, if A is finite and symmetric."""
        values, fault = _cholmod.assemble(self.start, self.row, slots, A.data, A.tolerance)
        if fault is None:
            return values
        place, below, above = fault
        i = self.order[self.row[place]]
        j = self.order[np.searchsorted(self.start, place, side="right") - 1]
        if np.isfinite(below) and np.isfinite(above):
            raise ValueError(
                f"the matrix must be symmetric, but A[{i}, {j}] is {below} and A[{j}, {i}] is "
                f"{above}. Give both triangles; if they differ by rounding, give (A + A.T) / 2."
            )
        i, j, value = (j, i, above) if np.isfinite(below) else (i, j, below)
        raise ValueError(f"the matrix must be finite, but A[{i}, {j}] is {value}")

    def factorise(self, values: Floats, most_threads: int | None) -> Panels:
        """Return the factor, by the multifrontal method."""
        self._require(0, self.tree.spare is not None)
        count = _count(most_threads)
        with threads.limited(1):
            panels = self.tree.factorise(self.start, self._places, values, count)
        if not panels.pivots.min(initial=1) > 0:
            first = np.argmin(panels.pivots[self.order] > 0)
            raise NotPositiveDefiniteError(int(self.order[first]))
        return self._checked(panels, values)

    def factorise_by_cholmod(
        self, values: Floats, most_threads: int | None, scratch: Floats | None = None
    ) -> tuple[Panels, Floats]:
        """Return the factor, and the memory that CHOLMOD worked in, which may be lent again."""
        if self._symbolic is None:  # it is large, so it was not kept on the off chance
            pattern = _arrays(_lower_triangle(self.n, *self.coordinates()))
            self._symbolic = _cholmod.Symbolic(*pattern, self.order, False)
        symbolic = self._symbolic
        self._require(symbolic.workspace + (scratch is None) * symbolic.size)
        if scratch is None:
            scratch = np.empty(symbolic.size)
        with threads.limited(_count(most_threads) if self._threaded() else 1):
            serial = not threads.needs_openmp()
            failed = symbolic.factorise(self.start, self.row, values, scratch, serial)
        if failed is not None:
            raise NotPositiveDefiniteError(int(self.order[failed]))
        return self._checked(self.tree.pack(*symbolic.blocks, self.order, scratch), values), scratch

    def diagonal(self, values: Floats) -> Floats:
        """Return the diagonal of the triangle with these values, in the caller's order."""
        return values[self.start[self.step]]

    def _checked(self, panels: Panels, values: Floats) -> Panels:
        if not _cholmod.dominant(self.start, self.row, values, _DOMINANCE):
            require_nonsingular(panels, self.diagonal(values))
        return panels


def _count(most_threads: int | None) -> int:
    return min(most_threads or threads.allowed(), 1 << 16)


def require_nonsingular(panels: Panels, diagonal: Floats) -> None:
    """Refuse a matrix whose pivots are positive only by rounding, whatever its rows' scales.

    With H the matrix scaled to a unit diagonal, x = sqrt(diagonal) L'^-1 D^-1/2 z has |x|² of about
    trace H^-1, for half a solve. Only if that is huge does inverse iteration find the eigenvalue.
    """
    if not len(diagonal):
        return
    pivots, scale = panels.pivots, np.sqrt(diagonal)[:, None]
    with np.errstate(all="ignore"):
        x = 1 / np.sqrt(pivots)[:, None]
        x[::3] *= -0.7  # so that no symmetry of the matrix cancels the direction looked for
        panels.solve(x, False)
        x *= scale
        if np.square(x).sum() * _SINGULAR < 1e-3:
            return
        for _ in range(2):
            x *= scale / np.sqrt(np.square(x).sum())
            panels.solve(x, True)
            x *= scale
        if not np.sqrt(np.square(x).sum()) * _SINGULAR < 1:
            raise NotPositiveDefiniteError(int(np.argmin(pivots / diagonal)))


def invert(
    panels: Panels, most_threads: int | None, what: Literal["diagonal", "entries", "coordinates"]
) -> tuple[Any, ...]:
    """Return diag A^-1, then one triangle's entries and their rows and columns, as far as asked."""
    stored, longest_list = panels.pattern.stored, panels.pattern.longest_list
    # Coordinates are copied several times on the way to a symmetric CSC array.
    nbytes = {"diagonal": 0, "entries": 8, "coordinates": 80}[what] * stored
    memory.require(nbytes, "The selected inverse", "inverse_diagonal() needs far less.")
    memory.require(8 * longest_list**2, "The inverse's largest dense block", _REMEDY)
    count = _count(most_threads)
    with threads.limited(1):
        return panels.invert(count, what != "diagonal", what == "coordinates")
