"""Hold the BLAS libraries to a number of threads for a while, and give the user's numbers back."""

import functools
import os
import threading
from typing import Any

from threadpoolctl import ThreadpoolController


class Lock:
    """A reentrant lock that is free in a forked child and in a copy, whoever held it."""

    def __init__(self) -> None:
        self._by_process: dict[int, threading.RLock] = {}

    def __call__(self) -> threading.RLock:
        """Return the lock to hold in this process."""
        pid = os.getpid()
        return self._by_process.get(pid) or self._by_process.setdefault(pid, threading.RLock())

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Lock, ()


_lock = Lock()
# The limits are the process's, so overlapping holds share them: the tightest one applies.
_holds: list["limited"] = []
_users: list[int] = []  # each library's own setting, as the first hold found it


@functools.cache
def libraries() -> list[Any]:
    """Return threadpoolctl's controllers for the BLAS of NumPy, SciPy and CHOLMOD."""
    return ThreadpoolController().select(user_api="blas").lib_controllers


def _settings() -> list[int]:
    return [library.get_num_threads() or 1 for library in libraries()]


def allowed() -> int:
    """Return how many threads to use unasked: the processors, or fewer if BLAS is held to fewer."""
    affinity = getattr(os, "sched_getaffinity", None)
    return min([len(affinity(0)) if affinity else os.cpu_count() or 1, *_settings()])


def _ceiling() -> int:
    return min([hold.threads for hold in _holds]) if _holds else 1 << 30


def _move(before: int) -> None:
    """Apply the holds as they are now, where the ceiling had been `before`."""
    now = _ceiling()
    if now != before:
        for library, own in zip(libraries(), _users, strict=True):
            if min(own, now) != min(own, before):
                library.set_num_threads(min(own, now))


class limited:
    """A context in which BLAS uses at most `threads` threads. It never raises a user's setting."""

    __slots__ = ("owner", "threads")

    def __init__(self, threads: int) -> None:
        self.threads = threads

    def __enter__(self) -> None:
        self.owner = threading.get_ident()
        with _lock():
            before = _ceiling()
            if not _holds:
                _users[:] = _settings()
            _holds.append(self)
            if self.threads < before:
                _move(before)

    def __exit__(self, *_: object) -> None:
        with _lock():
            before = _ceiling()
            _holds.remove(self)
            _move(before)


def _drop_other_threads() -> None:
    """A forked child has only the thread that forked, so the others' holds would never end."""
    before = _ceiling()
    _holds[:] = [hold for hold in _holds if hold.owner == threading.get_ident()]
    _move(before)


os.register_at_fork(after_in_child=_drop_other_threads)
