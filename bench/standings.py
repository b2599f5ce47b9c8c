"""Who wins on a budget: tables of true gaps, ranks and losses, and the plot."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.stats import rankdata

from bench.comparison import Runs
from bench.runs import MARKS, Run
from bench.tables import estimate, number, show, standard_error


def family(solver: str) -> str:
    """Return the name that a peer's batch sizes share."""
    return re.sub(r"^(tpe|random)-\d+$", r"\1", solver)


def gaps_after(solvers: dict[str, list[Run]], mark: int) -> dict[str, list[float]]:
    """Return each family's true gaps on one problem, from its member of least mean gap."""
    best: dict[str, list[float]] = {}
    for solver, runs in solvers.items():
        gaps = [run.gap_after(mark) for run in runs if run.budget >= mark]
        if gaps and np.isfinite(gaps).all():
            name = family(solver)
            best[name] = min(best.get(name, gaps), gaps, key=np.mean)
    return best


def _families(runs: Runs) -> list[str]:
    names = (family(solver) for row in runs.values() for solver, some in row.items() if some)
    return list(dict.fromkeys(names))


def show_budget(title: str, runs: Runs, mark: int, ours: str) -> None:
    """Print the mean gaps after `mark` replications, average ranks, and where `ours` loses."""
    table = {problem: gaps_after(solvers, mark) for problem, solvers in runs.items()}
    names = _families(runs)
    if not names:
        return
    seeds = max((len(gaps) for row in table.values() for gaps in row.values()), default=0)

    def cell(gaps: list[float] | None) -> str:
        if gaps is None:
            return "–"
        return estimate(gaps) + (f" ({len(gaps)})" if len(gaps) < seeds else "")

    rows = [[problem, *(cell(row.get(name)) for name in names)] for problem, row in table.items()]
    # Only solvers that ran on every problem are ranked.
    ranked = [name for name in names if all(name in row for row in table.values())]
    if ranked:
        means = np.array([[np.mean(row[name]) for name in ranked] for row in table.values()])
        ranks = dict(zip(ranked, rankdata(means.round(12), axis=1).mean(axis=0), strict=True))
        rows.append(["average rank", *(number(ranks.get(name, math.nan)) for name in names)])
    heading = f"{title}: true gap after {mark:,} replications, mean ± standard error"
    show(f"{heading} of {seeds} seeds (or as in brackets)", ["problem", *names], rows)
    for problem, row in table.items():
        for name, gaps in row.items() if ours in row else ():
            lead = np.mean(row[ours]) - np.mean(gaps)
            if lead > 1e-12:
                clear = lead > 2 * math.hypot(standard_error(gaps), standard_error(row[ours]))
                how = "by more than" if clear else "within"
                print(f"- {ours} loses to {name} on {problem}, {how} two standard errors")


def show_seconds(runs: Runs) -> None:
    """Print the mean CPU time outside the simulator, over the runs of the largest budget."""

    def cell(some: Sequence[Run]) -> str:
        longest = max((run.budget for run in some), default=0)
        seconds = [run.seconds for run in some if run.budget == longest]
        return number(float(np.mean(seconds)), 2) if seconds else "–"

    names = list(dict.fromkeys(name for row in runs.values() for name in row if row[name]))
    rows = [[problem, *(cell(row[name]) for name in names)] for problem, row in runs.items()]
    show("CPU seconds a run, outside the simulator", ["problem", *names], rows)


def plot(runs: Runs, path: Path) -> None:
    """Draw the mean true gap against replications, a panel for each problem."""
    from matplotlib.figure import Figure

    columns = min(len(runs), 3 if len(runs) in (5, 6, 9) else 4)
    lines = math.ceil(len(runs) / columns)
    figure = Figure(figsize=(max(3.0 * columns, 6), 2.4 * lines + 0.6), layout="constrained")
    names, handles = _families(runs), {}
    for panel, (problem, solvers) in enumerate(runs.items(), 1):
        axes = figure.add_subplot(lines, columns, panel, title=problem, xscale="log")
        table = {mark: gaps_after(solvers, mark) for mark in MARKS}
        least = math.inf
        for colour, name in enumerate(names):
            curve = {mark: np.mean(row[name]) for mark, row in table.items() if name in row}
            least = min([least, *(gap for gap in curve.values() if gap > 1e-12)])
            style = {"color": f"C{colour}", "linewidth": 2.4 if colour == 0 else 1.2}
            (handles[name],) = axes.plot(list(curve), list(curve.values()), **style)
        if math.isfinite(least):
            # A mean gap of zero leaves the panel by its lower edge.
            axes.set_yscale("log")
            axes.set_ylim(bottom=least / 2)
        axes.grid(alpha=0.3)
    figure.supxlabel("replications")
    figure.supylabel("mean true gap")
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=5, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)
    print(f"\nThe plot is {path}")
