"""The default search on choices and real axes, beside the peers: python -m bench.mixed."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import kruskal

from bench import harness, records, standings
from bench.harness import OURS
from bench.tables import estimate, number, show

SHUFFLED = ("suppliers", "maintenance", "hollows")  # each has a choice of eight values
ORDERS = [f"{OURS}:order={seed}" for seed in (1, 2, 3, 4)]


def show_orders(options) -> None:
    """Print the gaps for several orders of a choice's values, as a `Choice` and as `Levels`."""
    kinds = {"Choice": ORDERS, "Levels": [f"{solver}:levels" for solver in ORDERS]}
    options.problems = [name for name in options.problems if name in SHUFFLED]
    budgets, rows = options.budgets[:2], []
    for kind, solvers in kinds.items():
        cells = harness.collect(options, solvers, budgets)
        for name in options.problems:
            for budget in budgets:
                gaps = [standings.column(cells[name, solver, budget]) for solver in solvers]
                alike = kruskal(*gaps).pvalue if np.ptp(gaps) else 1.0
                rows.append([name, budget, kind, estimate(np.ravel(gaps)), number(alike, 2)])
    header = ["problem", "replications", "axis", "true gap", "p that the orders are alike"]
    show("Four orders (p by the Kruskal-Wallis test)", header, sorted(rows))


def main(argv: Sequence[str] | None = None) -> None:
    """Print the gaps and ranks, or the table of orders."""
    parser = harness.arguments(__doc__, "mixed", "100,300,1000")
    parser.add_argument("--part", choices=["ranks", "orders"], default="ranks")
    options = parser.parse_args(argv)
    if options.part == "orders":
        return show_orders(options)
    cells = harness.collect(options, [OURS]) | records.of_peers("tpe", "gp-sampler")
    for budget in options.budgets:
        standings.show_gaps(cells, options.problems, budget)


if __name__ == "__main__":
    main()
