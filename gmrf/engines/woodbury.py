"""sGMIA's engine: Woodbury steps on the last factor, between full iterations."""

import time
from collections.abc import Callable

from gmrf import linalg
from gmrf._types import Floats, Ints
from gmrf.engines.engine import Moments
from gmrf.engines.period import Period
from gmrf.engines.update import UpdateEngine
from gmrf.linalg import memory
from gmrf.model.prior import Prior
from gmrf.space.lattice import Lattice

# The columns that a period may hold: as many as fit in this, but enough to spread a full
# iteration's cost, and never more than a quarter of the memory.
COLUMN_BYTES = 256 * 2**20
ENOUGH_COLUMNS = 96


class WoodburyEngine(UpdateEngine):
    """A step costs one solve with the period's factor and O(m n) for the m points changed since."""

    _changes: linalg.Woodbury

    def __init__(
        self,
        prior: Prior,
        lattice: Lattice,
        period: Period,
        threads: int | None = None,
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        super().__init__(prior, lattice, threads)
        self.period = period
        self._clock = clock
        column = 8 * lattice.size
        wanted = max(COLUMN_BYTES // column, ENOUGH_COLUMNS)
        self._most_columns = min(wanted, memory.available() // (4 * column))

    def moments(self, anchor: int) -> Moments:
        """Return the three vectors, and tell the period what they cost."""
        changed, rebuilds, start = bool(self._pending), self.rebuilds, self._clock()
        moments = super().moments(anchor)
        if self.rebuilds > rebuilds:
            self.period.full(self._clock() - start)
        elif changed:
            self.period.step(self._clock() - start)
        return moments

    def _rank(self) -> int:
        return self._changes.rank

    def _due(self) -> bool:
        crowded = self._rank() + len(self._pending) >= self._most_columns
        return crowded or super()._due() or self.period.due()

    def _rebuild(self) -> tuple[Floats, Floats]:
        vars(self).pop("_changes", None)  # frees the last period's columns first
        vectors = super()._rebuild()
        self._changes = linalg.Woodbury(self._factor)
        return vectors

    def _column(self, index: int) -> Floats:
        return self._changes.inverse_column(index)

    def _commit(self, index: int, old: float, new: float) -> None:
        self._changes.update([index], [new - old])

    def _block(self, indices: Ints) -> Floats:
        return self._changes.inverse_block(indices)
