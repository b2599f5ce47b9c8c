"""The diagonal of an inverse in one call, from a matrix or from someone else's factor."""

from typing import Any

import numpy as np
from scipy import sparse

from gmrf._types import Floats
from gmrf.linalg import inputs
from gmrf.linalg._panels import Panels
from gmrf.linalg.analysis import Analysis, invert
from gmrf.linalg.errors import NotPositiveDefiniteError
from gmrf.linalg.factor import Factor


def inverse_diagonal(A: Any, *, threads: int | None = None) -> Floats:
    """Return the diagonal of A^-1, given a matrix, a `Factor` or a scikit-sparse factor."""
    if threads is not None:
        threads = inputs.count(threads, "threads", 1)
    if isinstance(A, Factor):
        panels, threads = A._panels, threads or A._threads
    elif type(A).__module__.startswith("sksparse."):
        panels = _from_scikit_sparse(A)
    else:
        panels = Factor(A, threads=threads)._panels
    return invert(panels, threads, "diagonal")[0]


def _from_scikit_sparse(factor: Any) -> Panels:
    # Asking for L converts the factor in place, so ask a copy. In L D L' form, an indefinite matrix
    # shows as a pivot that can be named.
    factor = factor.copy()
    if hasattr(factor, "L_D"):  # before version 0.5
        (L, D), order = factor.L_D(), factor.P()
    else:
        (L, D), order = factor.get_factor(kind="LDL", lower=True), factor.get_perm()
    unit = inputs.matrix(sparse.csc_array(L).sorted_indices())
    n, pivots = unit.layout.n, D.diagonal()
    order = np.array(inputs.ordering(order, n))
    rows, columns = unit.layout.coordinates()
    start = unit.layout.first.astype(np.int64)
    if not np.isfinite(unit.data).all() or not np.isfinite(pivots).all():
        raise ValueError("the factor must be finite, but it has NaN or infinity")
    if not (pivots > 0).all():
        raise NotPositiveDefiniteError(int(order[np.argmin(pivots > 0)]))
    if not np.diff(start).all() or not np.array_equal(rows[start[:-1]], np.arange(n)):
        raise ValueError("the factor's L is not lower triangular with a full diagonal")
    values = unit.data * np.sqrt(pivots)[columns]
    analysis = Analysis(n, order[rows], order[columns], order, False)
    panels = analysis.tree.pack(np.arange(n + 1), start, start, rows, values)
    # Only the diagonal of A is known. With a NaN beside it, it does not pass for dominant.
    known = np.full(analysis.pattern.size, np.nan)
    known[analysis.diagonal_places()] = np.bincount(order[rows], np.square(values), n)
    return analysis.checked(panels, known)
