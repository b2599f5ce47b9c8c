"""The rGMIA paper's fixed-precision tables: python -m bench.papers.precision.

The rules do not depend on δ, so one run gives every δ, and every exact engine gives GMIA's
iterations and gaps. Runs are cached, and a later call with a larger allowance adds to them.
"""

import json
from collections.abc import Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np

from bench.papers import published
from bench.papers.stepping import VARIANTS, iterate, parser_of
from bench.tables import estimate, number, show
from gmrf import problems
from gmrf.problems import Problem

PROBLEMS = ("inventory_100", "inventory_150", "restaurant_125", "restaurant_25", "restaurant_5")
DELTAS = (0.1, 0.05, 0.01)
QUICKEST = "GMIA, quickest engine"
VERSION = 1


def run(problem: Problem, seed: int, variant: str, deltas: Sequence[float]) -> list[list[float]]:
    """Return the CPU seconds, true gap, iterations and simulator's seconds at each δ in turn."""
    stops: list[list[float]] = []
    seconds = simulation = 0.0
    with closing(iterate(problem, seed, **VARIANTS[variant])) as search:
        for count, iteration in enumerate(search, 1):
            seconds += iteration.inference + iteration.simulation
            simulation += iteration.simulation
            while iteration.is_global and iteration.gap <= deltas[len(stops)]:
                gap = problem.mean(iteration.best) - problem.optimum
                stops.append([seconds, gap, count, simulation])
                if len(stops) == len(deltas):
                    return stops
    raise RuntimeError("the search ended early")


def cell(
    problem: Problem, variant: str, deltas: Sequence[float], most: int, seconds: float, folder: Path
) -> list[list[list[float]]]:
    """Return `most` runs, or as many as have begun when their CPU time passes `seconds`."""
    path = folder / f"{problem.name}, {variant}, {deltas[-1]}.json"
    stored = json.loads(path.read_text()) if path.exists() else {}
    runs = stored["runs"] if stored.get("version") == VERSION else []
    folder.mkdir(parents=True, exist_ok=True)
    while len(runs) < most and sum(stops[-1][0] for stops in runs) < seconds:
        runs.append(run(problem, len(runs) + 1, variant, deltas))
        path.write_text(json.dumps({"version": VERSION, "runs": runs}))
    return runs[:most]


def refactoring_seconds(problem: Problem) -> float:
    """Return the time of a GMIA iteration that refactors, which is the same all through a run."""
    seconds: list[float] = []
    with closing(iterate(problem, 1, **VARIANTS["GMIA"])) as search:
        for iteration in islice(search, 1, 31):
            seconds.append(iteration.inference)
            if sum(seconds) > 2:
                break
    return float(np.mean(seconds))


def show_problem(problem: Problem, deltas: Sequence[float], cells: dict[str, np.ndarray]) -> None:
    """Print a problem's table. Each cell is indexed by run, δ and measure."""
    if QUICKEST in cells:
        slow = cells[QUICKEST].copy()
        slow[..., 0] = slow[..., 2] * refactoring_seconds(problem) + slow[..., 3]
        cells = {**cells, "GMIA": slow}
    rows = []
    for place, delta in enumerate(deltas):
        none = np.full((3, len(published.COLUMNS)), np.nan)
        theirs = np.transpose(published.FIXED_PRECISION.get((problem.name, delta), none))
        papers = dict(zip(published.COLUMNS, theirs, strict=True))
        gmia = cells["GMIA"][:, place] if "GMIA" in cells else None
        for variant in (variant for variant in VARIANTS if variant in cells):
            seconds, gaps, iterations, _ = cells[variant][:, place].T
            their_seconds, their_gap, their_iterations = papers.get(variant, [np.nan] * 3)
            # GMIA's time is taken over the same seeds.
            shared = 0 if gmia is None else min(len(gmia), len(seconds))
            ratio = gmia[:shared, 0].sum() / seconds[:shared].sum() if shared else np.nan
            rows.append(
                [
                    *(delta, variant, len(gaps)),
                    f"{estimate(iterations, 3)} ({number(their_iterations)})",
                    f"{estimate(gaps)} ({number(their_gap, 1 + (their_gap >= 0.1))})",
                    number(gaps.max(), 2),
                    f"{number(seconds.mean(), 2)} ({number(their_seconds)})",
                    f"{number(ratio, 2)} ({number(papers['GMIA'][0] / their_seconds, 2)})",
                ]
            )
    header = ["δ", "method", "runs", "iterations", "true gap", "worst gap", "seconds"]
    show(f"{problem.name}: ours (the paper's)", [*header, "times GMIA's speed"], rows)


def main(argv: Sequence[str] | None = None) -> None:
    """Run what is not cached, and print a table for each problem."""
    parser = parser_of(__doc__)
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS)
    runnable = [variant for variant in VARIANTS if variant != "GMIA"]
    parser.add_argument("--methods", nargs="+", choices=runnable, help="run these only")
    parser.add_argument("--seconds", type=float, default=600, help="allowed for a method's runs")
    parser.add_argument("--delta", type=float, help="the smallest δ, 0.01 unless --quick")
    options = parser.parse_args(argv)
    if options.delta is not None and not options.delta > 0:
        parser.error("--delta must be positive")
    least = options.delta or (DELTAS[0] if options.quick else DELTAS[-1])
    deltas = [*(delta for delta in DELTAS if delta > least), least]
    most = options.runs or (1 if options.quick else 30)
    chosen = options.methods or (["p = 50", QUICKEST] if options.quick else runnable)
    for name in options.problems or (PROBLEMS[:1] if options.quick else PROBLEMS):
        problem, cells = problems.get(name), {}
        for variant in runnable:
            seconds = options.seconds if variant in chosen else 0
            runs = cell(problem, variant, deltas, most, seconds, options.results / "precision")
            if runs:
                cells[variant] = np.array(runs)
        show_problem(problem, deltas, cells)


if __name__ == "__main__":
    main()
