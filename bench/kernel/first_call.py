"""From a new matrix, with each code's own default ordering, beside the call that is repeated."""

import numpy as np
import selinv
from scipy import sparse
from sksparse import cholmod

from bench.common import race, spread
from bench.kernel.solvers import Qdldl
from bench.tables import number, show
from gmrf import linalg

THIN = 30  # flops for each entry of L, below which a code without supernodes is at its best


def timed(case):
    A, answers = case.A, {}
    lower, values, factor = sparse.tril(A, format="csc"), A.data, case.auto
    theirs = getattr(cholmod, "cho_factor", cholmod.cholesky)
    calls = {
        "cholesky": lambda: linalg.cholesky(A),
        "scikit-sparse": lambda: theirs(A),
        "variances": lambda: answers.update(ours=linalg.cholesky(A).inverse_diagonal()),
        "selinv": lambda: answers.update(selinv=selinv.selinv(lower)),
        "refactor": lambda: factor.refactor(values=values),
    }
    if factor._analysis.flops < THIN * factor.nnz:
        calls["QDLDL"] = Qdldl(A).refactor
    seconds = race(calls, case.rounds, most=3)
    np.testing.assert_allclose(answers["ours"], answers["selinv"], rtol=1e-9)
    return seconds


def compare(cases):
    rows, gains = [], {"scikit-sparse": [], "selinv": []}
    for case in cases:
        t = timed(case)
        row = [case.name, f"{case.A.shape[0]:,}"]
        for ours, peer in (
            ("cholesky", "scikit-sparse"),
            ("variances", "selinv"),
            ("refactor", "QDLDL"),
        ):
            row += [
                number(1e3 * np.median(t[ours])),
                spread(t[peer] / t[ours], 2) if peer in t else "–",
            ]
        gains["scikit-sparse"].append(np.median(t["scikit-sparse"] / t["cholesky"]))
        if case.name != "crossed effects":  # where selinv is far slower than anywhere else
            gains["selinv"].append(np.median(t["selinv"] / t["variances"]))
        rows.append(row)
    header = ["", "n", "cholesky, ms", "scikit-sparse ÷", "to the variances, ms", "selinv ÷"]
    show("The first call, and the repeated one", [*header, "refactor, ms", "QDLDL ÷"], rows)
    for peer, ratios in gains.items():
        if ratios:
            mean = np.exp(np.log(ratios).mean())
            print(f"{peer} ÷ ours, geometric mean of {len(ratios)}: {mean:.2f}")
