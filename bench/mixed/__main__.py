"""Compare the default search with its peers on mixed axes: python -m bench.mixed.

The peers' results are read from bench/peer_results/mixed, which
`python -m bench.peers --suite mixed` writes.
"""

from argparse import Namespace
from collections.abc import Sequence

import numpy as np
from scipy.stats import kruskal

from bench import comparison, standings
from bench.comparison import Runs
from bench.mixed import problems
from bench.peers import records
from bench.runs import with_setting
from bench.tables import estimate, number, show

PARTS = ("ranks", "orders")
MARKS = (100, 300, 1000)
ORDERS = (1, 2, 3, 4)  # the seeds of the shuffles
ORDERS_BUDGET = 300


def _collect(options: Namespace, names: Sequence[str], solvers: Sequence[str], budget: int) -> Runs:
    makers = {name: problems.PROBLEMS[name][0] for name in names}
    return comparison.collect(options, "mixed", makers, solvers, budget)


def show_ranks(options: Namespace, solver: str) -> None:
    """Print the gaps and ranks beside the peers."""
    runs = _collect(options, options.problems, [solver], options.budget)
    runs = records.beside(runs, ("tpe", "gp-sampler"), records.FOLDER / "mixed")
    for mark in MARKS:
        if mark <= options.budget:
            standings.show_budget("Mixed axes", runs, mark, solver)
    standings.show_seconds(runs)


def show_orders(options: Namespace, solver: str) -> None:
    """Print the gaps for several orders of a choice's values, as a `Choice` and as `Levels`."""
    choices = [with_setting(solver, f"order={order}") for order in ORDERS]
    kinds = {"Choice": choices, "Levels": [with_setting(each, "levels=1") for each in choices]}
    names = [name for name in options.problems if name in problems.SHUFFLED]
    budget = min(options.budget, ORDERS_BUDGET)
    runs = _collect(options, names, [each for some in kinds.values() for each in some], budget)
    for mark in (mark for mark in MARKS if mark <= budget):
        rows = []
        for name, row in runs.items():
            for kind, some in kinds.items():
                gaps = [[run.gap_after(mark) for run in row[each]] for each in some]
                if all(gaps):
                    pooled = np.concatenate(gaps)
                    chance = kruskal(*gaps).pvalue if np.ptp(pooled) else 1.0
                    rows.append([name, kind, *map(estimate, [*gaps, pooled]), number(chance, 2)])
        title = (
            f"{solver}: true gap after {mark:,} replications, {len(options.seeds)} seeds an order"
        )
        header = [*(f"order {order}" for order in ORDERS), "all", "p that the orders are alike"]
        show(f"{title} (p by the Kruskal-Wallis test)", ["problem", "axis", *header], rows)


def main(argv: Sequence[str] | None = None) -> None:
    """Run what is not cached, and print the tables."""
    parser = comparison.arguments(__doc__)
    parser.add_argument(
        "--part", type=comparison.names, default=PARTS, help=f"from {', '.join(PARTS)}"
    )
    options = parser.parse_args(argv)
    options.seeds = options.seeds or range(1, 3 if options.quick else 31)
    options.budget = options.budget or (MARKS[0] if options.quick else MARKS[-1])
    options.problems = options.problems or list(problems.PROBLEMS)
    comparison.require(parser, "part", options.part, PARTS)
    comparison.require(parser, "problem", options.problems, problems.PROBLEMS)
    for part in options.part:
        for solver in options.solvers or ["two-scale"]:
            {"ranks": show_ranks, "orders": show_orders}[part](options, solver)


if __name__ == "__main__":
    main()
