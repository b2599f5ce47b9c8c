"""Local worker processes.

Each has a loky executor to itself and one call at a time. So a death or an overrun is blamed on the
right call, and its worker is replaced while the others go on.
"""

import concurrent.futures as futures
import contextlib
import functools
import math
import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Iterator
from typing import Any

import loky

from gmrf.run.calls import Outcome, Simulator, failed, timed_out
from gmrf.run.errors import SimulationError
from gmrf.run.pool import Call, Pool
from gmrf.run.portable import pickled, seed_globals
from gmrf.run.timer import POLL_SECONDS, Timer

_EXIT_SECONDS = 2.0
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)


class Workers(Pool):
    """Up to `count` processes, started when there is work for them."""

    def __init__(self, count: int, simulator: Simulator, timeout: float | None) -> None:
        super().__init__(futures.Executor(), simulator, count)
        self._count, self._timeout = count, timeout
        pickled(simulator)  # an error comes now, before a checkpoint is made
        self._workers: list[_Worker] = []

    @functools.cached_property
    def _pickled(self) -> bytes:
        """The simulator, once the run has told it which outputs are needed."""
        return pickled(self._simulator)

    def wait(self) -> None:
        """Give each idle worker a call, wait a moment, and end the calls that have overrun."""
        self._retire_broken()
        while len(self._workers) < min(self._count, len(self._queue) + len(self._running)):
            self._workers.append(_Worker(self._pickled, self._count))
        for worker in self._workers:
            if self._queue and worker.idle:
                self._start(worker)
        working = [worker for worker in self._workers if not worker.future.done()]
        if any(future.done() for future in self._running):
            return
        if self._queue and len(working) < len(self._workers):
            return  # a worker has just become ready
        patience = min([POLL_SECONDS, *(worker.timer.left() for worker in working)])
        futures.wait([worker.future for worker in working], patience, futures.FIRST_COMPLETED)
        for worker in working:
            if not worker.timer.left() and not worker.future.done():
                self._overran(worker)

    def withdraw(self) -> None:
        """Drop the calls that have not started."""
        self._queue.clear()

    def close(self) -> None:
        """End every worker, with whatever it started."""
        with contextlib.ExitStack() as stack:  # a second Ctrl-C must not spare the rest
            while self._workers:
                worker = self._workers.pop()
                stack.callback(worker.end)
                worker.dismiss()

    def _start(self, worker: "_Worker") -> None:
        call = self._queue[0]
        try:
            worker.future = worker.executor.submit(_simulate, call.x, call.size, call.key)
        except futures.BrokenExecutor:  # it died while idle, which is no call's fault
            self._retire(worker)
            return
        worker.timer = Timer(self._timeout)
        self._running[worker.future] = self._queue.popleft()

    def _overran(self, worker: "_Worker") -> None:
        call = self._running.pop(worker.future)
        verdict: futures.Future[Outcome] = futures.Future()
        verdict.set_result(timed_out(call.size, self._timeout))
        self._running[verdict] = call
        self._retire(worker)

    def _retire_broken(self) -> None:
        for worker in self._workers:
            error = worker.future.exception() if worker.future.done() else None
            if error is not None and worker.future is worker.loading:
                raise SimulationError(
                    f"a worker could not load the simulator ({type(error).__name__}: {error}): "
                    "define it in a module that can be imported"
                ) from error
            if error is not None:
                self._retire(worker)

    def _retire(self, worker: "_Worker") -> None:
        self._workers = [other for other in self._workers if other is not worker]
        worker.end()

    def _lost(self, call: Call, error: BaseException) -> Outcome:
        return failed(call.size, "ended with the death of its worker process", error)


class _Worker:
    """One process, and the last thing that it was given to do."""

    def __init__(self, simulator: bytes, siblings: int) -> None:
        self.executor = loky.ProcessPoolExecutor(1, env=_thread_limits(siblings))
        with _as_a_parent():
            self._identity = self.executor.submit(_detach, os.getpid())
            self.future = self.loading = self.executor.submit(_load, simulator)
        self.timer = Timer(None)  # starting up is not charged to a call
        self._leaving = threading.Thread(target=self.executor.shutdown, daemon=True)

    @property
    def idle(self) -> bool:
        return self.future.done() and self.future.exception() is None

    def dismiss(self) -> None:
        """Ask the process to exit, and do not wait."""
        if self._leaving.ident is None:
            self._leaving.start()

    def end(self) -> None:
        """Let an idle worker exit, so that it flushes its files. Kill a busy one."""
        try:
            self.dismiss()
            self._leaving.join(_EXIT_SECONDS if self.idle else 0)
        finally:
            with contextlib.suppress(futures.BrokenExecutor, KeyboardInterrupt, OSError):
                os.killpg(self._identity.result(), signal.SIGKILL)
        self._leaving.join(_EXIT_SECONDS)


@contextlib.contextmanager
def _as_a_parent() -> Iterator[None]:
    """Let a daemonic process start workers. The ban is against orphans, and these end with it."""
    process = multiprocessing.current_process()
    daemon, process.daemon = process.daemon, False
    try:
        yield
    finally:
        process.daemon = daemon


def _thread_limits(workers: int) -> dict[str, str]:
    """Return the settings that give a worker its share of the cores, or less if the user did."""
    share = max(1, loky.cpu_count() // workers)
    # A library goes by its own variable first, so setting that would override these.
    general = _given("OMP_NUM_THREADS") or share
    fallbacks = {"OPENBLAS_NUM_THREADS": _given("GOTO_NUM_THREADS")}
    return {
        name: str(min(share, _given(name) or fallbacks.get(name) or general))
        for name in _THREAD_VARIABLES
    }


def _given(name: str) -> int:
    """Return the user's number of threads, or 0. OpenMP's may be a list, the outermost first."""
    first = os.environ.get(name, "").partition(",")[0].strip()
    return int(first) if first.isdecimal() else 0


_simulator: Any = None  # in a worker


def _detach(parent: int) -> int:
    """Lead a process group, out of reach of Ctrl-C, which dies if the parent does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(POLL_SECONDS)
        os.killpg(os.getpid(), signal.SIGKILL)

    # loky takes a cache for a leak, and would put a process with no simulator in this one's place.
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = math.inf
    os.setsid()
    threading.Thread(target=watch, daemon=True).start()
    return os.getpid()


def _load(simulator: bytes) -> None:
    global _simulator
    _simulator = pickle.loads(simulator)


def _simulate(x: Any, count: int, key: bytes) -> Outcome:
    seed_globals(key)
    outcome: Outcome = _simulator(x, count, key)
    return outcome
