"""What common random numbers or a cheap model save: python -m bench.savings crn|cheap.

A saving is the replications that reach a mean gap, as a share of those needed without the aid.
"""

import math
from collections.abc import Sequence

import numpy as np

from bench import harness, records, standings
from bench.harness import COMMON, OURS
from bench.records import Cells
from bench.tables import number, show

BUDGETS = (50, 75, 100, 150, 200, 300, 400, 500, 600, 800, 1000, 1250, 1500, 2000, 2500, 3000)
# The problems, the aided solvers, the budgets whose plain gaps are to be reached, and the last.
AIDS = {
    "crn": ("simulations", [COMMON], (3000,), 3000),
    "cheap": (
        "inventory_100,rough,wells",
        [f"{OURS}:cheap=good", f"{OURS}:cheap=misleading"],
        (300, 1000),
        1500,
    ),
}


def needed(budgets: Sequence[int], gaps: Sequence[float], target: float) -> float:
    """Return the replications after which the gaps first reach the target, or infinity."""
    for k, gap in enumerate(gaps):
        if gap <= target + 1e-12:
            return np.interp(target, [gap, gaps[k - 1]], budgets[k::-1][:2]) if k else budgets[0]
    return math.inf


def _row(cells: Cells, name: str, solvers: Sequence[str], budgets: Sequence[int], at: int) -> list:
    def means(solver, field):
        return [standings.column(cells[name, solver, budget], field).mean() for budget in budgets]

    target = means(OURS, "gap")[budgets.index(at)]
    alone = needed(budgets, means(OURS, "gap"), target)
    row = [name, number(target, 2), number(alone, 2)]
    for solver in solvers:
        aided = needed(budgets, means(solver, "gap"), target)
        sign = {math.inf: "> ", budgets[0]: "≤ "}.get(aided, "")
        row.append(sign + number(min(aided, budgets[-1]) / alone, 2))
        row.append(number(means(solver, "seconds")[-1] / means(OURS, "seconds")[-1], 2))
    return row


def main(argv: Sequence[str] | None = None) -> None:
    """Print the savings, and for common numbers the gaps and the ranks."""
    parser = harness.arguments(__doc__, None, None)
    parser.add_argument("aid", choices=AIDS)
    options = parser.parse_args(argv)
    problems, solvers, targets, last = AIDS[options.aid]
    names = options.problems = options.problems or harness.problem_names(problems)
    budgets = options.budgets or [budget for budget in BUDGETS if budget <= last]
    cells = harness.collect(options, [OURS, *solvers], budgets)
    targets = [budget for budget in targets if budget in budgets] or budgets[-1:]
    rows = [_row(cells, name, solvers, budgets, at) for name in names for at in targets]
    header = [title for solver in solvers for title in (solver, "CPU ÷ alone")]
    show("Replications for a mean gap", ["problem", "mean gap", "alone", *header], rows)
    if options.aid == "crn":
        budgets = [budget for budget in budgets if budget in (100, 300, 1000, 3000)]
        cells = {key: cell for key, cell in cells.items() if key[1] == COMMON}
        standings.show_own(cells, names, COMMON, budgets)
        standings.show_ranks(cells | records.of_peers(*records.CRN_PEERS), names, COMMON, budgets)


if __name__ == "__main__":
    main()
