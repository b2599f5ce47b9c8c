"""Sparse symmetric positive definite matrices: solves, selected inverses and updates.

Answers are in the caller's ordering, and the caller's arrays are never changed.
"""

import importlib
from types import ModuleType

from gmrf.linalg.conditioned import Conditioned
from gmrf.linalg.diagonal import inverse_diagonal
from gmrf.linalg.errors import NotPositiveDefiniteError
from gmrf.linalg.factor import Factor, cholesky
from gmrf.linalg.woodbury import Woodbury

__all__ = [
    "Conditioned",
    "Factor",
    "NotPositiveDefiniteError",
    "Woodbury",
    "cholesky",
    "inverse_diagonal",
]


def __getattr__(name: str) -> ModuleType:
    if name == "jax":  # an extra, so it is loaded only when asked for
        return importlib.import_module("gmrf.linalg.jax")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
