"""The Cholesky factor of a sparse symmetric positive definite matrix."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gmrf._types import Floats, Ints
from gmrf.linalg import inputs, memory
from gmrf.linalg._panels import LEAST_BLOCK, Panels
from gmrf.linalg.analysis import Analysis, invert
from gmrf.linalg.tally import Tally
from gmrf.linalg.threads import Lock

# A downdate that would magnify rounding errors by more than this is done by refactoring.
MOST_GROWTH = 1e4
# So is one that leaves A[j, j] A^-1[j, j] above this, where only a factorisation can tell
# whether the matrix is still definite.
_NEARLY_SINGULAR = 1e10
_FORMAT = 1  # of a pickle, which holds the panels: it changes whenever csrc/tree.c's layout does


def cholesky(A: Any, ordering: str | ArrayLike = "auto", *, threads: int | None = None) -> "Factor":
    """Factor a sparse symmetric positive definite matrix, given with both triangles.

    `ordering` is "auto", "amd", "nesdis", "natural", or the rows in the order of elimination.
    `threads` is the most threads that the factor's methods use. By default that is the number
    of processors, or fewer if BLAS is held to fewer.

    Raises NotPositiveDefiniteError, or ValueError or TypeError for a matrix that is not square,
    symmetric, real and finite, or MemoryError for a factor that cannot fit.
    """
    return Factor(A, ordering, threads=threads)


class Factor:
    """A factored matrix A, made by `cholesky`. A call that fails leaves it as it was.

    Any number of threads may use one factor. It can be pickled and copied.
    """

    def __init__(
        self, A: Any, ordering: str | ArrayLike = "auto", *, threads: int | None = None
    ) -> None:
        matrix = inputs.matrix(A)
        self._n = matrix.layout.n
        self._ordering = inputs.ordering(ordering, self._n)
        self._threads = None if threads is None else inputs.count(threads, "threads", 1)
        self._writing = Lock()  # readers need none: they take `_panels` once
        self._version = 0  # counts the changes to A
        self._scratch: Floats | None = None
        rows, columns = matrix.layout.coordinates()
        analysis = Analysis(self._n, rows, columns, self._ordering)
        self._load(matrix, analysis, matrix.layout.copy(), analysis.locate(rows, columns))
        self._scratch = None  # it is larger than the factor, so only those who refactor keep it

    def _load(
        self, A: inputs.Matrix, analysis: Analysis, layout: inputs.Layout, slots: Any
    ) -> None:
        values = analysis.assemble(slots, A)
        lent = self._scratch if self._scratch is not None and analysis is self._analysis else None
        self._panels, self._scratch = analysis.factorise(values, self._threads, lent)
        self._analysis: Analysis = analysis
        self._layout, self._slots, self._values = layout, slots, values
        self._diagonal: dict[int, Tally] = {}  # the entries that have been updated since
        self._version += 1

    @property
    def shape(self) -> tuple[int, int]:
        return self._n, self._n

    @property
    def nnz(self) -> int:
        """The number of entries in the triangular factor, its diagonal included."""
        return self._analysis.entries

    @property
    def permutation(self) -> Ints:
        """The rows in the order of elimination, which `cholesky` accepts as an `ordering`."""
        return self._analysis.order.copy()

    def __repr__(self) -> str:
        return f"<Factor of a {self._n} x {self._n} matrix, with {self.nnz} entries>"

    def solve(self, b: Any) -> Floats:
        """Return A^-1 b as a dense array, for a vector or for a dense or sparse matrix."""
        x = inputs.right_hand_sides(b, self._n)
        _sweep(self._panels, x if x.ndim == 2 else x[:, None], forward=True)
        return x

    def logdet(self) -> float:
        """Return the logarithm of A's determinant."""
        with self._writing():
            return float(np.log(self._panels.pivots).sum())

    def sample(self, size: int | None = None, *, rng: Any = None) -> Floats:
        """Return `size` draws from N(0, A^-1), a row each; or one draw, if there is no size."""
        count = 1 if size is None else inputs.count(size, "size", 0)
        memory.require(16 * count * self._n, "The sample", "Draw fewer at a time.")
        draws = np.random.default_rng(rng).standard_normal((count, self._n))
        with self._writing():  # the pivots and the panels must be of one matrix
            x = np.divide(draws.T, np.sqrt(self._panels.pivots)[:, None], order="C")
            _sweep(self._panels, x, forward=False)
        draws[:] = x.T
        return draws[0] if size is None else draws

    def inverse_diagonal(self) -> Floats:
        """Return the diagonal of A^-1."""
        return invert(self._panels, self._threads, whole=False)[0]

    def inverse_column(self, j: int) -> Floats:
        """Return column j of A^-1, for about half the cost of a solve."""
        return self._panels.column(inputs.index(j, self._n))

    def inverse_block(self, indices: ArrayLike) -> Floats:
        """Return A^-1 in these rows and columns, as a dense array, without whole solves."""
        panels = self._panels
        rows = np.array(inputs.indices(indices, self._n), dtype=np.int64)
        nbytes = len(rows) * (8 * len(rows) + 12 * panels.pattern.longest_path)
        memory.require(nbytes, "The block of the inverse", "Ask for fewer indices.")
        return panels.block(rows)

    def selected_inverse(self) -> sparse.csc_array:
        """Return A^-1 on the pattern of L + L', which contains that of A."""
        diagonal, entries, rows, columns = invert(self._panels, self._threads, whole=True)
        own = np.arange(self._n, dtype=np.int32)
        where = np.concatenate([rows, columns, own]), np.concatenate([columns, rows, own])
        return sparse.csc_array((np.concatenate([entries, entries, diagonal]), where), self.shape)

    def refactor(self, A: Any) -> None:
        """Become the factor of another matrix of this size.

        The analysis is reused unless A has an entry outside its pattern. Stored zeros count as
        pattern.
        """
        matrix = inputs.matrix(A)
        if matrix.layout.n != self._n:
            raise ValueError(
                f"this is the factor of a matrix with {self._n} rows, not {matrix.layout.n}. "
                "Call cholesky for another size."
            )
        with self._writing():
            analysis, layout, slots = self._analysis, self._layout, self._slots
            if not layout.same(matrix.layout):
                layout = matrix.layout.copy()
                rows, columns = layout.coordinates()
                slots = analysis.locate(rows, columns)
                if slots is None:
                    analysis = Analysis(self._n, rows, columns, self._ordering)
                    slots = analysis.locate(rows, columns)
            self._load(matrix, analysis, layout, slots)

    def update_diagonal(self, indices: ArrayLike, deltas: ArrayLike) -> None:
        """Add `deltas` to A's diagonal at `indices`. Repeated indices add up.

        Each change costs one path of the elimination tree. Where that would lose accuracy or
        time, the matrix is refactored instead.
        """
        changes = inputs.changes(indices, deltas, self._n)
        with self._writing():
            entries = {j: self._entry(j).plus(delta) for j, delta in changes.items()}
            panels = self._along_paths(changes, entries)
            if panels is None:
                self._refactor_with(self._diagonal | entries)
            else:
                self._panels = panels
                self._diagonal.update(entries)
            self._version += any(changes.values())

    def _entry(self, j: int) -> Tally:
        analysis = self._analysis
        return self._diagonal.get(j) or Tally(self._values.item(analysis.start[analysis.step[j]]))

    def _along_paths(self, changes: dict[int, float], entries: dict[int, Tally]) -> Panels | None:
        """Return the updated panels, or None with nothing changed if refactoring is better."""
        panels, order = self._panels, list(changes)
        if len(order) > 1:
            # A factorisation runs about ten times as many flops a second, and has overheads.
            refactoring = self._analysis.flops / 10 + 1000 * self._n
            if len(order) * panels.pattern.longest_list**2 > refactoring:
                return None
            panels = panels.copy()
            order.sort(key=changes.__getitem__, reverse=True)  # rises first keep it definite
        for j in order:
            delta, entry = changes[j], entries[j]
            if delta < 0:
                variance = panels.variance(j)
                g = 1 + delta * variance
                accurate = g * MOST_GROWTH > 1 and entry.value * MOST_GROWTH > entry.peak
                if not (accurate and entry.peak * variance < g * _NEARLY_SINGULAR):
                    return None
            while delta and not panels.update(j, delta):
                panels = panels.copy()  # another thread is reading them
        return panels

    def _refactor_with(self, diagonal: dict[int, Tally]) -> None:
        analysis, values = self._analysis, self._values.copy()
        values[analysis.start[analysis.step[list(diagonal)]]] = [e.value for e in diagonal.values()]
        self._panels, _ = analysis.factorise(values, self._threads, self._scratch)
        self._diagonal = {j: entry.settled() for j, entry in diagonal.items()}

    def __getstate__(self) -> dict[str, Any]:
        with self._writing():
            panels = self._panels.copy()
            changing = {"_panels": (panels.values, panels.pivots), "_diagonal": {**self._diagonal}}
            return {
                **vars(self),
                **changing,
                "_scratch": None,
                "_writing": Lock(),
                "format": _FORMAT,
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.pop("format", None) != _FORMAT:
            raise ValueError("this factor was pickled by another version of gmrf; factor it again")
        vars(self).update(state)
        self._panels = Panels(self._analysis.tree, *state["_panels"])


def _sweep(panels: Panels, X: Floats, forward: bool) -> None:
    """Solve for the columns of X in place. The blocked kernel needs LEAST_BLOCK of them."""
    n, k = X.shape
    if k == 1 or k >= LEAST_BLOCK:
        panels.solve(X, forward)
    elif k == 2:
        for column in range(k):
            x = X[:, column : column + 1].copy()
            panels.solve(x, forward)
            X[:, column] = x[:, 0]
    elif k:
        padded = np.zeros((n, LEAST_BLOCK))
        padded[:, :k] = X
        panels.solve(padded, forward)
        X[:] = padded[:, :k]
