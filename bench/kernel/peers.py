"""The factor and the diagonal of the inverse, by us and by the other routes that Python has."""

import json
import time

import numpy as np
import selinv
from matplotlib.figure import Figure
from scipy import sparse
from scipy.sparse.linalg import splu

from bench.common import RESULTS, ScikitFactor, race, spread
from bench.kernel.solvers import Missing, Mumps, Pardiso, Qdldl
from bench.tables import number, show

UNIT_SOLVES = 32  # timed in one block, and scaled up to all n
FACTORISERS = ["supernodal", "simplicial", "QDLDL", "PARDISO", "MUMPS"]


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
    simplicial, others = ScikitFactor(A, "simplicial"), {"QDLDL": Qdldl(A)}
    for name, solver in {"MUMPS": Mumps, "PARDISO": Pardiso}.items():
        try:
            others[name] = solver(A, theirs.permutation)
            others[name].refactor()  # the first takes its memory
        except Missing as reason:
            print(reason)
    calls = {
        "supernodal": lambda: theirs.refactor(A),
        "simplicial": lambda: simplicial.refactor(A),
        **{name: solver.refactor for name, solver in others.items()},
        "refactor": lambda: ours.refactor(A),
        "diagonal": lambda: answers.update(ours=ours.inverse_diagonal()),
        "selinv": lambda: answers.update(selinv=selinv.selinv(lower, theirs.permutation)),
    }
    seconds = race(calls, case.rounds, most=6)
    np.testing.assert_allclose(answers["ours"], answers["selinv"], rtol=1e-9)
    b = np.ones(A.shape[0])
    for solver in [theirs, simplicial, *others.values()]:
        if hasattr(solver, "solve"):
            np.testing.assert_allclose(solver.solve(b), ours.solve(b), rtol=1e-8, atol=1e-10)
    seconds["both"] = seconds["refactor"] + seconds["diagonal"]
    seconds["splu"] = np.array([unit_solves(case, answers["ours"])])
    if "MUMPS" in others:
        seconds["entries"] = seconds["MUMPS"] + others["MUMPS"].diagonal_seconds(answers["ours"])
    return seconds


def compare(cases):
    timed = {case: measure(case) for case in cases}

    def milliseconds(t, *names):
        return [number(1e3 * np.median(t[name])) if name in t else "–" for name in names]

    show(
        "refactor, ms, with the NESDIS ordering (QDLDL: its own). The first two are CHOLMOD's",
        ["", "n", "entries of L", "ours", *FACTORISERS, "the best ÷ ours"],
        [
            [
                *(case.name, f"{case.A.shape[0]:,}", f"{case.ours.nnz:,}"),
                *milliseconds(t, "refactor", *FACTORISERS),
                spread(
                    min((t[f] for f in FACTORISERS if f in t), key=np.median) / t["refactor"], 2
                ),
            ]
            for case, t in timed.items()
        ],
    )
    slow = {"entries": "MUMPS ÷ ours", "splu": "splu ÷ ours"}
    show(
        "The inverse's diagonal; 'ours' is refactor and inverse_diagonal. MUMPS, splu: scaled",
        ["", "inverse_diagonal, ms", "ours, ms", "selinv, ms", "selinv ÷ ours", *slow.values()],
        [
            [
                case.name,
                *milliseconds(t, "diagonal", "both", "selinv"),
                spread(t["selinv"] / t["both"], 2),
                *(number(np.median(t[name] / t["both"]), 2) if name in t else "–" for name in slow),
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
    routes = {"both": "gmrf", "selinv": "selinv", "entries": "MUMPS", "splu": "SciPy's splu"}
    for (route, label), marker in zip(routes.items(), "os^D", strict=True):
        seconds = [np.median(t.get(route, np.nan)) for t in raw.values()]
        axes.plot(seconds, list(raw), marker, label=label)
    axes.set(xscale="log", xlabel="seconds to factor and get the inverse's diagonal, one thread")
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(RESULTS / "kernel.png", dpi=100)
    print(f"The plot is in {RESULTS / 'kernel.png'}")
