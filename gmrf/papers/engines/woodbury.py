"""sGMIA's engine: Woodbury steps on the last factor, between full iterations."""

import time
from collections.abc import Callable

from gmrf import linalg
from gmrf._types import Floats, Ints
from gmrf.linalg import memory
from gmrf.papers.engines.engine import Moments
from gmrf.papers.engines.period import Period
from gmrf.papers.engines.update import UpdateEngine
from gmrf.papers.prior.parameters import Prior
from gmrf.space.lattice import Lattice

# A period holds at most so many changed points, whose two square arrays then take 64 MiB. They also
# keep within a quarter of the memory, even at a whole column each.
MOST_CHANGED = 2048


class WoodburyEngine(UpdateEngine):
    """A step costs half a solve with the period's factor, and O(m²) for the m points changed."""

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
        self._most_changed = min(self._wanted(), memory.available() // (32 * lattice.size))

    def moments(self, anchor: int) -> Moments:
        """Return the three vectors, and tell the period what they cost."""
        changed, rebuilds, start = bool(self._pending), self.rebuilds, self._clock()
        moments = super().moments(anchor)
        if self.rebuilds > rebuilds:
            self.period.full(self._clock() - start)
        elif changed:
            self.period.step(self._clock() - start)
        return moments

    def _wanted(self) -> int:
        return MOST_CHANGED

    def _rank(self) -> int:
        return self._changes.rank

    def _due(self) -> bool:
        crowded = self._rank() + len(self._pending) >= self._most_changed
        return crowded or super()._due() or self.period.due()

    def _rebuild(self) -> tuple[Floats, Floats]:
        vectors = super()._rebuild()
        self._changes = linalg.Woodbury(self._factor)
        return vectors

    def _column(self, index: int) -> Floats:
        return self._changes.inverse_column(index)

    def _commit(self, index: int, old: float, new: float) -> None:
        self._changes.update([index], [new - old])

    def _block(self, indices: Ints) -> Floats:
        return self._changes.inverse_block(indices)
