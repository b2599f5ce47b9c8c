"""The diagonal of the inverse, by us and by the other routes that Python has."""

import json
import time

import numpy as np
import selinv
from matplotlib.figure import Figure
from scipy import sparse
from scipy.sparse.linalg import splu

from bench.common import RESULTS, race, spread
from bench.tables import number, show

UNIT_SOLVES = 32  # timed in one block, and scaled up to all n


def unit_solves(case, diagonal):
    """Return the seconds that SciPy needs for the diagonal, with splu's settings for symmetry."""
    n, began = case.A.shape[0], time.perf_counter()
    options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    lu = splu(case.A, permc_spec="MMD_AT_PLUS_A", **options)
    factoring = time.perf_counter() - began
    picks = np.linspace(0, n - 1, UNIT_SOLVES).astype(int)
    units = sparse.eye(n, format="csc")[:, picks].toarray(order="F")
    began = time.perf_counter()
    columns = lu.solve(units)
    solving = time.perf_counter() - began
    np.testing.assert_allclose(columns[picks].diagonal(), diagonal[picks], rtol=1e-9)
    return factoring + solving * n / UNIT_SOLVES


def measure(case):
    A, ours, theirs = case.A, case.ours, case.theirs
    lower, answers = sparse.tril(A, format="csc"), {}
    calls = {
        "cholmod": lambda: theirs.refactor(A),
        "refactor": lambda: ours.refactor(A),
        "diagonal": lambda: answers.update(ours=ours.inverse_diagonal()),
        "selinv": lambda: answers.update(selinv=selinv.selinv(lower, theirs.permutation)),
    }
    seconds = race(calls, case.rounds)
    np.testing.assert_allclose(answers["ours"], answers["selinv"], rtol=1e-9)
    seconds["both"] = seconds["refactor"] + seconds["diagonal"]
    seconds["splu"] = np.array([unit_solves(case, answers["ours"])])
    return seconds


def compare(cases):
    timed = {case: measure(case) for case in cases}
    columns = ["cholmod", "refactor", "diagonal", "selinv", "splu"]
    show(
        "Milliseconds, with the NESDIS ordering (splu: its own, and extrapolated)",
        [
            "",
            "n",
            "entries of L",
            "scikit-sparse",
            "refactor",
            "inverse_diagonal",
            "selinv",
            "splu",
        ],
        [
            [case.name, f"{case.A.shape[0]:,}", f"{case.ours.nnz:,}"]
            + [number(1e3 * np.median(seconds[name])) for name in columns]
            for case, seconds in timed.items()
        ],
    )
    show(
        "Ratios; 'ours' is refactor and inverse_diagonal",
        ["", "inverse_diagonal ÷ scikit-sparse", "selinv ÷ ours", "splu ÷ ours"],
        [
            [
                case.name,
                spread(t["diagonal"] / t["cholmod"], 2),
                spread(t["selinv"] / t["both"], 2),
                number(np.median(t["splu"] / t["both"]), 2),
            ]
            for case, t in timed.items()
        ],
    )
    ratios = [np.median(t["selinv"] / t["both"]) for case, t in timed.items() if case.shape]
    print(f"\nselinv ÷ ours, geometric mean over the lattices: {np.exp(np.log(ratios).mean()):.2f}")
    RESULTS.mkdir(exist_ok=True)
    raw = {case.name: {name: v.tolist() for name, v in t.items()} for case, t in timed.items()}
    (RESULTS / "kernel.json").write_text(json.dumps(raw))
    plot(raw)


def plot(raw):
    figure = Figure(figsize=(7, 3.2), layout="constrained")
    axes = figure.subplots()
    routes = {"both": "gmrf", "selinv": "selinv", "splu": "SciPy's splu, n solves"}
    for (route, label), marker in zip(routes.items(), "osD", strict=True):
        axes.plot([np.median(t[route]) for t in raw.values()], list(raw), marker, label=label)
    axes.set(xscale="log", xlabel="seconds to factor and get the inverse's diagonal, one thread")
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(RESULTS / "kernel.png", dpi=100)
    print(f"The plot is in {RESULTS / 'kernel.png'}")
