"""Compare the default search with its peers, on a budget and to δ: python -m bench.quality.

The peers' results are read from bench/peer_results, which `python -m bench.peers` writes.
"""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from functools import partial

from bench import cheap, comparison, standings
from bench.comparison import Runs
from bench.peers import PEERS, records
from bench.quality import common_numbers, suite
from bench.quality.stops import show_stops
from bench.runs import with_setting
from bench.surfaces import with_cheap_models

BUDGET = records.KEPT_MARKS[-1]
STOP_BUDGET = 500_000  # ends a run that does not reach δ
AIDED = ("inventory_100", "rough", "wells")  # these are also run with cheap models

Groups = Mapping[str, Sequence[str]]


def _to_budget(options: Namespace, names: Sequence[str], solvers: Sequence[str]) -> Runs:
    makers = {name: suite.PROBLEMS[name][0] for name in names}
    return comparison.collect(options, "budget", makers, solvers, options.budget)


def _to_delta(options: Namespace, title: str, names: Sequence[str], solvers: Sequence[str]) -> Runs:
    deltas = {name: suite.PROBLEMS[name][1] for name in names if suite.PROBLEMS[name][1]}
    makers = {name: suite.PROBLEMS[name][0] for name in deltas}
    cap = 10_000 if options.quick else STOP_BUDGET
    runs = comparison.collect(options, "stop", makers, solvers, cap, deltas)
    show_stops(title, runs, deltas)
    return runs


def _marks(options: Namespace) -> list[int]:
    return [mark for mark in (*records.KEPT_MARKS, 8000, 10_000) if mark <= options.budget]


def on_a_budget(options: Namespace, groups: Groups) -> None:
    """Print the gaps and the ranks. The slow peers have tables of their own, on their problems."""
    ours, marks = options.solvers[0], _marks(options)
    names = [name for group in groups.values() for name in group]
    runs = records.beside(_to_budget(options, names, options.solvers), suite.QUICK_PEERS)
    few = records.beside({n: runs[n] for n in runs if n in suite.SLOW_PROBLEMS}, suite.SLOW_PEERS)
    slow_marks = [mark for mark in marks if mark <= 300]
    for mark in marks:
        standings.show_budget(", ".join(groups), runs, mark, ours)
    for mark in slow_marks:
        standings.show_budget("With the slow peers", few, mark, ours)
    standings.show_seconds(runs)
    standings.show_seconds(few)
    standings.plot(runs, options.results / "quality.png")
    parts = {title: {name: runs[name] for name in group} for title, group in groups.items()}
    standings.show_ranks("Ranks", parts | ({"all": runs} if len(parts) > 1 else {}), marks)
    standings.show_ranks("Ranks with the slow peers", {f"{len(few)} problems": few}, slow_marks)
    standings.show_against(runs, marks, ours, "random")


def with_common_numbers(options: Namespace, part: str) -> None:
    """Print what `crn=True` does for the first solver on the real simulations."""
    plain = options.solvers[0]
    common = with_setting(plain, "crn=1")
    if part != "crn-stop":
        names = [
            name for name in options.problems or suite.SIMULATIONS if name not in suite.STREAMS
        ]
        both = _to_budget(options, names, [common, plain])
        runs = records.beside(
            {name: {common: row[common]} for name, row in both.items()}, suite.CRN_PEERS
        )
        marks = [mark for mark in _marks(options) if mark >= 100]
        for mark in marks:
            standings.show_budget("Common numbers", runs, mark, common)
        standings.show_ranks("Ranks with common numbers", {"simulations": runs}, marks)
        common_numbers.show_savings(both, plain, common)
    if part != "crn-budget":
        names = options.problems or [*suite.SIMULATIONS, *suite.STREAMS]
        _to_delta(options, "Common numbers", [n for n in names if n != "out_of_step"], [common])
        if "out_of_step" in names:
            runs = _to_delta(options, "Streams out of step", ["out_of_step"], [common, plain])
            common_numbers.show_cost_of_stop(runs, plain, common)


def with_cheap(options: Namespace, solver: str) -> None:
    """Print what a good cheap model saves, and what a misleading one costs."""
    names = options.problems or AIDED
    makers = {name: partial(with_cheap_models, suite.PROBLEMS[name][0]) for name in names}
    trio = [solver, *(f"{solver}+{kind}" for kind in cheap.KINDS)]
    size = min(options.budget, cheap.BUDGET)
    cheap.show_savings(comparison.collect(options, "budget", makers, trio, size), solver)


def main(argv: Sequence[str] | None = None) -> None:
    """Run what is not cached, print the tables and draw the plot."""
    parser = comparison.arguments(__doc__)
    parser.add_argument(
        "--group",
        type=comparison.names,
        default=["tuning"],
        help=f"comma-separated, from {', '.join(suite.GROUPS)}; all is {', '.join(suite.ALL)}",
    )
    parts = ["budget", "stop", "both", "cheap", "crn", "crn-budget", "crn-stop"]
    parser.add_argument("--part", choices=parts, default="both")
    options = parser.parse_args(argv)
    options.seeds = options.seeds or range(1, 3 if options.quick else 31)
    options.budget = options.budget or (1000 if options.quick else BUDGET)
    options.solvers = options.solvers or ["two-scale"]
    titles = [title for name in options.group for title in (suite.ALL if name == "all" else [name])]
    comparison.require(parser, "group", titles, suite.GROUPS)
    comparison.require(parser, "problem", options.problems or (), suite.PROBLEMS)
    groups = {title: list(suite.GROUPS[title]) for title in titles}
    if options.problems:
        groups = {"chosen": options.problems}
    ours = [solver for solver in options.solvers if solver not in PEERS]

    if options.part.startswith("crn"):
        with_common_numbers(options, options.part)
    if options.part == "cheap":
        for solver in ours:
            with_cheap(options, solver)
    if options.part in ("stop", "both"):
        for title, group in groups.items():
            _to_delta(options, title, group, ours)
    if options.part in ("budget", "both"):
        on_a_budget(options, groups)


if __name__ == "__main__":
    main()
