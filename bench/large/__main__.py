"""Compare the searches for large lattices with their peers: python -m bench.large."""

from collections.abc import Sequence
from importlib.util import find_spec

import numpy as np

from bench import comparison, standings
from bench.comparison import Runs
from bench.large.problems import PROBLEMS
from bench.runs import MARKS
from bench.tables import number, show

OURS = ["auto", "two-scale", "dasso", "pgmia", "multiresolution"]
SOLVERS = [*OURS, "tpe-10", "tpe-40", "r-spline", "random-10", "random-40", "simopt-dasso"]
BUDGET = 10_000


def affordable(solver: str, problem: str, seed: int) -> int | None:
    """Return 0 for a run that does not apply, or that takes too long for every seed."""
    if solver == "multiresolution":
        runs = problem == "griewank_10000"
    elif solver == "simopt-dasso":
        runs = problem in ("styblinski_tang_10", "hotel") and find_spec("simopt") is not None
    elif solver == "tpe-10":
        runs = seed <= 3 and problem not in ("rotated_20", "chain_100", "hotel")
    else:
        runs = not (solver == "tpe-40" and problem in ("chain_100", "hotel") and seed > 5)
    return None if runs else 0


def show_against_random(runs: Runs, mark: int, ours: str) -> None:
    """Print a solver's mean gap as a share of random search's."""
    rows = []
    for problem, solvers in runs.items():
        gaps = standings.gaps_after(solvers, mark)
        if ours in gaps and "random" in gaps:
            rows.append([problem, number(float(np.mean(gaps[ours]) / np.mean(gaps["random"])), 2)])
    if rows:
        show(f"Mean gap of {ours} ÷ that of random search", ["problem", "ratio"], rows)


def main(argv: Sequence[str] | None = None) -> None:
    """Run what is not cached, print the tables and draw the plot."""
    parser = comparison.arguments(__doc__)
    options = parser.parse_args(argv)
    options.seeds = options.seeds or range(1, 3 if options.quick else 21)
    budget = options.budget or (1000 if options.quick else BUDGET)
    solvers = options.solvers or SOLVERS
    if unknown := set(options.problems or ()) - set(PROBLEMS):
        parser.error(f"no problem {', '.join(unknown)}; choose from {', '.join(PROBLEMS)}")
    makers = {name: PROBLEMS[name] for name in options.problems or PROBLEMS}
    runs = comparison.collect(options, "budget", makers, solvers, budget, wanted=affordable)
    last = max((mark for mark in MARKS if mark <= budget), default=MARKS[0])
    for mark in (*(mark for mark in (1000, 3000) if mark < last), last):
        standings.show_budget("Large lattices", runs, mark, solvers[0])
    show_against_random(runs, last, solvers[0])
    standings.show_seconds(runs)
    standings.plot(runs, options.results / "large.png")


if __name__ == "__main__":
    main()
