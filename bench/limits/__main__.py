"""Compare the default search under limits with its peers, and to δ: python -m bench.limits.

The peers' results, on independent streams, are read from bench/peer_results/limits, which
`python -m bench.peers --suite limits` writes.
"""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from bench import comparison
from bench.comparison import Runs
from bench.limits import problems, ranks
from bench.limits.case import Case
from bench.peers import records
from bench.runs import Run, with_setting
from bench.tables import number, show

GROUPS = {"tuning": problems.TUNING, "set-aside": problems.SET_ASIDE, "all": problems.PROBLEMS}
PARTS = ("claims", "ranks", "stop", "seconds")
PEERS = ("gp-sampler", "tpe", "random")
PENALTIES = (1.5, 4, 10)  # times the true price of each limit
MARKS = (300, 1000, 3000)
STOP_BUDGET = 100_000  # ends a run that does not reach δ


@cache
def case(name: str) -> Case:
    """Return the problem of this name."""
    return problems.PROBLEMS[name][0]()


def _collect(
    options: Namespace, solvers: Sequence[str], deltas: Mapping[str, float] | None = None
) -> Runs:
    makers = {name: lambda name=name: case(name) for name in options.problems}
    if deltas is None:
        return comparison.collect(options, "limits", makers, solvers, options.budget)
    cap = 3000 if options.quick else STOP_BUDGET
    return comparison.collect(options, "limits-stop", makers, solvers, cap, deltas)


def _share(truths: Sequence[bool]) -> str:
    return f"{sum(truths)}/{len(truths)}"


def _with_total(runs: Runs, solver: str) -> dict[str, list[tuple[str, Run]]]:
    rows = {name: [(name, run) for run in row[solver]] for name, row in runs.items()}
    return rows | {"all": [pair for row in rows.values() for pair in row]}


def show_claims(options: Namespace, solver: str) -> None:
    """Print how many runs claim to meet the limits, and how many of those do."""
    rows = [
        [
            label,
            _share([run.claimed for _, run in some]),
            _share([np.isfinite(run.gap) for _, run in some if run.claimed]),
            _share([run.covered for _, run in some]),
        ]
        for label, some in _with_total(_collect(options, [solver]), solver).items()
    ]
    header = ["problem", "claim the limits", "of those, truly meet them", "fun ± 2 stderr covers"]
    show(f"{solver} after {options.budget:,} replications", header, rows)


def show_ranks(options: Namespace, solver: str) -> None:
    """Print the gaps and ranks beside the peers and the same search with a penalty."""
    runs = _collect(options, [solver, *(with_setting(solver, f"penalty={k}") for k in PENALTIES)])
    runs = records.beside(runs, PEERS, records.FOLDER / "limits")
    for mark in MARKS:
        if mark <= options.budget:
            ranks.show_budget(solver, runs, mark, solver)


def show_stops(options: Namespace, solver: str) -> None:
    """Print what the δ stop is worth against the best point that has the margins to spare."""
    deltas = {name: problems.PROBLEMS[name][1] for name in options.problems}
    slack = {name: case(name).mean(case(name).safe) - case(name).optimum for name in deltas}
    rows = []
    for label, some in _with_total(_collect(options, [solver], deltas), solver).items():
        stopped = [(name, run) for name, run in some if run.success]
        met = [(run.gap - slack[name]) / deltas[name] for name, run in stopped if run.gap < np.inf]
        margins = case(label).margins.items() if label in deltas else ()
        rows.append(
            [
                label,
                deltas.get(label, ""),
                ", ".join(f"{output} {margin}" for output, margin in margins),
                _share([run.success for _, run in some]),
                f"{len(met)}/{len(stopped)}",
                _share([gap <= 1 for gap in met]),
                number(np.mean(np.maximum(met, 0)) if met else np.nan, 2),
                number(np.median([run.replications for _, run in some]) if some else np.nan),
            ]
        )
    header = ["δ", "margins", "stop", "truly meet the limits", "within δ", "mean gap ÷ δ"]
    show(f"{solver} to δ", ["problem", *header, "median replications"], rows)


def show_seconds(options: Namespace, solver: str) -> None:
    """Print the CPU time beside that of a search of one output: the cost with a penalty."""
    plain = with_setting(solver, f"penalty={PENALTIES[1]}")
    solvers = [plain, solver, with_setting(plain, "outputs=1")]
    rows = []
    for name, row in _collect(options, solvers).items():
        if all(row.values()):
            alone, limited, recorded = (np.mean([run.seconds for run in row[s]]) for s in solvers)
            count = len(case(name).limits)
            figures = (alone, limited, (limited / alone - 1) / count, recorded / alone)
            rows.append([name, count, *(number(figure, 2) for figure in figures)])
    header = ["limits", "one output", "with limits", "added by each ÷ one output"]
    title = f"{solver}: CPU seconds outside the simulator for {options.budget:,} replications"
    show(title, ["problem", *header, "with unlimited outputs ÷ one output"], rows)


def main(argv: Sequence[str] | None = None) -> None:
    """Run what is not cached, and print the tables."""
    parser = comparison.arguments(__doc__)
    parser.add_argument("--group", choices=GROUPS, default="tuning")
    parser.add_argument(
        "--part", type=comparison.names, default=PARTS, help=f"from {', '.join(PARTS)}"
    )
    options = parser.parse_args(argv)
    options.seeds = options.seeds or range(1, 3 if options.quick else 31)
    options.budget = options.budget or (MARKS[0] if options.quick else MARKS[-1])
    options.problems = options.problems or list(GROUPS[options.group])
    comparison.require(parser, "part", options.part, PARTS)
    comparison.require(parser, "problem", options.problems, problems.PROBLEMS)
    shows = dict(zip(PARTS, (show_claims, show_ranks, show_stops, show_seconds), strict=True))
    for part in options.part:
        for solver in options.solvers or ["two-scale", "two-scale:crn=1"]:
            shows[part](options, solver)


if __name__ == "__main__":
    main()
