"""What depends on a matrix's pattern alone, and the numeric steps that reuse it."""

from typing import Any

import numpy as np
from scipy import sparse

from gmrf._types import Floats, Ints
from gmrf.linalg import _cholmod, inputs, memory, threads
from gmrf.linalg._panels import Panels, Tree
from gmrf.linalg.errors import NotPositiveDefiniteError

# With a unit diagonal, rounding moves the least eigenvalue by a few epsilons. Below this it cannot
# be told from zero.
_SINGULAR = 32 * np.finfo(np.float64).eps
# BLAS threads cost more than they save until columns are long and there is plenty to do.
_THREADED_COLUMN, _THREADED_FLOPS = 500, 4e9

_REMEDY = (
    "Try ordering='nesdis', which fills in least. For a search on a lattice, "
    "method='gmia-spectral' and method='two-scale' need no factor."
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
            self._symbolic = _cholmod.Symbolic(*pattern, ordering if n else "natural", postorder)
        self.n = n
        self.order = self._symbolic.order
        counts = self._symbolic.counts
        self.entries = int(counts.sum())
        self.flops = float(np.square(counts, dtype=np.float64).sum())
        self._require(scratch=True)
        self.step = np.empty(n, dtype=np.int64)
        self.step[self.order] = np.arange(n)
        lower = _lower_triangle(n, self.step[rows], self.step[columns])
        self.start, self.row = _arrays(lower)
        self.tree = Tree(self.order, counts, *_arrays(lower.tocsr()))

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        columns = np.repeat(self.order, np.diff(self.start))
        return Analysis, (self.n, self.order[self.row], columns, self.order.copy(), False)

    def __deepcopy__(self, memo: object) -> "Analysis":
        return self

    def _require(self, scratch: bool) -> None:
        doubles = self.entries + self._symbolic.workspace + scratch * self._symbolic.size
        memory.require(8 * doubles, f"A factor with {self.entries:,} entries", _REMEDY)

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

    def factorise(
        self, values: Floats, most_threads: int | None, scratch: Floats | None = None
    ) -> tuple[Panels, Floats]:
        """Return the factor, and the memory that CHOLMOD worked in, which may be lent again."""
        self._require(scratch=scratch is None)
        if scratch is None:
            scratch = np.empty(self._symbolic.size)
        if self.flops < max(_THREADED_FLOPS, _THREADED_COLUMN * self.entries):
            most_threads = 1
        with threads.limited(most_threads or threads.allowed()):
            serial = not threads.needs_openmp()
            failed = self._symbolic.factorise(self.start, self.row, values, scratch, serial)
        if failed is not None:
            raise NotPositiveDefiniteError(int(self.order[failed]))
        panels = self.tree.pack(*self._symbolic.blocks, self.order, scratch)
        require_nonsingular(panels, values[self.start[self.step]])
        return panels, scratch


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


def invert(panels: Panels, most_threads: int | None, whole: bool) -> tuple[Any, ...]:
    """Return diag A^-1 and, if `whole`, the entries, rows and columns of one triangle."""
    stored, longest_list = panels.pattern.stored, panels.pattern.longest_list
    if whole:  # the triangle, and the copies made on the way to a symmetric CSC array
        memory.require(80 * stored, "The selected inverse", "inverse_diagonal() needs far less.")
    memory.require(8 * longest_list**2, "The inverse's largest dense block", _REMEDY)
    count = min(most_threads or threads.allowed(), 1 << 16)
    with threads.limited(1):
        return panels.invert(count, whole)
