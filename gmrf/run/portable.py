"""A simulator in another's process or thread: how it travels, is seeded, and is timed."""

import os
import pickle
import random
import socket
import threading
from typing import Any

import numpy as np

from gmrf.run.calls import Outcome, Simulator, timed_out
from gmrf.run.timer import POLL_SECONDS, Timer


class Raced(Outcome):
    """The outcome of a call that shared a global generator with other calls at the same time."""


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
        _globals.enter(None if _process() == self._home else key)
        try:
            outcome = self._timed(x.copy(), count, key)  # ipyparallel's x is read-only
        finally:
            raced = _globals.leave()
        return Raced(*outcome) if raced else outcome

    def _timed(self, x: Any, count: int, key: bytes) -> Outcome:
        if self._timeout is None:
            return self._simulator(x, count, key)
        outcomes: list[Outcome] = []
        thread = threading.Thread(
            target=lambda: outcomes.append(self._simulator(x, count, key)), daemon=True
        )
        timer = Timer(self._timeout)
        thread.start()
        while thread.is_alive() and (left := timer.left()):
            thread.join(min(left, POLL_SECONDS))
        return outcomes[0] if outcomes else timed_out(count, self._timeout)

    def __getstate__(self) -> tuple[Any, ...]:
        self._pickled = self._pickled or pickled(self._simulator)
        return self._pickled, self._timeout, self._home

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._pickled, self._timeout, self._home = state
        self._simulator = pickle.loads(state[0])


class _GlobalGenerators:
    """NumPy's and Python's, which all the threads of a process share."""

    def __init__(self) -> None:
        self._lock, self._calls, self._shared = threading.Lock(), 0, False
        self._state: list[bytes] = []

    def enter(self, key: bytes | None) -> None:
        """Seed them for a call, unless another call is using them."""
        with self._lock:
            self._calls += 1
            self._shared = self._calls > 1
            if not self._shared:
                if key is not None:
                    seed_globals(key)
                self._state = _global_state()

    def leave(self) -> bool:
        """Say whether calls have overlapped, and have drawn from NumPy's."""
        with self._lock:
            self._calls -= 1
            return self._shared and self._state != _global_state()


_globals = _GlobalGenerators()
os.register_at_fork(after_in_child=_globals.__init__)  # type: ignore[misc]


def _global_state() -> list[bytes]:
    """Return NumPy's. Python's would tell nothing, since Dask itself draws from that one."""
    state = np.random.get_state(legacy=False)["state"]  # noqa: NPY002
    return [np.asarray(each).tobytes() for each in state.values()]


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
