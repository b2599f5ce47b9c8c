"""What the statisticians' members cost, beside the operations that they rest on."""

import numpy as np
from scipy import sparse

from bench.common import lattice_matrix, race
from bench.tables import number, show
from gmrf import linalg
from gmrf.papers.engines.ordering import lattice_ordering

DISTANT = 50


def differences(first, second, n):
    """Return the matrix whose rows take x[second] from x[first]."""
    identity = sparse.csr_array(sparse.identity(n))
    return identity[first] - identity[second]


def comparisons(side):
    """Return each member's call, and the name and the call of what it should cost."""
    A, rng, n = lattice_matrix((side, side)), np.random.default_rng(0), side * side
    factor, edges = linalg.cholesky(A, lattice_ordering((side, side))), sparse.tril(A, -1).tocoo()
    near, ends = differences(edges.row, edges.col, n), rng.integers(n, size=(2, DISTANT))
    far, z, ones, laplacian = differences(*ends, n), rng.normal(size=n), np.ones(n), near.T @ near
    j = n // 3
    edge = 1e-6 * differences([j], [j + 1], n).T
    inverse, solve = ("inverse_diagonal", factor.inverse_diagonal), lambda: factor.solve(z)
    return {
        "inverse_entries, at every edge": (
            lambda: factor.inverse_entries(edges.row, edges.col),
            *inverse,
        ),
        "inverse_trace(A)": (lambda: factor.inverse_trace(A), *inverse),
        "variances, across every edge": (lambda: factor.variances(near), *inverse),
        f"variances, of {DISTANT} distant pairs": (
            lambda: factor.variances(far),
            f"{DISTANT} of inverse_block",
            lambda: [factor.inverse_block(pair) for pair in ends.T],
        ),
        "correlate": (lambda: factor.correlate(z), "solve", solve),
        "update, at one edge": (
            lambda: factor.update(edge),
            "update_diagonal",
            lambda: factor.update_diagonal([j], [1e-12]),
        ),
        "Conditioned, a factor": (lambda: linalg.Conditioned(factor, ones), "solve", solve),
        "Conditioned, a Laplacian": (
            lambda: linalg.Conditioned(laplacian, ones),
            "cholesky",
            lambda: linalg.cholesky(A),
        ),
    }


def measure(quick):
    sides, rows = (32, 100) if quick else (100, 316), {}
    for side in sides:
        for name, (call, other, reference) in comparisons(side).items():
            t = race({"own": call, "other": reference}, 3)
            cells = number(1e3 * np.median(t["own"])), number(np.median(t["own"] / t["other"]), 2)
            rows.setdefault(name, [name, other]).extend(cells)
    header = ["", "beside", *(f"{side}², {unit}" for side in sides for unit in ("ms", "ratio"))]
    show("The statisticians' members, over a tenfold n", header, list(rows.values()))
