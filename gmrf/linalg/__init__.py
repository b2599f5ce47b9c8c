"""Sparse symmetric positive definite matrices: solves, selected inverses and updates.

Answers are in the caller's ordering, and the caller's arrays are never changed.
"""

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
