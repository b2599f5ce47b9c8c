"""The kernel against the machine: a second thread, the ordering, memory and dgemm."""

import time
from functools import partial

import numpy as np
from scipy.linalg.blas import dgemm

from bench.common import lattice_matrix, race, spread
from bench.tables import number, show
from gmrf import linalg
from gmrf.papers.engines.ordering import lattice_ordering


def threads(quick):
    rows = []
    for side, ndim in [(100, 2), (25, 3)] + [(401, 2), (1000, 2), (47, 3)] * (not quick):
        A, order = lattice_matrix((side,) * ndim), lattice_ordering((side,) * ndim)
        calls = {}
        for count in (1, 2):
            factor = linalg.cholesky(A, order, threads=count)
            calls["refactor", count] = partial(factor.refactor, A)
            calls["inverse", count] = factor.inverse_diagonal
        t = race(calls, 5 if factor.nnz > 8e6 else 11, clock=time.perf_counter)
        t |= {("both", count): t["refactor", count] + t["inverse", count] for count in (1, 2)}
        gains = [spread(t[name, 1] / t[name, 2]) for name in ("refactor", "inverse", "both")]
        rows.append([f"{side}{'²³'[ndim - 2]}", number(1e3 * np.median(t["both", 1])), *gains])
    header = ["", "both on one, ms", "refactor", "inverse_diagonal", "both"]
    show("Times faster on two threads, by the wall clock, with the lattice ordering", header, rows)


def ordering(cases):
    rows = []
    for case in filter(lambda case: case.shape, cases):
        factor = linalg.cholesky(case.A, lattice_ordering(case.shape))
        factor.refactor(case.A)
        calls = {
            "order": partial(lattice_ordering, case.shape),
            "factor": partial(factor.refactor, case.A),
        }
        seconds = race(calls, case.rounds)
        cost = spread(seconds["order"] / seconds["factor"], 2)
        fill = f"{factor.nnz / case.ours.nnz:.2f}"
        rows.append([case.name, number(1e3 * np.median(seconds["order"])), cost, fill])
    show("The lattice ordering", ["", "ms", "÷ one refactor in it", "fill ÷ NESDIS's"], rows)


def hardware(cases):
    square, rows = np.asfortranarray(np.random.default_rng(0).random((1000, 1000))), []
    for case in cases:
        factor, n = case.ours, case.A.shape[0]
        tree, b = factor._analysis.tree, np.ones(n)
        # What back-substitution must read: L, the lists of rows, and the vector.
        stream = np.ones(tree.stored + tree.listed // 2 + n)
        calls = {
            "column": partial(factor.inverse_column, n // 3),
            "solve": partial(factor.solve, b),
            "theirs": partial(case.theirs.solve, b),
            "update": partial(factor.update_diagonal, [n // 3], [1e-9]),
            "stream": partial(np.dot, stream, stream),
            "diagonal": factor.inverse_diagonal,
            "dgemm": partial(dgemm, 1.0, square, square),
        }
        t = race(calls, case.rounds, least=0.05)
        factor.refactor(case.A)
        rate = 2 * factor._analysis.flops / t["diagonal"]  # twice the factorisation's flops
        rows.append(
            [case.name]
            + [number(1e3 * np.median(t[name])) for name in ("update", "column", "solve", "theirs")]
            + [
                spread(100 * t["stream"] / t["column"], 2),
                spread(200 * t["stream"] / t["solve"], 2),
            ]
            + [spread(100 * rate / (2e9 / t["dgemm"]), 2)]
        )
        facts = f"{stream.nbytes / np.median(t['stream']) / 1e9:.0f} GB/s"
        rows[-1].append(f"{facts}, {2 / np.median(t['dgemm']):.0f} Gflop/s")
    times = ["update, ms", "column, ms", "solve, ms", "cholmod_solve, ms"]
    shares = ["column, % of bandwidth", "solve, %", "inverse, % of dgemm", "bandwidth and dgemm"]
    show("Beside a plain read of as many bytes, and dgemm", ["", *times, *shares], rows)
