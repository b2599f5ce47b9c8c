"""The factor and the diagonal of the inverse, by us and by the other routes that Python has."""

import json
import time

import numpy as np
import selinv
from matplotlib.figure import Figure
from scipy import sparse
from scipy.sparse.linalg import splu

from bench.common import RESULTS, race, spread
from bench.kernel.solvers import Missing, Mumps, Pardiso, Qdldl, Simplicial
from bench.tables import number, show

UNIT_SOLVES = 32  # timed in one block, and scaled up to all n
LONGEST_PLAIN = 1000  # a mean column beyond which codes without supernodes are too slow to wait for
FACTORISERS = ["supernodal", "simplicial", "QDLDL", "PARDISO", "MUMPS"]


def unit_solves(case, diagonal):
    """Return the seconds that SciPy needs for the diagonal, with splu's settings for symmetry."""
    n, began = case.A.shape[0], time.process_time()
    options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    lu = splu(case.A, permc_spec="MMD_AT_PLUS_A", **options)
    factoring = time.process_time() - began
    picks = np.linspace(0, n - 1, UNIT_SOLVES).astype(int)
    units = sparse.eye(n, format="csc")[:, picks].toarray(order="F")
    began = time.process_time()
    columns = lu.solve(units)
    solving = time.process_time() - began
    np.testing.assert_allclose(columns[picks].diagonal(), diagonal[picks], rtol=1e-9)
    return factoring + solving * n / UNIT_SOLVES


def refactoring(case):
    A, ours, theirs, others = case.A, case.ours, case.theirs, {}
    if ours._analysis.flops < LONGEST_PLAIN * ours.nnz:
        others = {"simplicial": Simplicial(A, theirs.permutation), "QDLDL": Qdldl(A)}
    for name, solver in {"MUMPS": Mumps, "PARDISO": Pardiso}.items():
        try:
            others[name] = solver(A, theirs.permutation)
            others[name].refactor()  # the first takes its memory
        except Missing as reason:
            print(reason)
    calls = {
        "supernodal": lambda: theirs.refactor(A),
        **{name: solver.refactor for name, solver in others.items()},
        "refactor": lambda: ours.refactor(A),
    }
    seconds = race(calls, case.rounds, most=5)
    b = np.ones(A.shape[0])
    for solver in [theirs, *others.values()]:
        if hasattr(solver, "solve"):
            np.testing.assert_allclose(solver.solve(b), ours.solve(b), rtol=1e-8, atol=1e-10)
    return seconds


def inverting(case):
    A, ours, order = case.A, case.ours, case.theirs.permutation
    lower, answers = sparse.tril(A, format="csc"), {}
    calls = {
        "refactor": lambda: ours.refactor(A),
        "diagonal": lambda: answers.update(ours=ours.inverse_diagonal()),
        "selinv": lambda: answers.update(selinv=selinv.selinv(lower, order)),
        "auto": lambda: case.auto.refactor(A) or answers.update(auto=case.auto.inverse_diagonal()),
    }
    seconds = race(calls, case.rounds, most=8)
    np.testing.assert_allclose(answers["auto"], answers["selinv"], rtol=1e-9)
    np.testing.assert_allclose(answers["ours"], answers["selinv"], rtol=1e-9)
    return seconds | {"both": seconds["refactor"] + seconds["diagonal"]}


def milliseconds(t, *names):
    return [number(1e3 * np.median(t[name])) if name in t else "–" for name in names]


def compare(cases):
    timed = {case: refactoring(case) for case in cases}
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
    RESULTS.mkdir(exist_ok=True)
    raw = {case.name: {name: v.tolist() for name, v in t.items()} for case, t in timed.items()}
    (RESULTS / "kernel.json").write_text(json.dumps(raw))
    plot(raw)


def against_selinv(cases):
    timed = {case: inverting(case) for case in cases}
    show(
        "refactor and inverse_diagonal, in the NESDIS ordering that selinv is given and in our own",
        ["", "inverse_diagonal, ms", "ours, ms", "selinv, ms", "selinv ÷ ours", "selinv ÷ auto"],
        [
            [
                case.name,
                *milliseconds(t, "diagonal", "both", "selinv"),
                spread(t["selinv"] / t["both"], 2),
                spread(t["selinv"] / t["auto"], 2),
            ]
            for case, t in timed.items()
        ],
    )
    ratios = [np.median(t["selinv"] / t["both"]) for case, t in timed.items() if case.shape]
    print(f"\nselinv ÷ ours, geometric mean over the lattices: {np.exp(np.log(ratios).mean()):.2f}")


def by_columns(cases):
    """Time the routes that solve for the inverse's columns, on a sample of them."""
    rows = []
    for case in cases:
        A, ours, began = case.A, case.ours, time.process_time()
        ours.refactor(A)
        diagonal = ours.inverse_diagonal()
        both = time.process_time() - began
        try:
            mumps = Mumps(A, case.theirs.permutation)
            entries = race({0: mumps.refactor}, 2)[0][1] + mumps.diagonal_seconds(diagonal)
        except Missing as reason:
            print(reason)
            entries = np.nan
        routes = entries, unit_solves(case, diagonal)
        rows.append([case.name, *(number(seconds / both, 2) for seconds in routes)])
    header = ["", "MUMPS ÷ ours", "splu ÷ ours"]
    show("A factorisation and the inverse's diagonal, scaled up from a sample", header, rows)


def plot(raw):
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for name, marker in zip(FACTORISERS, "os^Dv", strict=True):
        ratios = [np.median(np.divide(t.get(name, np.nan), t["refactor"])) for t in raw.values()]
        axes.plot(ratios, list(raw), marker, label=name)
    axes.axvline(1, color="black", linewidth=1)
    axes.set(xscale="log", xlabel="time to refactor, as a multiple of gmrf's, on one thread")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xticks([0.5, 1, 2, 5, 10, 20])
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=len(FACTORISERS), frameon=False)
    figure.savefig(RESULTS / "kernel.png", dpi=100)
    print(f"The plot is in {RESULTS / 'kernel.png'}")
