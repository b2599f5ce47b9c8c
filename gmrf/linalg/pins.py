"""Make a singular matrix definite, by doubling its diagonal at a few rows: the pins."""

from collections.abc import Iterator

import numpy as np
import scipy.linalg
from scipy import sparse

from gmrf._types import Floats, Ints
from gmrf.linalg.constraints import Groups
from gmrf.linalg.errors import NotPositiveDefiniteError
from gmrf.linalg.factor import Factor

_JITTER = 1e-10  # of the diagonal, in the factor that only finds where to pin
_FIRST_PINS = 16  # in each group, if it has as many constraints
_NEARLY_NULL = 1e6  # a solve magnifies such a vector by more than this


class _IndefiniteError(NotPositiveDefiniteError):
    def __str__(self) -> str:
        return (
            f"the matrix has a negative eigenvalue, so is no precision: it fails at row {self.row}"
        )


class Pinning:
    """One factor, which is of A with a little on its whole diagonal, or with much at the pins."""

    def __init__(self, A: sparse.coo_array) -> None:
        self._data = A.data
        self.scale = scale = A.diagonal().astype(np.float64)
        scale[scale <= 0] = scale.max() if scale.max(initial=0) > 0 else 1.0
        where = tuple(np.append(side, np.arange(len(scale))) for side in (A.row, A.col))
        try:
            self.factor = Factor(sparse.coo_array((self._values(_JITTER * scale), where), A.shape))
        except NotPositiveDefiniteError as error:
            raise _IndefiniteError(error.row) from None

    def _values(self, added: Floats) -> Floats:
        return np.append(self._data, added)

    def jitter(self) -> None:
        self.factor.refactor(values=self._values(_JITTER * self.scale))

    def pin(self, pins: list[Ints]) -> None:
        added = np.zeros(len(self.scale))
        for rows in pins:
            added[rows] = self.scale[rows]
        self.factor.refactor(values=self._values(added))

    def choices(self, groups: Groups) -> Iterator[list[Ints]]:
        """Yield pins for each group, and then more, up to as many as it has constraints.

        Solves with a nearly singular matrix are dominated by A's null space, so the rows that a
        pivoted QR takes first are those that tell its vectors apart. The factor must be jittered.
        """
        root, width = np.sqrt(self.scale)[:, None], _FIRST_PINS
        while True:
            every = width >= groups.width
            shape, rng = (groups.width, width), np.random.default_rng(0)
            mixture = np.eye(groups.width) if every else rng.standard_normal(shape)
            B = groups.Q.T @ mixture[groups.column]
            X, pins, enough = self.factor.solve(B) * root, [], True
            for rows, _, size in groups:
                R, order = scipy.linalg.qr(X[rows].T, mode="r", pivoting=True, check_finite=False)
                pins.append(rows[order[: min(size, width)]])
                if size > width:  # then it is enough if some mixture has no part in the null space
                    least = scipy.linalg.svdvals(R)[-1] * np.sqrt(width)
                    enough &= least < _NEARLY_NULL * np.linalg.norm(B[rows] / root[rows])
            if enough:
                yield pins
            if every:
                return
            width *= 4
