"""Calls that run elsewhere: what every pool does, and the pool over a user's executor."""

import collections
import concurrent.futures as futures
import os
import pickle
import random
import socket
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gmrf.run.calls import Outcome, Simulator, failed, timed_out
from gmrf.run.errors import SimulationError
from gmrf.space.lattice import Point

POLL_SECONDS = 0.2  # the longest wait before the run looks at its clock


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
        while self._queue:
            call = self._queue.popleft()
            try:
                future = self._executor.submit(self._simulator, call.x, call.size, call.key)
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


class Portable:
    """A simulator that can be sent to any executor's processes, even if it is a lambda.

    A thread of someone else's executor cannot be killed, so a call that overruns `timeout` is
    left behind on a thread of its own.
    """

    def __init__(self, simulator: Simulator, timeout: float | None) -> None:
        self._simulator, self._timeout = simulator, timeout
        self._home = _process()
        self._pickled: bytes | None = None

    def __call__(self, x: Any, count: int, key: bytes) -> Outcome:
        """Call it once, wherever this is."""
        if _process() != self._home:
            seed_globals(key)
        if self._timeout is None:
            return self._simulator(x, count, key)
        outcomes: list[Outcome] = []
        thread = threading.Thread(
            target=lambda: outcomes.append(self._simulator(x, count, key)), daemon=True
        )
        thread.start()
        thread.join(self._timeout)
        return outcomes[0] if outcomes else timed_out(count, self._timeout)

    def __getstate__(self) -> tuple[Any, ...]:
        self._pickled = self._pickled or pickled(self._simulator)
        return self._pickled, self._timeout, self._home

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._pickled, self._timeout, self._home = state
        self._simulator = pickle.loads(state[0])


def pickled(simulator: Simulator) -> bytes:
    """Return a simulator in the form that goes to another process."""
    from gmrf.study import pickling

    try:
        return pickling.dumps(simulator)
    except Exception as error:
        raise TypeError(
            f"the simulator cannot be sent to another process ({error}), as workers and timeout "
            "require: open files, locks and connections inside it, not outside"
        ) from error


def seed_globals(key: bytes) -> None:
    """Seed a worker's global generators for one call, so that workers never repeat each other."""
    np.random.seed(np.frombuffer(key, np.uint32))  # noqa: NPY002
    random.seed(key)


def _process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()
