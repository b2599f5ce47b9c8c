"""rGMIA's engine: the posterior split between a small search set S and the fixed rest F."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from gmrf._types import Floats, Ints
from gmrf.papers.engines import _kernels
from gmrf.papers.engines.engine import UNOBSERVED, Engine, Moments
from gmrf.papers.engines.precision import Precision
from gmrf.papers.prior.parameters import Prior
from gmrf.space.lattice import Lattice

# The search set is solved afresh after this many rank-one steps, or in place of one that would
# divide a variance by a factor outside these limits.
MOST_STEPS, GAIN_LIMITS = 256, (1e-3, 1e5)
# Variances are carried over to a new partition if they are this close, relatively, on its S.
DRIFT = 1e-10


class Known(NamedTuple):
    """Every point's variance when S had the covariance `among`, and F its present data."""

    variance: Floats
    among: Floats


class Partition:
    """What stays fixed while only S is observed, with P the posterior precision and b the shifts:

        A = P_FF^-1 P_FS        B = P_FS^T A        a = A^T b_F

    S keeps its rows in the sparse matrix, cut off from all others, so one analysis serves every
    partition. A has a row for every point, and those of S are -I. Then the covariance is
    P_FF^-1 + A (P_SS - B)^-1 A^T on the whole lattice, with P_FF^-1 taken as 0 on S.
    """

    def __init__(
        self, precision: Precision, search: Ints, indices: Ints, precisions: Floats, shifts: Floats
    ) -> None:
        size, count = precision.prior.shape[0], len(search)
        self.search = search
        self.places = np.full(size, -1, dtype=np.int32)  # in S
        self.places[search] = np.arange(count)
        self.factor = precision.factorise(indices, precisions, search)

        rows, columns, stored = precision.entries(search)
        values, inner = precision.prior.data[stored], self.places[rows] >= 0
        self.prior_block = np.zeros((count, count))  # Q_SS
        self.prior_block[self.places[rows[inner]], columns[inner]] = values[inner]
        rows, columns, values = rows[~inner], columns[~inner], values[~inner]  # P_FS

        fixed = self.places[indices] < 0
        where = np.append(rows, indices[fixed]), np.append(columns, np.full(fixed.sum(), count))
        sides = sparse.coo_array((np.append(values, shifts[fixed]), where), (size, count + 1))
        solved = self.factor.solve(sides)
        self.A, self.fixed_mean = solved[:, :count], solved[:, count]  # P_FF^-1 b_F
        linked = np.zeros((count, len(rows)))
        linked[columns, np.arange(len(rows))] = values
        self.B, self.a = linked @ self.A[rows], linked @ self.fixed_mean[rows]
        self.A[search] = -np.eye(count)
        self._known: Known | None = None

    def rapid(self, precisions: Floats, b: Floats) -> tuple[Floats, Floats]:
        """From the data on S, return its mean and its covariance."""
        if not len(self.search):
            return np.empty(0), np.empty((0, 0))
        matrix = self.prior_block - self.B
        matrix.flat[:: len(b) + 1] += precisions
        upper, status = lapack.dpotrf(matrix.T, overwrite_a=True)
        if status:
            raise np.linalg.LinAlgError("the search set's precision is not positive definite")
        root = lapack.dtrtri(upper, overwrite_c=True)[0]  # cannot fail after dpotrf
        return root @ ((b - self.a) @ root), root @ root.T

    def carry_over(self, variance: Floats, precisions: Floats) -> None:
        """Take variances from when S had these precisions, and so spare a selected inverse."""
        among = self.rapid(precisions, self.a)[1]
        if (abs(variance[self.search] - among.diagonal()) <= DRIFT * among.diagonal()).all():
            self._known = Known(variance, among)

    def whole(self, mean: Floats, among: Floats, anchor: int) -> Moments:
        """Extend the answer of `rapid` to the lattice, for an anchor in S or in F."""
        if self._known is None:
            self._known = Known(self.factor.inverse_diagonal(), np.zeros_like(among))
        change, anchored = among - self._known.among, among @ self.A[anchor]
        means, variance, covariance = _kernels.row_forms(self.A, -mean, change, anchored)
        means += self.fixed_mean
        variance += self._known.variance
        variance[self.search] = among.diagonal()
        if self.places[anchor] < 0:
            covariance += self.factor.inverse_column(anchor)
        return Moments(means, variance, covariance)

    def block(self, among: Floats, indices: Ints) -> Floats:
        """Return the covariance among any points."""
        block: Floats = self.A[indices] @ among @ self.A[indices].T
        fixed = np.flatnonzero(self.places[indices] < 0)
        if len(fixed):
            block[np.ix_(fixed, fixed)] += self.factor.inverse_block(indices[fixed])
        return block


