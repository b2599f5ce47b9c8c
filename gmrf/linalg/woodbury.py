"""Changes to a factored matrix's diagonal, without touching the factor."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from gmrf._types import Floats
from gmrf.linalg import _woodbury, inputs, memory, threads
from gmrf.linalg._woodbury import Path
from gmrf.linalg.changes import MOST_GROWTH
from gmrf.linalg.errors import NotPositiveDefiniteError
from gmrf.linalg.factor import Factor
from gmrf.linalg.tally import Tally

# Everything here is derived from A^-1, whose rounding errors are magnified as far as a variance
# moves from its value there. Past these ratios a change is refused: first as inaccurate, and then
# as leaving no sign that the matrix is definite.
_MOST_RISE, _SINGULAR_RISE, _MOST_FALL = 1e6, 1e12, 1e9


def _inaccurate(j: int) -> np.linalg.LinAlgError:
    return np.linalg.LinAlgError(
        f"at row {j} the changed matrix is too far from the factored one for Woodbury's formula "
        "to be accurate. Use the factor's update_diagonal or refactor."
    )


class _Held:
    """The m points that have changed, with paths, W and P as csrc/woodbury.h defines them."""

    looked = -1  # the point in place m, until something changes

    def __init__(self) -> None:
        self.place: dict[int, int] = {}  # of each point, in the arrays below
        self.tallies: list[Tally] = []
        self.paths: tuple[Path, ...] = ()
        # These have room to spare. A point that is only being looked at takes place m.
        self.points = np.zeros(16, dtype=np.int64)
        self.change = np.zeros(16)
        self.WP = np.zeros((2, 16, 16))
        # Terms (a, w) of diag B^-1 -= w (a' A^-1[points])², or None if a fresh start is quicker.
        self.pending: list[tuple[Floats, float]] | None = []

    def copy(self) -> "_Held":
        other = copy.copy(self)
        vars(other).update({name: copy.copy(value) for name, value in vars(self).items()})
        return other

    def look_at(self, j: int, path: Path) -> None:
        """Put a new point in place m."""
        if j == self.looked:
            return
        m, self.looked = len(self.paths), -1
        if m == len(self.points):
            self.WP = np.pad(self.WP, [(0, 0), (0, m), (0, m)])
            self.points, self.change = np.pad(self.points, (0, m)), np.pad(self.change, (0, m))
        self.points[m] = j
        u = _woodbury.entries((*self.paths, path), path)
        _woodbury.extend(self.WP, self.change[:m], u)
        if not self.WP[1, m, m] * _MOST_FALL > u[m]:
            raise _inaccurate(j)
        self.looked = j

    def hold(self, j: int, path: Path) -> None:
        """Keep the point that was just looked at."""
        self.place[j] = len(self.paths)
        self.paths += (path,)
        self.tallies.append(Tally())

    def rebuild(self) -> None:
        """Compute P = (S^-1 + diag change)^-1 and W = P S^-1 afresh, where S is A^-1 there."""
        m = len(self.paths)
        S = self.entries(self.paths)
        with threads.limited(1):
            schur = self._inverse(S)
            P = self._inverse(schur + np.diag(self.change[:m]))
            self.WP[:, :m, :m] = P @ schur, P
        self.tallies = [tally.settled() for tally in self.tallies]
        self.pending = None
        rise = P.diagonal() / S.diagonal()
        if not rise.max() < _MOST_RISE:
            j = int(self.points[np.argmax(rise)])
            raise _inaccurate(j) if rise.max() < _SINGULAR_RISE else NotPositiveDefiniteError(j)

    def _inverse(self, matrix: Floats) -> Floats:
        root, failed = lapack.dpotrf(matrix, lower=True)
        if not failed:
            root, failed = lapack.dpotri(root, lower=True)
        if failed:
            raise NotPositiveDefiniteError(int(self.points[failed - 1]))
        return np.tril(root) + np.tril(root, -1).T

    def entries(self, others: Sequence[Path]) -> Floats:
        """Return A^-1 in the held rows and the columns of these paths."""
        columns = [_woodbury.entries(self.paths, other) for other in others]
        return np.reshape(columns, (len(others), len(self.paths))).T


class Woodbury:
    """B = A + a diagonal change at m points, where A is the matrix of `factor`.

    It keeps each point's path of the elimination tree, so a column of B^-1 costs little more than
    one of A^-1. A call that fails leaves it as it was. The factor is never changed; if its owner
    changes it, this object refuses any further use.
    """

    def __init__(self, factor: Factor) -> None:
        if not isinstance(factor, Factor):
            raise TypeError(f"Woodbury needs a Factor from cholesky, not {type(factor).__name__}")
        self._factor, self._version, self._n = factor, factor._version, factor.shape[0]
        self._lock = threads.Lock()
        self._held = _Held()
        self._latest: tuple[int, Path] | None = None  # a look is often followed by an update
        self._base_diagonal: Floats | None = None
        self._diagonal: Floats | None = None  # before the pending terms

    def __copy__(self) -> "Woodbury":
        other = Woodbury(self._factor)
        with self._lock():
            vars(other).update(vars(self), _held=self._held.copy(), _lock=threads.Lock())
        return other

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        held = self._held
        if "U" in vars(held):  # as version 1.0 wrote it, with whole columns of A^-1
            self._latest, held.paths = None, ()
            del vars(held)["U"]
            if self._factor._version == self._version:
                held.paths = tuple(map(self._path, held.place))

    @property
    def rank(self) -> int:
        """The number of distinct indices that have been updated."""
        return len(self._held.place)

    def _check(self) -> None:
        if self._factor._version != self._version:
            raise ValueError("the factor has changed since this Woodbury was made; make a new one")

    def _path(self, j: int) -> Path:
        if self._latest is None or self._latest[0] != j:
            panels = self._factor._panels
            columns, y = panels.path(j)
            path = Path(columns, y, y / panels.pivots[columns])
            self._check()
            self._latest = j, path
        return self._latest[1]

    def _combine(self, paths: tuple[Path, ...], weights: Floats) -> Floats:
        """Return the weighted sum of A^-1's columns at these paths' points."""
        x = _woodbury.combine(paths, weights, self._n)
        self._factor._panels.solve(x[:, None], False)
        self._check()
        return x

    def update(self, indices: ArrayLike, deltas: ArrayLike) -> None:
        """Add `deltas` to the diagonal at `indices`. Repeated indices add up.

        Raises NotPositiveDefiniteError, or another LinAlgError if the result would be inaccurate.
        """
        changes = inputs.changes(indices, deltas, self._n)
        with self._lock():
            self._check()
            held, order = self._held, list(changes)
            m, new = len(held.paths), sum([j not in held.place for j in order])
            # Large batches are checked whole, and single points 32 ahead.
            ahead = new if new > 1 or m % 32 else 32 * new
            remedy = "Use the factor's update_diagonal or refactor."
            each = 20 * self._factor._panels.pattern.longest_path + 64 * (m + ahead)
            memory.require(ahead * each, "Holding more points", remedy)
            if len(order) > 1:
                held = held.copy()
                order.sort(key=changes.__getitem__, reverse=True)  # rises first keep it definite
            for j in order:
                held = self._change(held, j, changes[j])
            self._held = held

    def _change(self, held: _Held, j: int, delta: float) -> _Held:
        """Return `held` changed in place or, where the change might be refused, a changed copy."""
        k = held.place.get(j, len(held.paths))
        new = k == len(held.paths)
        path = self._path(j) if new else held.paths[k]
        if new:
            held.look_at(j, path)
        tally = (Tally() if new else held.tallies[k]).plus(delta)
        variance = held.WP.item(1, k, k)
        g = 1 + delta * variance
        if g == np.inf:
            raise _inaccurate(j)
        stepwise = delta >= 0 or g * MOST_GROWTH > max(
            1, tally.peak * variance, variance / _woodbury.entries((path,), path).item()
        )
        if not stepwise:
            held = held.copy()
        if new:
            held.hold(j, path)
        held.tallies[k], held.change[k], held.looked = tally, tally.value, -1
        if not stepwise:
            held.rebuild()
            return held
        m = len(held.paths)
        if held.pending is not None and len(held.pending) <= m and self._diagonal is not None:
            held.pending.append((held.WP[0, k, :m].copy(), delta / g))
        else:
            held.pending = None
        _woodbury.update(held.WP, m, k, delta)
        return held

    def inverse_column(self, j: int) -> Floats:
        """Return column j of B^-1."""
        j = inputs.index(j, self._n)
        with self._lock():
            self._check()
            held = self._held
            paths, k = held.paths, held.place.get(j, len(held.paths))
            if k == len(paths):
                paths += (self._path(j),)
                held.look_at(j, paths[k])
            m = len(paths)
            column = self._combine(paths, held.WP[0, k, :m])
            column[held.points[:m]] = held.WP[1, k, :m]  # where the sum cancels
            return column

    def inverse_diagonal(self) -> Floats:
        """Return the diagonal of B^-1, at a column for each change since the last call."""
        with self._lock():
            if self._base_diagonal is None:
                base = self._factor.inverse_diagonal()
                self._check()
                self._base_diagonal = base
            self._check()
            held, m = self._held, self.rank
            if held.pending is None or self._diagonal is None:
                diagonal = self._base_diagonal.copy()
                for k, path in enumerate(held.paths):  # B^-1 = A^-1 - A^-1 (B - A) B^-1
                    z = self._combine(held.paths, held.change[k] * held.WP[0, k, :m])
                    diagonal -= self._combine((path,), np.ones(1)) * z
            else:
                diagonal = self._diagonal.copy()
                for weights, share in held.pending:
                    z = self._combine(held.paths, weights)
                    diagonal -= share * z * z
            diagonal[held.points[:m]] = held.WP[1].diagonal()[:m]
            self._diagonal, held.pending = diagonal, []
            return diagonal.copy()

    def inverse_block(self, indices: ArrayLike) -> Floats:
        """Return B^-1 in these rows and columns, as a dense array."""
        rows = inputs.indices(indices, self._n)
        with self._lock(), threads.limited(1):
            block = self._factor.inverse_block(rows)
            self._check()
            held, m = self._held, self.rank
            W, P = held.WP[:, :m, :m]
            inside = [a for a, j in enumerate(rows) if j in held.place]
            places = [held.place[rows[a]] for a in inside]
            U = held.entries([self._path(j) for j in rows])
            Z = W @ U  # B^-1 in the held rows
            Z[:, inside] = P[:, places]
            block -= U.T @ (held.change[:m, None] * Z)
            block[inside] = Z[places]
            block[:, inside] = Z[places].T
            return (block + block.T) / 2

    def solve(self, b: Any) -> Floats:
        """Return B^-1 b as a dense array, for a vector or for a dense or sparse matrix."""
        b = inputs.right_hand_sides(b, self._n)
        with self._lock(), threads.limited(1):
            held, m = self._held, self.rank
            points, (W, P) = held.points[:m], held.WP[:, :m, :m]
            # b's held rows go through B^-1's own columns, which stay accurate under a huge change.
            B = b if b.ndim == 2 else b[:, None]
            at_points, B[points] = B[points], 0
            X = self._factor.solve(B)
            weights = (at_points - held.change[:m, None] * X[points]).T @ W
            exact = W @ X[points] + P @ at_points
            if m:
                B[:], B[points] = 0, weights.T
                X += self._factor.solve(B)
            self._check()
            X[points] = exact
            return X.reshape(b.shape)
