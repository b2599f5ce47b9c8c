"""A Gaussian field given linear constraints."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gmrf._types import Floats, Ints
from gmrf.linalg import inputs, threads
from gmrf.linalg.analysis import SINGULAR
from gmrf.linalg.constraints import Groups, orthonormal
from gmrf.linalg.errors import NotPositiveDefiniteError
from gmrf.linalg.factor import Factor
from gmrf.linalg.pins import Pinning


class _UnpinnedError(NotPositiveDefiniteError):
    def __str__(self) -> str:
        return (
            f"the field has no finite variance at row {self.row}, even given C x = e. C must rule "
            "out A's whole null space: for a Laplacian, give a row for each connected component."
        )


class _IllConditionedError(NotPositiveDefiniteError):
    def __str__(self) -> str:
        return (
            "the matrix is too ill-conditioned for double precision, even given C x = e: rounding "
            f"would decide the variance at row {self.row}. Use a coarser grid, or add to A's "
            "diagonal, as observations do."
        )


class Conditioned:
    """The field of precision A, given C x = e. By default e is zero.

    A is a `Factor`, or a matrix, which may be singular if C rules out its null space. The rows of
    C need not be independent. If a factor's owner changes it, this object refuses any further use.
    """

    # A matrix is made definite by pins. With P that matrix, the covariance is exactly
    # P^-1 - G G' + H H', where G conditions on the constraints and H takes the pins out again.
    # P G = W spans the rows of C, and W'G = I.

    _mean: Any = 0.0  # when b is zero

    def __init__(self, A: Any, C: Any, e: ArrayLike | None = None) -> None:
        if not isinstance(A, Factor):
            A = inputs.square(A)
        self._n = A.shape[0]
        C = inputs.rectangular(C, "C", columns=self._n)
        entries = A._analysis.coordinates() if isinstance(A, Factor) else (A.row, A.col)
        with threads.limited(1):
            groups = Groups(*orthonormal(C, inputs.targets(e, C.shape[0])), entries)
        if isinstance(A, Factor):
            self._condition(A, groups)
        else:
            self._pin(A, groups)
        self._check()

    def _condition(self, factor: Factor, groups: Groups) -> Floats:
        """Become this factor's field given the constraints, and return G, packed."""
        self._factor, self._version = factor, factor._version
        self._logdet, self._H = factor.logdet(), np.empty((self._n, 0))
        roots, targets = np.eye(groups.width)[groups.column], np.empty(len(groups.column))
        with threads.limited(1):
            covariances = groups.Q @ factor.solve(groups.Q.T @ roots)
            for _, own, size in groups:
                try:
                    root = np.linalg.cholesky(covariances[own, :size])
                except np.linalg.LinAlgError:
                    raise _IllConditionedError(int(abs(groups.Q[own]).sum(0).argmax())) from None
                roots[own, :size] = np.linalg.inv(root).T
                targets[own] = groups.target[own] @ roots[own, :size]
                self._logdet += 2 * np.log(root.diagonal()).sum()
            W = groups.Q.T @ roots
            G = factor.solve(W)
            self._whitened, self._G = groups.unpacked(W), groups.unpacked(G)
            self._mean = self._G @ targets
        return G

    def _pin(self, A: sparse.coo_array, groups: Groups) -> None:
        pinning = Pinning(A)
        for pins in pinning.choices(groups):
            try:
                pinning.pin(pins)
                return self._unpin(self._condition(pinning.factor, groups), groups, pins, pinning)
            except NotPositiveDefiniteError:
                pinning.jitter()
        # Look for the direction of least energy that the constraints allow. A null vector stands
        # out at once, and the many smooth directions of an ill-conditioned matrix do not.
        self._condition(pinning.factor, groups)
        x = np.random.default_rng(0).standard_normal(self._n) / np.sqrt(pinning.scale)
        for _ in range(6):
            x = self.solve(pinning.scale * x)
            x /= np.sqrt((pinning.scale * x * x).sum())
        is_null = (x * (A @ x)).sum() < SINGULAR
        raise (_UnpinnedError if is_null else _IllConditionedError)(int(np.abs(x).argmax()))

    def _unpin(self, G: Floats, groups: Groups, pins: list[Ints], pinning: Pinning) -> None:
        """Take the pins out again. They added E E' to A."""
        E = np.zeros((self._n, max(map(len, pins), default=0)))
        for at in pins:
            E[at, np.arange(len(at))] = np.sqrt(pinning.scale[at])
        H, pulls = self._factor.solve(E), E.sum(axis=1) ** 2 * self._mean
        with threads.limited(1):
            for (rows, _, size), at in zip(groups, pins, strict=True):
                count, weights = len(at), np.sqrt(pinning.scale[at])[:, None]
                H[rows, :count] -= G[rows, :size] @ (weights * G[at, :size]).T
                values, vectors = np.linalg.eigh(np.eye(count) - weights * H[at, :count])
                # The least eigenvalue is the energy that A gives this field, relative to P's.
                fields = H[rows, :count] @ vectors
                if not values[0] > SINGULAR * max(1.0, pinning.scale[rows] @ fields[:, 0] ** 2):
                    raise NotPositiveDefiniteError(int(at[0]))
                H[rows, :count] = fields / np.sqrt(values)
                self._logdet += np.log(values).sum()
        self._H = groups.unpacked(H)
        if pulls.any():
            self._mean = self.mean(pulls)

    def _check(self) -> None:
        if self._factor._version != self._version:
            raise ValueError("the factor has changed since it was conditioned; condition it again")

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of A."""
        return self._n, self._n

    def solve(self, b: Any) -> Floats:
        """Return the covariance times b: the x that minimises x'Ax / 2 - b'x with C x = 0."""
        b = inputs.right_hand_sides(b, self._n)
        x = self._factor.solve(b)
        self._check()
        with threads.limited(1):
            return x - self._G @ (self._whitened.T @ x) + self._H @ (self._H.T @ b)

    def mean(self, b: Any = None) -> Floats:
        """Return the mean, where A^-1 b is the mean without constraints. By default b is zero."""
        self._check()
        return ((np.zeros(self._n) if b is None else self.solve(b)).T + self._mean).T

    def logdet(self) -> float:
        """Return log det N'AN, where N's columns are an orthonormal basis of C's null space."""
        self._check()
        return float(self._logdet)

    def inverse_diagonal(self) -> Floats:
        """Return the variances."""
        return self._corrected(self._factor.inverse_diagonal(), self._G, self._H)

    def variances(self, B: Any) -> Floats:
        """Return the variances of B x. A vector is one row."""
        B = inputs.rectangular(B, "B", columns=self._n)
        return self._corrected(self._factor.variances(B), B @ self._G, B @ self._H)

    def _corrected(self, variances: Floats, G: Any, H: Any) -> Floats:
        self._check()
        return np.maximum(variances - _row_products(G, G) + _row_products(H, H), 0)

    def inverse_trace(self, B: Any) -> float:
        """Return the trace of the covariance times B, the derivative of `logdet` along B."""
        trace = self._factor.inverse_trace(B)
        self._check()
        B = inputs.rectangular(B, "B", columns=self._n)
        lost, gained = (_row_products(X, B @ X).sum() for X in (self._G, self._H))
        return float(trace - lost + gained)

    def sample(self, size: int | None = None, *, rng: Any = None) -> Floats:
        """Return `size` draws about `mean()`, a row each; or one draw, if there is no size."""
        normals = inputs.normals(size, self._n + self._H.shape[1], rng)
        x = self._factor.correlate(normals[..., : self._n])
        self._check()
        with threads.limited(1):
            x = x - (x @ self._whitened) @ self._G.T + normals[..., self._n :] @ self._H.T
        return x + self._mean


def _row_products(X: Any, Y: Any) -> Floats:
    return np.ravel((X * Y).sum(axis=1)) if sparse.issparse(X) else np.einsum("ij,ij->i", X, Y)
