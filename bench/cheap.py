"""What a cheap model saves: the replications that reach a given mean gap, with it and without."""

import math
from collections.abc import Sequence

import numpy as np

from bench.comparison import Runs
from bench.runs import MARKS, Run
from bench.tables import number, show

KINDS = ("cheap", "misleading")
BUDGET = 1500
TARGETS = (300, 1000)  # the gaps to reach are those of the plain search after so many replications


def mean_gaps(runs: Sequence[Run]) -> list[float]:
    """Return the mean gap at each of the marks within the budget."""
    marks = [mark for mark in MARKS if mark <= min(BUDGET, *(run.budget for run in runs))]
    return [float(np.mean([run.gap_after(mark) for run in runs])) for mark in marks]


def needed(gaps: Sequence[float], target: float) -> float:
    """Return the replications after which the gaps first reach the target, or infinity."""
    for place, gap in enumerate(gaps):
        if gap <= target + 1e-12:
            if place == 0 or math.isnan(gaps[place - 1]):
                return MARKS[place]
            around = [gap, gaps[place - 1]], [MARKS[place], MARKS[place - 1]]
            return float(np.interp(target, *around))
    return math.inf


def show_savings(runs: Runs, ours: str) -> None:
    """Print the replications needed with each kind of model, as a share of those needed without."""
    rows = []
    for problem, solvers in runs.items():
        aided = [solvers.get(f"{ours}+{kind}", []) for kind in KINDS]
        seeds = min(map(len, [solvers[ours], *aided]))
        if not seeds:
            continue
        plain, *curves = (mean_gaps(some[:seeds]) for some in [solvers[ours], *aided])
        for target in (plain[MARKS.index(mark)] for mark in TARGETS if mark in MARKS[: len(plain)]):
            alone = needed(plain, target)
            cells = [_share(needed(gaps, target), alone, MARKS[len(gaps) - 1]) for gaps in curves]
            row = [problem, seeds, number(target, 2), number(alone, 2), *cells]
            if row not in rows:
                rows.append(row)
    if rows:
        header = ["problem", "seeds", "mean gap", "replications alone", "good", "misleading"]
        show(f"Replications that {ours} needs with a cheap model ÷ without", header, rows)


def _share(replications: float, alone: float, budget: int) -> str:
    if math.isinf(replications):
        return f"> {number(budget / alone, 2)}"
    return "≤ " * (replications == MARKS[0]) + number(replications / alone, 2)
