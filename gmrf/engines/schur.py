"""rGMIA's engine: the posterior split between a small search set S and the fixed rest F."""

import numpy as np
from scipy.linalg import lapack

from gmrf._types import Floats, Ints
from gmrf.engines.engine import UNOBSERVED, Engine, Moments
from gmrf.engines.precision import Precision
from gmrf.model.prior import Prior
from gmrf.space.lattice import Lattice

ROWS_AT_ONCE = 4096


class Partition:
    """What stays fixed while only S is observed, with P the posterior precision and b the shifts:

        A = P_FF^-1 P_FS        B = P_FS^T A        a = A^T b_F

    S keeps its rows in the sparse matrix, cut off from all others, so one analysis serves every
    partition. A has a row for every point, and those of S are -I. Then the covariance is
    P_FF^-1 + A (P_SS - B)^-1 A^T on the whole lattice, with P_FF^-1 taken as 0 on S.
    """

    def __init__(
        self, precision: Precision, search: Ints, indices: Ints, precisions: Floats, b: Floats
    ) -> None:
        self.search = search
        self.cut = np.zeros(len(b), dtype=bool)
        self.cut[search] = True
        self.factor = precision.factorise(indices, precisions, self.cut)
        links = precision.prior[:, search]
        self.prior_block = links[search, :].toarray()  # Q_SS
        links.data[self.cut[links.indices]] = 0
        self.A = self.factor.solve(links.toarray(order="C"))
        self.B = links.T @ self.A
        b_fixed = np.where(self.cut, 0.0, b)
        self.fixed_mean = self.factor.solve(b_fixed)  # P_FF^-1 b_F
        self.a = links.T @ self.fixed_mean
        self.A[search] = -np.eye(len(search))
        self._fixed_variance: Floats | None = None

    def rapid(self, precisions: Floats, b: Floats) -> tuple[Floats, Floats]:
        """From the data on S, return its mean and the R with covariance R R^T."""
        if not len(self.search):
            return np.empty(0), np.empty((0, 0))
        matrix = self.prior_block - self.B
        matrix.flat[:: len(b) + 1] += precisions
        upper, status = lapack.dpotrf(matrix.T, overwrite_a=True)
        if status:
            raise np.linalg.LinAlgError("the search set's precision is not positive definite")
        root = lapack.dtrtri(upper, overwrite_c=True)[0]  # cannot fail after dpotrf
        return root @ ((b - self.a) @ root), root

    def whole(self, mean: Floats, root: Floats, anchor: int) -> Moments:
        """Extend the answer of `rapid` to the lattice, for an anchor in S or in F."""
        if self._fixed_variance is None:
            self._fixed_variance = np.where(self.cut, 0.0, self.factor.inverse_diagonal())
        variance = self._fixed_variance.copy()
        for start in range(0, len(variance), ROWS_AT_ONCE):
            rows = self.A[start : start + ROWS_AT_ONCE] @ root
            variance[start : start + ROWS_AT_ONCE] += np.einsum("ij,ij->i", rows, rows)
        covariance = self.A @ (root @ (self.A[anchor] @ root))
        if not self.cut[anchor]:
            covariance += self.factor.inverse_column(anchor)
        return Moments(self.fixed_mean - self.A @ mean, variance, covariance)

    def block(self, root: Floats, indices: Ints) -> Floats:
        """Return the covariance among any points."""
        rows = self.A[indices] @ root
        block: Floats = rows @ rows.T
        fixed = np.flatnonzero(~self.cut[indices])
        if len(fixed):
            block[np.ix_(fixed, fixed)] += self.factor.inverse_block(indices[fixed])
        return block


class SchurEngine(Engine):
    """Factorises once for each search set, and again only if a point outside it is observed."""

    def __init__(self, prior: Prior, lattice: Lattice, threads: int | None = None) -> None:
        super().__init__(lattice.size)
        self._precision = Precision(prior, lattice, threads)
        self._places: dict[int, int] = {}  # of the points of S
        self._partition: Partition | None = None
        self._on_search = np.empty((2, 0))  # S's precisions and shifts

    def focus(self, search: list[int]) -> None:
        """Make these points the search set."""
        if search != list(self._places):
            self._partition = None
            self._places = {index: place for place, index in enumerate(search)}

    def rapid(self, place: int) -> Moments:
        """Return the moments on the search set alone, anchored at its point in this place."""
        _, mean, root = self._solve()
        return Moments(mean, np.einsum("ij,ij->i", root, root), root @ root[place])

    def moments(self, anchor: int) -> Moments:
        """Return every point's mean, variance, and covariance with the anchor."""
        partition, mean, root = self._solve()
        return partition.whole(mean, root, anchor)

    def block(self, indices: Ints) -> Floats:
        """Return the covariance among these points."""
        partition, _, root = self._solve()
        return partition.block(root, indices)

    def _solve(self) -> tuple[Partition, Floats, Floats]:
        if self._partition is None or not self._pending.keys() <= self._places.keys():
            self._partition = None  # frees A first
            indices, precisions, shifts = self._observed()
            on_search = [self._data.get(index, UNOBSERVED) for index in self._places]
            self._on_search = np.array(on_search).reshape(-1, 2).T
            search = np.fromiter(self._places, dtype=np.int64)
            b = self._spread(indices, shifts)
            self._partition = Partition(self._precision, search, indices, precisions, b)
        else:
            for index in self._pending:
                self._on_search[:, self._places[index]] = self._data[index]
        self._pending.clear()
        return self._partition, *self._partition.rapid(*self._on_search)
