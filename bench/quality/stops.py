"""What the runs to δ delivered."""

from collections.abc import Mapping

import numpy as np
from scipy.stats import gmean

from bench.comparison import Runs
from bench.tables import estimate, number, show, standard_error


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
        _show_totals(runs)


def _show_totals(runs: Runs) -> None:
    for solver in next(iter(runs.values())):
        cells = [row[solver] for row in runs.values()]
        if len(cells) > 1 and all(cells):
            spent = gmean([np.mean([run.replications for run in some]) for some in cells])
            covered = np.mean([run.covered for some in cells for run in some])
            print(f"- {solver}: geometric mean of {number(spent)} reps, {covered:.0%} covered")
