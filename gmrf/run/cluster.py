"""The pool over a Dask client.

Dask's futures never say that they are running, so cancelling one may throw away a call in progress.
Instead each call looks at a flag on the scheduler as it starts, and does nothing once that is set.
That look is a fifth of a call's cost to the cluster, so only a run that may need it has it.
"""

import concurrent.futures as futures
import contextlib
import math
import time
import uuid
from collections.abc import Iterator
from typing import Any

from distributed import Event

from gmrf.run.calls import Outcome, Simulator
from gmrf.run.pool import Call, Pool

_AHEAD = 1.125  # calls for each thread
_COUNT_SECONDS = 2.0  # between counts of the workers, which may come and go


class Cluster(Pool):
    """Runs calls on the executor of a client."""

    def __init__(
        self, executor: futures.Executor, client: Any, simulator: Simulator, size: int | None
    ) -> None:
        name = f"gmrf-withdrawn-{uuid.uuid4().hex}"
        super().__init__(executor, simulator, size)
        self._client, self._flag, self._withdrawn = client, Event(name, client), False
        self._counted = -math.inf if size is None else math.inf

    @property
    def size(self) -> int | None:
        """How many calls to keep going: as the user said, or the cluster's threads and a few more.

        Those are at hand when a thread comes free, which saves it a round trip to this process.
        """
        if time.monotonic() - self._counted >= _COUNT_SECONDS:
            self._size = math.ceil(_AHEAD * sum(self._client.nthreads().values())) or 1
            self._counted = time.monotonic()
        return self._size

    def finished(self) -> Iterator[tuple[Call, Outcome]]:
        """Yield each call that has ended, unless it was withdrawn."""
        return ((call, outcome) for call, outcome in super().finished() if outcome.outputs)

    def allow_withdrawal(self) -> None:
        """Have each call look at the flag."""
        self._simulator = _Gated(self._simulator, self._flag.name)

    def withdraw(self) -> None:
        """Let the calls that have not started end at once."""
        self._queue.clear()
        if not self._withdrawn:
            self._withdrawn = True
            self._flag.set()
        if not self._client.nthreads():  # no worker is left to end them
            super().withdraw()

    def close(self) -> None:
        """Give up all calls, and leave nothing on the scheduler."""
        super().withdraw()
        if self._withdrawn:
            with contextlib.suppress(OSError, RuntimeError):  # the client has gone
                self._flag.clear()


class _Gated:
    def __init__(self, simulator: Simulator, flag: str) -> None:
        self._simulator, self._flag = simulator, flag

    def __call__(self, x: Any, count: int, key: bytes) -> Outcome:
        return Outcome([], None) if Event(self._flag).is_set() else self._simulator(x, count, key)
