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

from distributed import Event, KilledWorker

from gmrf.run.calls import Outcome, Simulator
from gmrf.run.pool import Call, Pool
from gmrf.space.lattice import Point

_AHEAD = 1.125  # calls for each thread
_MOST_AHEAD = 32  # for each thread, to make an adaptive cluster grow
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
        self._ended = 0  # calls since the workers were counted
        self._suspects: set[tuple[Point, int]] = set()  # calls that are to run alone

    @property
    def size(self) -> int | None:
        """How many calls to keep going: as the user said, or the cluster's threads and a few more.

        Those are at hand when a thread comes free, which saves it a round trip to this process.
        """
        if (seconds := time.monotonic() - self._counted) >= _COUNT_SECONDS:
            workers = self._client.nthreads()
            threads = sum(workers.values())
            backlog = self._backlog(len(workers), threads, self._ended / seconds)
            self._size = math.ceil(max(_AHEAD * threads, backlog, 1))
            self._counted, self._ended = time.monotonic(), 0
        return self._size

    def finished(self) -> Iterator[tuple[Call, Outcome]]:
        """Yield each call that has ended, unless it was withdrawn or is to be tried again."""
        for call, outcome in super().finished():
            if outcome.outputs:
                self._ended += 1
                self._suspects.discard(call[:2])
                yield call, outcome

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

    def _backlog(self, workers: int, threads: int, calls_per_second: float) -> float:
        """Return how many calls make an adaptive cluster double, or 0 if it is not to.

        It asks for a thread for each `target_duration` of the work that it has been given.
        """
        adaptive = getattr(self._client.cluster, "_adaptive", None)
        if adaptive is None or not adaptive.periodic_callback or workers >= adaptive.maximum:
            return 0
        calls: float = 2 * max(threads, calls_per_second * adaptive.target_duration)
        return calls if calls <= _MOST_AHEAD * threads else 0

    def _may_start(self) -> bool:
        return not (self._suspects and self._running)

    def _submit(self, call: Call) -> futures.Future[Outcome]:
        """Give each try a key of its own, under which the scheduler knows of no earlier death."""
        return self._executor.submit(self._simulator, call.x, call.size, call.key, pure=False)  # type: ignore[call-arg]

    def _lost(self, call: Call, error: BaseException) -> Outcome:
        """The scheduler blames every call that a dying worker had. Each is tried again, alone."""
        if not isinstance(error, KilledWorker) or call[:2] in self._suspects:
            return super()._lost(call, error)
        if not self._withdrawn:
            self._suspects.add(call[:2])
            self._queue.appendleft(call)
        return Outcome([], None)


class _Gated:
    def __init__(self, simulator: Simulator, flag: str) -> None:
        self._simulator, self._flag = simulator, flag

    def __call__(self, x: Any, count: int, key: bytes) -> Outcome:
        return Outcome([], None) if Event(self._flag).is_set() else self._simulator(x, count, key)
