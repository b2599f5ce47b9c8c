"""The Cholesky factor of a sparse symmetric positive definite matrix."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gmrf._types import Floats, Ints
from gmrf.linalg import changes, inputs, memory
from gmrf.linalg._panels import Panels
from gmrf.linalg.analysis import Analysis, invert
from gmrf.linalg.assembly import Assembly, assembly_on, new_assembly
from gmrf.linalg.changes import Entries, Tallies
from gmrf.linalg.entries import Inverse
from gmrf.linalg.sweeps import sweep
from gmrf.linalg.threads import Lock

_MOST_TALLIED = 10_000  # entries of one `update` that are summed exactly, at 4 µs each
_FORMAT = 1  # of a pickle, which holds the panels: it changes whenever csrc/tree.c's layout does


def cholesky(
    A: Any,
    ordering: str | ArrayLike = "auto",
    *,
    triangle: str | None = None,
    threads: int | None = None,
    numeric: str = "auto",
) -> "Factor":
    """Factor a sparse symmetric positive definite matrix.

    `ordering` is "auto", "amd", "nesdis", "natural", or the rows in the order of elimination.
    `triangle` is "lower" or "upper" to read that one alone. Otherwise both must be given.
    `threads` is the most threads that the factor's methods use. By default that is the number
    of processors, or fewer if BLAS is held to fewer. `numeric` is "auto", or "cholmod" to have
    CHOLMOD's supernodal method do every factorisation.

    Raises NotPositiveDefiniteError, or ValueError or TypeError for a matrix that is not square,
    symmetric, real and finite, or MemoryError for a factor that cannot fit.
    """
    return Factor(A, ordering, triangle=triangle, threads=threads, numeric=numeric)


class Factor:
    """A factored matrix A, made by `cholesky`. A call that fails leaves it as it was.

    Any number of threads may use one factor. It can be pickled and copied.
    """

    def __init__(
        self,
        A: Any,
        ordering: str | ArrayLike = "auto",
        *,
        triangle: str | None = None,
        threads: int | None = None,
        numeric: str = "auto",
    ) -> None:
        if not isinstance(numeric, str) or numeric not in ("auto", "cholmod"):
            raise ValueError(f"numeric must be 'auto' or 'cholmod', not {numeric!r}")
        self._triangle = inputs.triangle(triangle)
        layout, data, tolerance = inputs.matrix(A, self._triangle)
        self._n = layout.n
        self._ordering = inputs.ordering(ordering, self._n)
        self._threads = None if threads is None else inputs.count(threads, "threads", 1)
        self._writing = Lock()  # readers need none: they take `_panels` once
        self._version = 0  # counts the changes to A
        self._numeric = numeric
        self._scratch: Floats | None = None  # CHOLMOD's working array, if it is to refactor
        self._layout = layout.checked()  # of the last matrix given
        assembly = new_assembly(self._layout, self._ordering)
        self._assembly: Assembly | None = assembly
        analysis, values = assembly.analysis, assembly.values(data, tolerance)
        self._entries = Entries(analysis, values, {})
        if numeric == "cholmod":
            self._panels, _ = analysis.factorise_by_cholmod(values, self._threads)
        else:
            self._panels = analysis.factorise(values, self._threads)

    @property
    def _analysis(self) -> Analysis:
        return self._entries.analysis

    def _become(self, matrix: Entries) -> None:
        """Factor a matrix whose values are current, and take it for A if that succeeds."""
        analysis = matrix.analysis
        if self._numeric == "cholmod":
            lent = self._scratch if analysis is self._analysis else None
            panels, self._scratch = analysis.factorise_by_cholmod(
                matrix.values, self._threads, lent
            )
        else:
            panels = analysis.factorise(matrix.values, self._threads)
            self._panels.retired = True  # new pages can cost a quarter of a factorisation
        self._panels, self._entries = panels, matrix
        self._version += 1

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of A."""
        return self._n, self._n

    @property
    def nnz(self) -> int:
        """The number of entries in the triangular factor, its diagonal included."""
        return self._analysis.entries

    @property
    def permutation(self) -> Ints:
        """The rows in the order of elimination, which `cholesky` accepts as an `ordering`."""
        return self._analysis.arrays[0].astype(np.int64)

    def __repr__(self) -> str:
        return f"<Factor of a {self._n} x {self._n} matrix, with {self.nnz} entries>"

    def solve(self, b: Any) -> Floats:
        """Return A^-1 b as a dense array, for a vector or for a dense or sparse matrix."""
        return sweep(self._panels, inputs.right_hand_sides(b, self._n))

    def half_solve(self, b: Any) -> Floats:
        """Return the w with correlate(w) = solve(b), so w'w = b' A^-1 b. Columns give columns."""
        w = inputs.right_hand_sides(b, self._n)
        with self._writing():  # the pivots and the panels must be of one matrix
            sweep(self._panels, w, backward=False).T[...] *= np.sqrt(self._panels.pivots)
        return w

    def ldl(self) -> tuple[sparse.csc_array, Floats]:
        """Return a unit lower triangle L and d with A[p][:, p] = L diag(d) L', p = permutation."""
        memory.require(24 * self.nnz, "A copy of the factor", "`half_solve` needs none.")
        with self._writing():
            arrays, pivots = self._panels.unpack(), self._panels.pivots[self.permutation]
        return sparse.csc_array(arrays, self.shape), pivots

    def logdet(self) -> float:
        """Return the logarithm of A's determinant."""
        with self._writing():
            return float(np.log(self._panels.pivots).sum())

    def sample(self, size: int | None = None, *, rng: Any = None) -> Floats:
        """Return `size` draws from N(0, A^-1), a row each; or one draw, if there is no size."""
        return self.correlate(inputs.normals(size, self._n, rng))

    def correlate(self, z: ArrayLike) -> Floats:
        """Return the draws from N(0, A^-1) that these rows of standard normals give."""
        normals = inputs.draws(z, self._n)
        with self._writing():
            deviations = np.sqrt(self._panels.pivots)[:, None]
            x = np.divide(np.atleast_2d(normals).T, deviations, order="C")
            sweep(self._panels, x, forward=False)
        return np.ascontiguousarray(x.T).reshape(normals.shape)

    def inverse_diagonal(self) -> Floats:
        """Return the diagonal of A^-1."""
        return invert(self._panels, self._threads, "diagonal")[0]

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

    def _inverse(self) -> Inverse:
        return Inverse(self._entries, self._panels, self._threads)

    def inverse_values(self) -> Floats:
        """Return A^-1 at A's stored entries, in the order of `A.data`: the gradient of `logdet`."""
        with self._writing():
            return self._inverse().at_layout(inputs.stored(self._layout, "inverse_values"))

    def inverse_entries(self, rows: ArrayLike, columns: ArrayLike) -> Floats:
        """Return A^-1[rows, columns], quickly where the pairs lie in the factor's pattern."""
        i, j = inputs.pairs(rows, columns, self._n)
        with self._writing():  # it reads the panels more than once
            found = self._inverse().at_pairs(i.ravel(), j.ravel())
        return found.reshape(i.shape)

    def variances(self, B: Any) -> Floats:
        """Return diag(B A^-1 B'), the variances of B x, whatever the pattern of B."""
        rows = inputs.rectangular(B, "B", columns=self._n)
        with self._writing():
            return self._inverse().quadratic_forms(rows)

    def inverse_trace(self, B: Any) -> float:
        """Return tr(A^-1 B), the derivative of `logdet` along B."""
        if np.shape(B) != self.shape:
            raise ValueError(f"B must have shape {self.shape}, not {np.shape(B)}")
        layout, data, _ = inputs.matrix(B, name="B")
        with self._writing():
            return self._inverse().trace(layout, data)

    def selected_inverse(self) -> sparse.csc_array:
        """Return A^-1 on the pattern of L + L', which contains that of A.

        An absent entry is unknown, not zero: for diag(B A^-1 B'), use `variances`.
        """
        diagonal, values, rows, columns = invert(self._panels, self._threads, "coordinates")
        own = np.arange(self._n, dtype=np.int32)
        where = np.concatenate([rows, columns, own]), np.concatenate([columns, rows, own])
        return sparse.csc_array((np.concatenate([values, values, diagonal]), where), self.shape)

    def refactor(self, A: Any = None, *, values: ArrayLike | None = None) -> None:
        """Become the factor of another matrix of this size, or of the last with other `A.data`.

        The analysis is reused unless A has an entry outside its pattern. Stored zeros count as
        pattern.
        """
        if (A is None) == (values is None):
            raise TypeError("give refactor either a matrix or values=")
        with self._writing():
            layout, assembly = self._layout, self._assembly
            if values is not None:
                data, tolerance = inputs.values(values, layout)
            else:
                given, data, tolerance = inputs.matrix(A, self._triangle)
                if given.n != self._n:
                    raise ValueError(
                        f"this is the factor of a matrix with {self._n} rows, not {given.n}. "
                        "Call cholesky for another size."
                    )
                if layout is None or not layout.same(given):
                    layout, assembly = given.checked(), None
            if assembly is None or assembly.analysis is not self._entries.analysis:
                found = assembly_on(self._analysis, layout)
                assembly = found or new_assembly(layout, self._ordering)
            self._become(Entries(assembly.analysis, assembly.values(data, tolerance), {}))
            self._layout, self._assembly = layout, assembly

    def update_diagonal(self, indices: ArrayLike, deltas: ArrayLike) -> None:
        """Add `deltas` to A's diagonal at `indices`. Repeated indices add up.

        Each change costs one path of the elimination tree. Where that would lose accuracy or
        time, the matrix is refactored instead.
        """
        sums = inputs.changes(indices, deltas, self._n)
        with self._writing():
            after = {(j, j): self._entries.diagonal(j).plus(delta) for j, delta in sums.items()}
            if any(sums.values()):
                self._accept(changes.follow_diagonal(self._panels, sums, after), after)

    def update(self, W: Any, sign: int = 1) -> None:
        """Become the factor of A + W W', or of A - W W' if `sign` is -1. W may be one vector.

        Each column costs one path of the elimination tree. Where that would lose accuracy or time
        the matrix is refactored instead, and where W W' leaves A's pattern it is analysed afresh.
        """
        if isinstance(sign, bool) or np.ndim(sign) or sign not in (1, -1):
            raise ValueError(f"sign must be 1 or -1, not {sign!r}")
        rows = inputs.rectangular(W, "W", columns=self._n, transposed=True)
        change = changes.gram(rows, sign)
        if not len(change.data):
            return
        with self._writing():
            matrix = self._entries.widened(change, self._ordering)
            if len(change.data) > _MOST_TALLIED:
                values = matrix.settled({}).values
                values[matrix.places(change.row, change.col)] += change.data
                self._become(Entries(matrix.analysis, values, {}))
            elif matrix is self._entries:
                after = matrix.plus(change)
                self._accept(changes.follow_rows(self._panels, rows, sign, after), after)
            else:
                self._become(matrix.settled(matrix.plus(change)))

    def _accept(self, panels: Panels | None, after: Tallies) -> None:
        """Take these entries for A's, with the panels that followed them or else a new factor."""
        if panels is None:
            self._become(self._entries.settled(after))
        else:
            self._panels = panels
            self._entries.tallies.update(after)
            self._version += 1

    def __getstate__(self) -> dict[str, Any]:
        with self._writing():
            panels, (analysis, values, tallies) = self._panels.copy(), self._entries
            return {
                **vars(self),
                "_panels": (panels.values, panels.pivots),
                "_entries": Entries(analysis, values, {**tallies}),
                "_scratch": None,
                "_assembly": None,
                "_writing": Lock(),
                "format": _FORMAT,
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.pop("format", None) != _FORMAT:
            raise ValueError("this factor was pickled by another version of gmrf; factor it again")
        if "_entries" not in state:  # as version 1.0 wrote it
            tallies = {(j, j): tally for j, tally in state.pop("_diagonal").items()}
            state["_entries"] = Entries(state.pop("_analysis"), state.pop("_values"), tallies)
        state.pop("_slots", None)
        vars(self).update(
            {"_numeric": "auto", "_triangle": inputs.BOTH, "_assembly": None, **state}
        )
        self._panels = Panels(self._analysis.tree, *state["_panels"])