class SchurEngine(Engine):
    """Factorises once for each search set, and again only if a point outside it is observed."""

    def __init__(self, prior: Prior, lattice: Lattice, threads: int | None = None) -> None:
        super().__init__(lattice.size)
        self._precision = Precision(prior, lattice, threads)
        self._search: list[int] = []
        self._places: dict[int, int] = {}  # of the points of S
        self._partition: Partition | None = None
        self._mean, self._among = np.empty(0), np.empty((0, 0))  # of S
        self._steps = 0  # since those were solved for
        self._variance: Floats | None = None  # of all points, as of the last answer

    def focus(self, search: list[int]) -> None:
        """Make these points the search set."""
        if search != self._search:
            self._partition, self._search = None, list(search)
            self._places = {index: place for place, index in enumerate(search)}

    def rapid(self, place: int) -> Moments:
        """Return the moments on the search set alone, anchored at its point in this place."""
        self._catch_up()
        return Moments(self._mean, self._among.diagonal().copy(), self._among[place])

    def moments(self, anchor: int) -> Moments:
        """Return every point's mean, variance, and covariance with the anchor."""
        self._steps = MOST_STEPS
        moments = self._catch_up().whole(self._mean, self._among, anchor)
        self._variance = moments.variance
        return moments

    def block(self, indices: Ints) -> Floats:
        """Return the covariance among these points."""
        return self._catch_up().block(self._among, indices)

    def _catch_up(self) -> Partition:
        variance, self._variance = self._variance, None
        steps, self._steps = self._steps, MOST_STEPS  # an interruption leaves a solve to be done
        if not self._pending.keys() <= self._places.keys():
            self._partition = variance = None
        if self._partition is None:
            search, steps = np.array(self._search, dtype=np.int64), MOST_STEPS
            self._partition = Partition(self._precision, search, *self._observed())
            if variance is not None and len(search):
                self._partition.carry_over(variance, self._on_search(self._data | self._pending)[0])
        elif not self._pending:
            self._variance = variance
        if steps >= MOST_STEPS or not all(map(self._step, self._pending)):
            self._mean, self._among = self._partition.rapid(*self._on_search(self._data))
            steps = 0
        steps += len(self._pending)
        self._pending.clear()
        self._steps = steps
        return self._partition

    def _on_search(self, data: dict[int, tuple[float, float]]) -> Floats:
        """Return S's precisions and its shifts."""
        return np.array([data.get(index, UNOBSERVED) for index in self._search]).reshape(-1, 2).T

    def _step(self, index: int) -> bool:
        """Follow a pending point by Sherman and Morrison's identity, if that is accurate."""
        (_, delta, beta), place, among = self._change(index), self._places[index], self._among
        gain = 1 + delta * among.item(place, place)
        if not GAIN_LIMITS[0] < gain < GAIN_LIMITS[1]:
            return False
        column = among[place].copy()
        blas.daxpy(column, self._mean, a=(beta - delta * self._mean.item(place)) / gain)
        blas.dger(-delta / gain, column, column, a=among.T, overwrite_a=True)
        column /= gain  # here the subtraction has cost digits
        among[place] = among[:, place] = column
        return True
