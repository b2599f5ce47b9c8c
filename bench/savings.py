"""What a cheap model saves: python -m bench.savings.

A saving is the replications that reach a mean gap, as a share of those needed without it.
"""

import math
from collections.abc import Sequence

import numpy as np

from bench import harness, standings
from bench.harness import OURS
from bench.records import Cells
from bench.tables import number, show

BUDGETS = "50,75,100,150,200,300,400,500,600,800,1000,1250,1500"
TARGETS = (300, 1000)  # the budgets whose plain gaps are to be reached
AIDED = [f"{OURS}:cheap=good", f"{OURS}:cheap=misleading"]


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
    """Print the savings."""
    options = harness.arguments(__doc__, "inventory_100,rough,wells", BUDGETS).parse_args(argv)
    cells, budgets = harness.collect(options, [OURS, *AIDED]), options.budgets
    targets = [budget for budget in TARGETS if budget in budgets] or budgets[-1:]
    rows = [_row(cells, name, AIDED, budgets, at) for name in options.problems for at in targets]
    header = [title for solver in AIDED for title in (solver, "CPU ÷ alone")]
    show("Replications for a mean gap", ["problem", "mean gap", "alone", *header], rows)


if __name__ == "__main__":
    main()
