"""sGMIA without a selected inverse: the full iteration inverts the precision outright."""

from functools import cached_property

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.papers.engines.woodbury import WoodburyEngine

SOLVED_TOGETHER = 64
# The columns that a period may hold: as many as fit in this, but enough to spread a full
# iteration's cost.
COLUMN_BYTES, ENOUGH_COLUMNS = 256 * 2**20, 96


class DenseEngine(WoodburyEngine):
    """The covariance is the dense inverse less scale_i z_i z_i^T for each change since."""

    _scales: list[float]
    _last: tuple[int, Floats]  # the latest column, which the change that follows it needs

    @cached_property
    def _rows(self) -> Floats:
        """The inverse's n rows, and then each z_i. Memory is taken only as rows are written."""
        return np.empty((self.size + self._most_changed + 1, self.size))

    def _wanted(self) -> int:
        return max(COLUMN_BYTES // (8 * self.size), ENOUGH_COLUMNS)

    def _rank(self) -> int:
        return len(self._scales)

    def _rebuild(self) -> tuple[Floats, Floats]:
        indices, precisions, shifts = self._observed()
        factor = self._precision.factorise(indices, precisions)
        inverse = self._rows[: self.size]
        for start in range(0, self.size, SOLVED_TOGETHER):
            rows = inverse[start : start + SOLVED_TOGETHER]
            rows[:] = factor.solve(np.eye(self.size, len(rows), -start)).T
        self._scales = []
        return self._spread(indices, shifts) @ inverse, inverse.diagonal().copy()

    def _column(self, index: int) -> Floats:
        changes = self._rows[self.size : self.size + len(self._scales)]
        column: Floats = self._rows[index] - (changes[:, index] * self._scales) @ changes
        self._last = index, column.copy()
        return column

    def _commit(self, index: int, old: float, new: float) -> None:
        if self._last[0] != index:
            self._column(index)
        column = self._rows[self.size + len(self._scales)] = self._last[1]
        self._scales.append((new - old) / (1 + (new - old) * column[index]))
        self._last = -1, column

    def _block(self, indices: Ints) -> Floats:
        changes = self._rows[self.size : self.size + len(self._scales), indices]
        block: Floats = self._rows[np.ix_(indices, indices)] - (changes.T * self._scales) @ changes
        return block
