"""The pool over ipyparallel's executor.

Its futures never say that they are running, and cancelling one only drops its result. So no call is
sent before an engine is free for it, and none that was sent is cancelled.
"""

from typing import Any

from gmrf.run.calls import Simulator
from gmrf.run.pool import Pool


class Engines(Pool):
    """Runs a call on each engine of a view."""

    def __init__(self, executor: Any, simulator: Simulator, size: int | None) -> None:
        super().__init__(executor, simulator)
        self._view, self._size = executor.view, size
        if not (hasattr(self._view, "retries") or isinstance(self._view.targets, int)):
            raise TypeError("a direct view runs each call on every engine: give client.executor()")

    @property
    def size(self) -> int:
        """How many calls to keep going: as the user said, or one for each engine there is now."""
        return self._size or len(self._view) or 1

    def withdraw(self) -> None:
        """Drop the calls that have not been sent."""
        self._queue.clear()

    def _may_start(self) -> bool:
        return len(self._running) < self.size
