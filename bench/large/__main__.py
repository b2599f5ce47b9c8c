"""Compare the searches for large lattices with their peers: python -m bench.large."""

from collections.abc import Sequence
from importlib.util import find_spec

import numpy as np

from bench import cheap, comparison, standings
from bench.comparison import Runs
from bench.large.problems import PROBLEMS
from bench.runs import MARKS
from bench.tables import number, show

OURS = ["auto", "dasso", "pgmia", "multiresolution"]  # on all these problems, auto is two-scale
PEERS = ["tpe-10", "tpe-40", "r-spline-2", "random-10", "random-40", "simopt-dasso"]
SOLVERS = [*OURS, *PEERS, *(f"auto+{kind}" for kind in cheap.KINDS)]
BUDGET = 10_000


def affordable(solver: str, problem: str, seed: int) -> int | None:
    """Return a smaller budget, or 0 for a run that does not apply or takes too long."""
    if "+" in solver:
        return 0 if problem == "hotel" else cheap.BUDGET
    if solver == "multiresolution":
        runs = problem == "griewank_10000"
    elif solver == "simopt-dasso":
        runs = problem in ("styblinski_tang_10", "hotel") and find_spec("simopt") is not None
    elif solver == "tpe-10":
        runs = problem not in ("chain_100", "hotel")
    else:
        runs = not (solver == "tpe-40" and problem in ("chain_100", "hotel") and seed > 5)
    return None if runs else 0


def show_details(runs: Runs, mark: int, ours: str) -> None:
    """Print a solver's gap beside random search's, how honest its stderr is, and its speed."""
    rows = []
    for problem, solvers in runs.items():
        gaps, own = standings.gaps_after(solvers, mark), solvers[ours]
        if ours in gaps and "random" in gaps and all(run.iterations for run in own):
            ratio = float(np.mean(gaps[ours]) / np.mean(gaps["random"]))
            covered = f"{sum(run.covered for run in own)} of {len(own)}"
            seconds = float(np.mean([run.seconds / run.iterations for run in own]))
            rows.append([problem, number(ratio, 2), covered, number(1000 * seconds, 2)])
    if rows:
        header = ["gap ÷ random search's", "fun ± 2 stderr covers", "CPU ms an iteration"]
        show(f"{ours} after {mark:,} replications", ["problem", *header], rows)


def main(argv: Sequence[str] | None = None) -> None:
    """Run what is not cached, print the tables and draw the plot."""
    parser = comparison.arguments(__doc__)
    options = parser.parse_args(argv)
    options.seeds = options.seeds or range(1, 3 if options.quick else 21)
    budget = options.budget or (1000 if options.quick else BUDGET)
    solvers = options.solvers or SOLVERS
    if "+" in solvers[0]:
        parser.error("the others are compared with the first solver, so give it no cheap model")
    if unknown := set(options.problems or ()) - set(PROBLEMS):
        parser.error(f"no problem {', '.join(unknown)}; choose from {', '.join(PROBLEMS)}")
    makers = {name: PROBLEMS[name] for name in options.problems or PROBLEMS}
    runs = comparison.collect(options, "budget", makers, solvers, budget, wanted=affordable)
    cheap.show_savings(runs, solvers[0])
    runs = {name: {s: row[s] for s in row if "+" not in s} for name, row in runs.items()}
    last = max((mark for mark in MARKS if mark <= budget), default=MARKS[0])
    for mark in (*(mark for mark in (1000, 3000) if mark < last), last):
        standings.show_budget("Large lattices", runs, mark, solvers[0])
    show_details(runs, last, solvers[0])
    standings.show_seconds(runs)
    standings.plot(runs, options.results / "large.png")


if __name__ == "__main__":
    main()
