"""Hold the BLAS libraries to a number of threads for a while, and give the user's numbers back."""

import functools
import os
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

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


class _Setting(NamedTuple):
    """One library's number of threads."""

    get: Callable[[], int]
    set: Callable[[int], object]


@functools.cache
def libraries() -> list[Any]:
    """Return threadpoolctl's controllers for the BLAS of NumPy, SciPy and CHOLMOD."""
    return ThreadpoolController().select(user_api="blas").lib_controllers


@functools.cache
def _settings() -> tuple[list[_Setting], list[_Setting]]:
    """Return the settings that are the whole process's, and those that may be each thread's.

    OpenBLAS on its own threads is called directly. threadpoolctl 3.8 would give the first thread
    that asks sole control of it, and ignore the user's other threads from then on.
    """
    shared, others = [], []
    for library in libraries():
        names = [
            f"{prefix}openblas_%s_num_threads{suffix}"
            for prefix in ("", "scipy_")
            for suffix in ("", "64_", "_64")
        ]
        name = next((name for name in names if hasattr(library.dynlib, name % "get")), None)
        if name and getattr(library, "threading_layer", None) == "pthreads":
            shared.append(_Setting(library.dynlib[name % "get"], library.dynlib[name % "set"]))
        elif library.get_num_threads():
            others.append(_Setting(library.get_num_threads, library.set_num_threads))
    return shared, others


def allowed() -> int:
    """Return how many threads to use unasked: the processors, or fewer if BLAS is held to fewer."""
    affinity = getattr(os, "sched_getaffinity", None)
    processors = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min([processors, *[setting.get() for group in _settings() for setting in group]])


# Holds that overlap share the process's settings: the tightest applies, and the last one restores.
_lock = Lock()
_holds: list["limited"] = []
_users: list[int] = []  # the shared settings, as the first hold found them
_UNLIMITED = 1 << 30


def _ceiling() -> int:
    return min([hold.threads for hold in _holds]) if _holds else _UNLIMITED


def _move(before: int, now: int) -> None:
    for setting, own in zip(_settings()[0], _users, strict=True):
        if min(own, now) != min(own, before):
            setting.set(min(own, now))


class limited:
    """A context in which BLAS uses at most `threads` threads. It never raises a user's setting."""

    __slots__ = ("_lowered", "owner", "threads")

    def __init__(self, threads: int) -> None:
        self.threads = threads

    def __enter__(self) -> None:
        self.owner = threading.get_ident()
        shared, others = _settings()
        with _lock():
            before = _ceiling()
            if not _holds:
                _users[:] = [setting.get() for setting in shared]
            _holds.append(self)
            if self.threads < before:
                _move(before, self.threads)
            self._lowered = []
            for setting in others:
                if (own := setting.get()) > self.threads:
                    self._lowered.append((setting, own))
                    setting.set(self.threads)

    def __exit__(self, *_: object) -> None:
        with _lock():
            for setting, own in self._lowered:
                setting.set(own)
            _holds.remove(self)
            if (now := _ceiling()) > self.threads:
                _move(self.threads, now)


def _drop_other_threads() -> None:
    """A forked child has only the thread that forked, so the others' holds would never end."""
    if _holds:
        before = _ceiling()
        _holds[:] = [hold for hold in _holds if hold.owner == threading.get_ident()]
        _move(before, _ceiling())


os.register_at_fork(after_in_child=_drop_other_threads)
