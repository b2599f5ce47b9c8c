"""What common random numbers save: a solver with them beside the same solver without."""

import math

import numpy as np

from bench import cheap
from bench.comparison import Runs
from bench.runs import MARKS, Run
from bench.tables import number, show

TARGETS = (1000, 3000)  # the gaps to reach are those of independent streams after so many


def _curve(runs: list[Run]) -> list[float]:
    return np.mean([run.gaps[: min(len(run.gaps) for run in runs)] for run in runs], 0).tolist()


def share(plain: list[Run], common: list[Run], mark: int) -> float:
    """Return the replications that reach plain's mean gap at `mark`, as a share of plain's own."""
    alone = _curve(plain)
    target = alone[MARKS.index(mark)]
    return cheap.needed(_curve(common), target) / cheap.needed(alone, target)


def show_savings(runs: Runs, plain: str, common: str) -> None:
    """Print the share of the replications that the same gap takes, and the ratio of CPU times."""
    pairs = {name: (row[plain], row[common]) for name, row in runs.items()}
    pairs = {name: pair for name, pair in pairs.items() if all(pair)}
    if not pairs:
        return
    budget = min(run.budget for pair in pairs.values() for some in pair for run in some)
    marks = [mark for mark in TARGETS if mark <= budget] or [max(m for m in MARKS if m <= budget)]
    table = {}
    for name, pair in pairs.items():
        alone, shared = (np.mean([run.seconds for run in some]) for some in pair)
        table[name] = [*(share(*pair, mark) for mark in marks), shared / alone]
    table["median"] = np.median(list(table.values()), axis=0).tolist()
    rows = [
        [name, *("not reached" if math.isinf(value) else number(value, 2) for value in row)]
        for name, row in table.items()
    ]
    header = [f"replications to the gap that {mark:,} gave" for mark in marks]
    title = f"{common} ÷ {plain} (a gap reached before {MARKS[0]} counts as reached then)"
    show(title, ["problem", *header, "CPU seconds"], rows)


def show_cost_of_stop(runs: Runs, plain: str, common: str) -> None:
    """Print the ratio of the mean replications at the stop, where both solvers ran."""
    for name, row in runs.items():
        if row.get(plain) and row.get(common):
            alone, shared = (np.mean([run.replications for run in row[s]]) for s in (plain, common))
            print(f"- on {name}, {common} takes {shared / alone:.2f} of {plain}'s replications")
