"""What the statisticians' members cost, beside the operations that they rest on."""

from functools import partial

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
        "inverse_values": (factor.inverse_values, *inverse),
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


def tenfold():
    """Return calls of two sizes, whose times should differ as little as the sizes do."""

    def chain(n):
        factor, rng = linalg.cholesky(lattice_matrix((n,))), np.random.default_rng(0)
        return partial(factor.inverse_entries, *rng.integers(n, size=(2, n)))

    def islands(count):
        edges = sparse.tril(lattice_matrix((5, 5)), -1).tocoo()
        near, each = differences(edges.row, edges.col, 25), sparse.identity(count)
        A, C = sparse.kron(each, near.T @ near, "csc"), sparse.kron(each, np.ones((1, 25)), "csr")
        return lambda: linalg.Conditioned(A, C).inverse_diagonal()

    def regions(count):
        A = lattice_matrix((100, 100))
        C = sparse.kron(sparse.identity(count), np.ones((1, 10_000 // count)), "csr")
        return lambda: linalg.Conditioned(A, C).inverse_diagonal()

    return {
        "inverse_entries, n random pairs on a chain of n": (chain, 10_000),
        "Conditioned, n islands that each sum to zero": (islands, 40),
        "Conditioned, n regions of 100² that each do": (regions, 40),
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
    rows = []
    for name, (make, n) in tenfold().items():
        t = race({"small": make(n), "large": make(10 * n)}, 3)
        times = [number(1e3 * np.median(each)) for each in t.values()]
        rows.append([name, f"{n:,}", *times, number(np.median(t["large"] / t["small"]), 2)])
    show("Growth in what is asked for", ["", "n", "ms", "ms at 10 n", "ratio"], rows)
