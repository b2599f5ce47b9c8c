"""Compare the default search with its peers, on a budget and to δ: python -m bench.quality."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from bench import cheap, comparison, standings
from bench.comparison import Runs
from bench.quality import set_aside, tuning
from bench.runs import PEERS
from bench.surfaces import with_cheap_models
from bench.tables import estimate, number, show, standard_error
from gmrf import problems

SOLVERS = ["two-scale", "papers", "tpe-10", "tpe-40", "r-spline", "random-10", "random-40"]
BUDGETS = (1000, 3000, 8000)
STOP_BUDGET = 500_000  # ends a run that does not reach δ
GROUPS = {"tuning": tuning.PROBLEMS, "set-aside": set_aside.PROBLEMS}
AIDED = ("inventory_100", "rough", "wells")  # these are also run with cheap models
ON_REQUEST = {"griewank_401": (partial(problems.get, "griewank_401"), 0.001)}


def show_stops(title: str, runs: Runs, deltas: Mapping[str, float]) -> None:
    """Print what the runs to δ delivered, and what they cost."""
    rows = []
    for problem, solvers in runs.items():
        for solver, some in solvers.items():
            if not some:
                continue
            gaps, spent = [run.gap for run in some], [run.replications for run in some]
            true = np.mean(gaps) <= deltas[problem] + 2 * np.nan_to_num(standard_error(gaps))
            rows.append(
                [
                    *(problem, deltas[problem], solver, len(some)),
                    sum(run.success for run in some),
                    *(estimate(gaps), "yes" if true else "NO"),
                    f"{np.mean([run.covered for run in some]):.0%}",
                    *(number(float(of(spent))) for of in (np.mean, np.median, np.max)),
                    number(max(spent) / np.median(spent), 2),
                    number(float(np.mean([run.seconds for run in some])), 2),
                ]
            )
    header = ["problem", "δ", "solver", "runs", "reached δ", "true gap", "δ true", "covered"]
    header += ["mean reps", "median", "most", "most ÷ median", "CPU s"]
    if rows:
        show(f"{title}: at the stop (CPU seconds are those outside the simulator)", header, rows)


def main(argv: Sequence[str] | None = None) -> None:
    """Run what is not cached, print the tables and draw the plot."""
    parser = comparison.arguments(__doc__)
    parser.add_argument("--group", choices=[*GROUPS, "all"], default="tuning")
    parser.add_argument("--part", choices=["budget", "stop", "both", "cheap"], default="both")
    options = parser.parse_args(argv)
    options.seeds = options.seeds or range(1, 3 if options.quick else 31)
    budget = options.budget or (BUDGETS[0] if options.quick else BUDGETS[-1])
    solvers = options.solvers or SOLVERS
    known = {**tuning.PROBLEMS, **set_aside.PROBLEMS, **ON_REQUEST}
    if options.problems:
        if unknown := set(options.problems) - set(known):
            parser.error(f"no problem {', '.join(unknown)}; choose from {', '.join(known)}")
        groups = {"chosen": options.problems}
    else:
        groups = {name: list(GROUPS[name]) for name in GROUPS if options.group in (name, "all")}
    makers = {name: known[name][0] for group in groups.values() for name in group}
    deltas = {name: known[name][1] for name in makers}

    if options.part == "cheap":
        names = options.problems or AIDED
        makers = {name: partial(with_cheap_models, known[name][0]) for name in names}
        for solver in (solver for solver in solvers if solver not in PEERS):
            trio = [solver, *(f"{solver}+{kind}" for kind in cheap.KINDS)]
            size = min(budget, cheap.BUDGET)
            cheap.show_savings(comparison.collect(options, "budget", makers, trio, size), solver)
        return
    if options.part != "budget":
        ours = [solver for solver in solvers if solver not in PEERS]
        cap = 10_000 if options.quick else STOP_BUDGET
        runs = comparison.collect(options, "stop", makers, ours, cap, deltas)
        for title, group in groups.items():
            show_stops(title, {name: runs[name] for name in group}, deltas)
    if options.part != "stop":
        runs = comparison.collect(options, "budget", makers, solvers, budget)
        if len(groups) > 1:
            groups["all"] = list(makers)
        for title, group in groups.items():
            for mark in (mark for mark in BUDGETS if mark <= budget):
                standings.show_budget(title, {name: runs[name] for name in group}, mark, solvers[0])
        standings.show_seconds(runs)
        standings.plot(runs, options.results / "quality.png")


if __name__ == "__main__":
    main()
