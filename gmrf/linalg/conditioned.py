"""A Gaussian field given linear constraints."""

from typing import Any

import numpy as np
import scipy.linalg
from scipy import sparse

from gmrf._types import Floats, Ints
from gmrf.linalg import inputs, memory, threads
from gmrf.linalg.errors import NotPositiveDefiniteError
from gmrf.linalg.factor import Factor

_EPSILON = np.finfo(np.float64).eps
_JITTER = 1e-10  # of the diagonal, in the factor that only finds where to pin


class _UnpinnedError(NotPositiveDefiniteError):
    def __str__(self) -> str:
        return (
            f"the field has no finite variance at row {self.row}, even given C x = 0. C must rule "
            "out A's whole null space: for a Laplacian, give a row for each connected component."
        )


class Conditioned:
    """The field of precision A and mean zero, given C x = 0. Memory is O(n) a constraint.

    A is a `Factor`, or a matrix, which may be singular if C rules out its null space. The rows of
    C need not be independent. If a factor's owner changes it, this object refuses any further use.
    """

    # A matrix is made definite by doubling its diagonal at as many pins as there are constraints.
    # With P that matrix, the covariance is exactly P^-1 - G G' + H H', where G conditions on the
    # constraints and H takes the pins out again.

    def __init__(self, A: Any, C: Any) -> None:
        if not isinstance(A, Factor):
            A = inputs.square(A)
        self._n = A.shape[0]
        C = inputs.rectangular(C, "C", columns=self._n)
        remedy = "Give fewer constraints at a time."
        memory.require(64 * C.shape[0] * self._n, f"Conditioning on {C.shape[0]:,} rows", remedy)
        with threads.limited(1):
            basis = _orthonormal(C.toarray())
        pins, weights = np.empty(0, dtype=np.int64), np.empty(0)
        if not isinstance(A, Factor):
            A, pins, weights = _pinned(A, basis)
        self._factor, self._version = A, A._version
        V = A.solve(basis)
        with threads.limited(1):
            root = np.linalg.cholesky(basis.T @ V)
            self._G, self._whitened = (np.linalg.solve(root, X.T).T for X in (V, basis))
        self._H = self._unpinning(pins, weights)
        self._check()

    def _unpinning(self, pins: Ints, weights: Floats) -> Floats:
        E = np.zeros((self._n, len(pins)))
        E[pins, np.arange(len(pins))] = np.sqrt(weights)
        if not len(pins):
            return E
        Z = self._factor.solve(E)
        with threads.limited(1):
            Z -= self._G @ (self._G.T @ E)
            values, vectors = np.linalg.eigh(np.eye(len(pins)) - E.T @ Z)
            # The least eigenvalue is the energy that A gives this field, relative to P's.
            field = Z @ vectors[:, 0]
            rounding = 32 * _EPSILON * max(1.0, self._factor._diagonal() @ field**2)
            if not values[0] > rounding:
                raise _UnpinnedError(int(np.abs(field).argmax()))
            return Z @ (vectors / np.sqrt(values))

    def _check(self) -> None:
        if self._factor._version != self._version:
            raise ValueError("the factor has changed since it was conditioned; condition it again")

    @property
    def shape(self) -> tuple[int, int]:
        return self._n, self._n

    def solve(self, b: Any) -> Floats:
        """Return the covariance times b: the x that minimises x'Ax / 2 - b'x with C x = 0."""
        b = inputs.right_hand_sides(b, self._n)
        x = self._factor.solve(b)
        self._check()
        with threads.limited(1):
            return x - self._G @ (self._whitened.T @ x) + self._H @ (self._H.T @ b)

    def inverse_diagonal(self) -> Floats:
        """Return the variances."""
        variances = self._factor.inverse_diagonal()
        self._check()
        G, H = self._G, self._H
        return np.maximum(variances - np.einsum("ij,ij->i", G, G) + np.einsum("ij,ij->i", H, H), 0)

    def sample(self, size: int | None = None, *, rng: Any = None) -> Floats:
        """Return `size` draws, a row each; or one draw, if there is no size."""
        normals = inputs.normals(size, self._n + self._H.shape[1], rng)
        x = self._factor.correlate(normals[..., : self._n])
        self._check()
        with threads.limited(1):
            return x - (x @ self._whitened) @ self._G.T + normals[..., self._n :] @ self._H.T


def _orthonormal(C: Floats) -> Floats:
    """Return orthonormal columns that span the rows of C, whatever their scales."""
    C = C[C.any(axis=1)]
    return scipy.linalg.orth((C / np.abs(C).max(axis=1, keepdims=True)).T) if len(C) else C.T


def _pinned(A: sparse.coo_array, basis: Floats) -> tuple[Factor, Ints, Floats]:
    """Return the factor of A with weights added at some pins, and those.

    Solves with a nearly singular matrix are dominated by A's null space, so the rows that a
    pivoted QR takes first are those that tell its vectors apart.
    """

    def plus(diagonal: Floats) -> sparse.coo_array:
        rows, columns = (np.append(side, np.arange(len(diagonal))) for side in (A.row, A.col))
        return sparse.coo_array((np.append(A.data, diagonal), (rows, columns)), A.shape)

    if not basis.shape[1]:
        return Factor(A), np.empty(0, dtype=np.int64), np.empty(0)
    scale = A.diagonal().astype(np.float64)
    scale[scale <= 0] = scale.max() if scale.max() > 0 else 1.0
    factor = Factor(plus(_JITTER * scale))
    X = factor.solve(basis) * np.sqrt(scale)[:, None]
    with threads.limited(1):
        pins = scipy.linalg.qr(X.T, mode="r", pivoting=True)[1][: basis.shape[1]].astype(np.int64)
    try:
        factor.refactor(plus(np.bincount(pins, scale[pins], len(scale)).astype(np.float64)))
    except NotPositiveDefiniteError as error:
        raise _UnpinnedError(error.row) from None
    return factor, pins, scale[pins]
