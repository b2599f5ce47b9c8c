"""Hold the BLAS libraries to a number of threads for a while, and give the user's numbers back."""

import ctypes
import itertools
import os
from typing import Any

from threadpoolctl import ThreadpoolController

from gmrf.linalg._holds import Hold, Shared, drop_other_threads
from gmrf.linalg._holds import Lock as Lock

os.register_at_fork(after_in_child=drop_other_threads)


_found: dict[str, Any] = {}


def libraries() -> list[Any]:
    """Return threadpoolctl's controllers for the BLAS of NumPy, SciPy and CHOLMOD."""
    return ThreadpoolController().select(user_api="blas").lib_controllers


def _direct(library: Any) -> Shared | None:
    """Return direct control of an OpenBLAS that runs threads of its own.

    threadpoolctl 3.8 would give the first thread that asks sole control of it, and from then on
    ignore the user's other threads.
    """
    if getattr(library, "threading_layer", None) == "pthreads":
        for prefix, suffix in itertools.product(("", "scipy_"), ("", "64_", "_64")):
            names = [f"{prefix}openblas_{verb}_num_threads{suffix}" for verb in ("get", "set")]
            if hasattr(library.dynlib, names[0]):
                pointers = [ctypes.cast(library.dynlib[name], ctypes.c_void_p) for name in names]
                return Shared(*[pointer.value or 0 for pointer in pointers])
    return None


def _controls() -> tuple[tuple[Shared, ...], tuple[Any, ...]]:
    """Return the libraries under direct control, and the others. Every thread gets the same."""
    if not _found:
        pairs = [(_direct(library), library) for library in libraries()]
        shared = tuple(direct for direct, _ in pairs if direct)
        others = tuple(other for direct, other in pairs if not direct and other.get_num_threads())
        _found.setdefault("controls", (shared, others))
    return _found["controls"]


def limited(threads: int) -> Hold:
    """Return a context in which BLAS uses at most so many threads. It never raises a setting."""
    return Hold(threads, *_controls())


def allowed() -> int:
    """Return how many threads to use unasked: the processors, or fewer if BLAS is held to fewer."""
    affinity = getattr(os, "sched_getaffinity", None)
    processors = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min([processors, *[each.get_num_threads() for group in _controls() for each in group]])


def needs_openmp() -> bool:
    """Say whether a BLAS, as it is set now, may share out its work through OpenMP."""
    return any(
        getattr(library, "threading_layer", None) != "pthreads" and library.get_num_threads() > 1
        for library in _controls()[1]
    )
