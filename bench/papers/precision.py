"""The rGMIA paper's fixed-precision tables: python -m bench.papers.precision.

The rules do not depend on δ, so one run gives every δ, and every exact engine gives GMIA's
iterations and gaps.
"""

from collections.abc import Sequence
from contextlib import closing
from itertools import islice

import numpy as np

from bench.papers import published
from bench.papers.stepping import VARIANTS, iterate, parse, parser_of
from bench.tables import estimate, number, show
from gmrf import problems
from gmrf.problems import Problem

PROBLEMS = ("inventory_100", "inventory_150", "restaurant_125", "restaurant_25", "restaurant_5")
QUICKEST = "GMIA, quickest engine"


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
    """Print a table for each problem."""
    parser, methods = parser_of(__doc__), [variant for variant in VARIANTS if variant != "GMIA"]
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=PROBLEMS)
    parser.add_argument("--methods", nargs="+", choices=methods, default=methods)
    parser.add_argument("--deltas", nargs="+", type=float, default=(0.1, 0.05, 0.01))
    parser.add_argument("--seconds", type=float, default=600, help="allowed for a method's runs")
    options = parse(parser, argv, problems=PROBLEMS[:1], methods=["p = 50", QUICKEST], deltas=[0.1])
    deltas = sorted(options.deltas, reverse=True)
    for problem in map(problems.get, options.problems):
        cells = {variant: [] for variant in options.methods}
        for variant, runs in cells.items():
            while len(runs) < options.runs and sum(each[-1][0] for each in runs) < options.seconds:
                runs.append(run(problem, len(runs) + 1, variant, deltas))
        show_problem(problem, deltas, {variant: np.array(runs) for variant, runs in cells.items()})


if __name__ == "__main__":
    main()
