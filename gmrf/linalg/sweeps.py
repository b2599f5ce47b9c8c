"""Forward and backward substitution, for any number of vectors."""

import numpy as np

from gmrf._types import Floats
from gmrf.linalg._panels import LEAST_BLOCK, Panels


def sweep(panels: Panels, X: Floats, forward: bool = True, backward: bool = True) -> Floats:
    """Apply D^-1 L^-1 and then L'^-1, in place, to a vector or to the columns of X. Return X."""
    k = X.shape[1] if X.ndim == 2 else 1
    if k == 1 or k >= LEAST_BLOCK:  # which the blocked kernel needs
        panels.solve(X.reshape(len(X), k), forward, backward)
    elif k == 2:
        for column in range(k):
            X[:, column] = sweep(panels, X[:, column].copy(), forward, backward)
    elif k:
        padded = np.zeros((len(X), LEAST_BLOCK))
        padded[:, :k] = X
        X[:] = sweep(panels, padded, forward, backward)[:, :k]
    return X
