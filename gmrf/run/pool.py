"""Calls that run elsewhere: what every pool does, and the pool over a user's executor."""

import collections
import concurrent.futures as futures
from collections.abc import Iterator
from typing import Any, NamedTuple

from gmrf.run.calls import Outcome, Simulator, failed
from gmrf.run.errors import SimulationError
from gmrf.run.portable import Raced
from gmrf.run.timer import POLL_SECONDS
from gmrf.space.alerts import warn
from gmrf.space.lattice import Point

_RACED = (
    "the simulator seems to draw from NumPy's global generator, which the executor's threads "
    "share, so its random numbers are neither repeatable nor common: draw from rng, or give each "
    "worker process one thread"
)


class Call(NamedTuple):
    """Replications `first` onward at a point, and the simulator's three arguments for them."""

    point: Point
    first: int
    x: Any
    size: int
    key: bytes


class Pool:
    """Runs calls on an executor, which it neither owns nor shuts down."""

    def __init__(
        self, executor: futures.Executor, simulator: Simulator, size: int | None = None
    ) -> None:
        self._executor, self._simulator = executor, simulator
        self._size = (
            size
            or getattr(executor, "_max_workers", None)
            or getattr(executor, "num_workers", None)
        )
        self._queue: collections.deque[Call] = collections.deque()
        self._running: dict[futures.Future[Outcome], Call] = {}
        self._warned = False

    @property
    def busy(self) -> bool:
        """Whether any call is yet to be collected."""
        return bool(self._queue or self._running)

    @property
    def size(self) -> int | None:
        """How many calls it can run at once, if that is known."""
        return self._size if isinstance(self._size, int) else None

    @property
    def free(self) -> int:
        """How many more calls could start now."""
        return (self.size or 1) - len(self._queue) - len(self._running)

    def add(self, call: Call) -> None:
        """Queue a call."""
        self._queue.append(call)

    def wait(self) -> None:
        """Start what can be started, and wait a moment for a call to finish."""
        while self._queue and self._may_start():
            call = self._queue.popleft()
            try:
                future = self._submit(call)
            except Exception as error:
                raise SimulationError(f"the executor takes no work: {error}", call.x) from error
            self._running[future] = call
        futures.wait(self._running, POLL_SECONDS, futures.FIRST_COMPLETED)

    def finished(self) -> Iterator[tuple[Call, Outcome]]:
        """Yield each call that has ended, once. Those that were lost come last."""
        done = [future for future in self._running if future.done()]
        done.sort(key=lambda future: future.cancelled() or future.exception() is not None)
        for future in done:
            call = self._running.pop(future)
            error = futures.CancelledError() if future.cancelled() else future.exception()
            if error is None:
                yield call, future.result()
                if isinstance(future.result(), Raced) and not self._warned:
                    self._warned = True
                    warn(_RACED, RuntimeWarning)
            elif isinstance(error, KeyboardInterrupt):
                raise error
            else:
                yield call, self._lost(call, error)

    def allow_withdrawal(self) -> None:
        """Learn, before the first call, that `withdraw` may be needed."""

    def withdraw(self) -> None:
        """Drop the calls that have not started."""
        self._queue.clear()
        self._running = {f: call for f, call in self._running.items() if not f.cancel()}

    def close(self) -> None:
        """Give up all calls."""
        self.withdraw()

    def _may_start(self) -> bool:
        return True

    def _submit(self, call: Call) -> futures.Future[Outcome]:
        return self._executor.submit(self._simulator, call.x, call.size, call.key)

    def _lost(self, call: Call, error: BaseException) -> Outcome:
        if isinstance(error, futures.BrokenExecutor | futures.CancelledError):  # no call's fault
            raise SimulationError(
                f"the executor broke while x = {call.x} was with it ({error!r}): go on with a new "
                "one, or use workers, which are replaced when they die",
                call.x,
            ) from error
        return failed(
            call.size, f"was lost by the executor ({type(error).__name__}: {error})", error
        )
