"""The spectral engine: the posterior in covariance form, with no factorisation of the lattice.

With C the prior covariance, D the k observed points, v their noise variances and
K = C[D, D] + diag v, the posterior's column at x is C (e_x - E_D K^-1 C[D, x]): a solve with K and
two transforms. K's Cholesky factor is kept current in O(k^2).
"""

import math

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from gmrf._types import Floats, Ints
from gmrf.papers.engines import _kernels
from gmrf.papers.engines.covariance import Covariance
from gmrf.papers.engines.stepped import SteppedEngine

# A column is a difference of numbers the size of the prior variance, good to this share of it.
ROUNDING = 1e-11


class SpectralEngine(SteppedEngine):
    """Serves any proper prior that is diagonal in the sine or cosine basis."""

    def __init__(self, covariance: Covariance) -> None:
        super().__init__(covariance.lattice.size)
        self._prior = covariance
        self._rows: dict[int, int] = {}  # each observed point's place in D
        self._indices = np.empty(0, dtype=np.int64)
        self._noise = np.empty(0)
        self._packed = np.empty(0)  # K's factor by rows, with room to grow
        self._last = -1, np.empty(0)  # the latest new point, and the row that it would add

    def _rebuild(self) -> tuple[Floats, Floats]:
        self._indices, precisions, shifts = self._observed()
        self._rows = {index: row for row, index in enumerate(self._data)}
        self._noise, self._last = 1 / precisions, (-1, np.empty(0))
        matrix = self._prior.entries(self._indices, self._indices)
        np.fill_diagonal(matrix, matrix.diagonal() + self._noise)
        upper = scipy.linalg.cholesky(matrix.T, overwrite_a=True, check_finite=False)
        self._packed = lapack.dtrttp(upper)[0]
        weights = scipy.linalg.cho_solve((upper, False), shifts * self._noise, check_finite=False)
        mean = self._prior.times(self._indices, weights)

        root = np.asfortranarray(lapack.dtrtri(upper, overwrite_c=True)[0].T)  # K^-1 = root^T root
        variance = self._prior.variances()
        self._rounding = ROUNDING * variance.max()
        variance -= self._prior.explained(self._indices, root)
        # At the observed points there is a form that does not subtract from the prior's variance.
        variance[self._indices] = self._noise * (1 - self._noise * (root**2).sum(axis=0))
        return mean, variance

    def _due(self) -> bool:
        return len(self._pending) > max(8, len(self._rows) // 3)

    def _column(self, index: int) -> Floats:
        row = self._rows.get(index)
        if row is None:
            weights = self._new_row(index)[:-1].copy()
            _kernels.packed_backward(self._packed, weights)
            column = self._prior.times(np.append(self._indices, index), np.append(-weights, 1.0))
            column[self._indices] = self._noise * weights
            return column
        # As C[D, x] = (K - diag v) e_x, the column is C E_D K^-1 e_x v_x, with no subtraction.
        weights = np.zeros(len(self._rows))
        weights[row] = self._noise[row]
        _kernels.packed_forward(self._packed, weights, row)
        _kernels.packed_backward(self._packed, weights)
        column = self._prior.times(self._indices, weights)
        weights[row] -= 1
        column[self._indices] = -self._noise * weights
        return column

    def _new_row(self, index: int) -> Floats:
        """Return L^-1 C[D, x] for an unobserved x, followed by C[x, x]."""
        if self._last[0] != index:
            entries = self._prior.entries(np.array([index]), np.append(self._indices, index))[0]
            _kernels.packed_forward(self._packed, entries[:-1], 0)
            self._last = index, entries
        return self._last[1]

    def _commit(self, index: int, old: float, new: float) -> None:
        count, row = len(self._rows), self._rows.get(index)
        if row is not None:
            _kernels.packed_update(self._packed, count, row, 1 / new - self._noise[row])
            self._noise[row] = 1 / new
        else:
            entries = self._new_row(index)
            pivot = entries[-1] - entries[:-1] @ entries[:-1] + 1 / new
            if pivot <= 0:
                raise np.linalg.LinAlgError("the new point leaves K not positive definite")
            used = count * (count + 1) // 2
            if used + count >= len(self._packed):
                grown = np.empty(2 * (used + count + 1))
                grown[:used] = self._packed[:used]
                self._packed = grown
            self._packed[used : used + count] = entries[:-1]
            self._packed[used + count] = math.sqrt(pivot)
            self._rows[index] = count
            self._indices = np.append(self._indices, index)
            self._noise = np.append(self._noise, 1 / new)
        self._last = -1, np.empty(0)

    def _block(self, indices: Ints) -> Floats:
        entries = self._prior.entries(indices, np.append(self._indices, indices))
        cross, own = np.hsplit(entries, [len(self._rows)])
        half = scipy.linalg.solve_triangular(self._upper(), cross.T, trans="T", check_finite=False)
        block: Floats = own - half.T @ half
        return block

    def _upper(self) -> Floats:
        """Return the transpose of K's factor as a square matrix."""
        count = len(self._rows)
        upper: Floats = lapack.dtpttr(count, self._packed[: count * (count + 1) // 2])[0]
        return upper
