"""Who wins on a budget: tables of true gaps, ranks and losses, and the plot."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.stats import rankdata

from bench.comparison import Runs
from bench.peers import family
from bench.runs import MARKS, Run
from bench.tables import estimate, number, show, standard_error


def gaps_after(solvers: dict[str, list[Run]], mark: int) -> dict[str, list[float]]:
    """Return each family's true gaps on one problem, by its best batch size and kind of answer."""
    best: dict[str, list[float]] = {}
    for solver, runs in solvers.items():
        choices = [run.choices_after(mark) for run in runs if run.budget >= mark]
        for gaps in map(list, zip(*choices, strict=True)):
            if np.isfinite(gaps).all():
                name = family(solver)
                best[name] = min(best.get(name, gaps), gaps, key=np.mean)
    return best


def average_ranks(runs: Runs, mark: int) -> dict[str, float]:
    """Return the average rank by mean gap of each family that has a gap on every problem."""
    table = [gaps_after(solvers, mark) for solvers in runs.values()]
    ranked = [name for name in _families(runs) if all(name in row for row in table)]
    if len(ranked) < 2:
        return {}
    means = np.array([[np.mean(row[name]) for name in ranked] for row in table])
    return dict(zip(ranked, rankdata(means.round(12), axis=1).mean(axis=0), strict=True))


def clearly_behind(gaps: Sequence[float], others: Sequence[float]) -> bool:
    """Say whether a mean gap is above another by more than two standard errors."""
    error = math.hypot(standard_error(gaps), standard_error(others))
    return np.mean(gaps) - np.mean(others) > max(2 * error, 1e-12)


def _families(runs: Runs) -> list[str]:
    names = (family(solver) for row in runs.values() for solver, some in row.items() if some)
    return list(dict.fromkeys(names))


def show_budget(title: str, runs: Runs, mark: int, ours: str) -> None:
    """Print the mean gaps after `mark` replications, average ranks, and where `ours` loses."""
    table = {problem: gaps_after(solvers, mark) for problem, solvers in runs.items()}
    names = [name for name in _families(runs) if any(name in row for row in table.values())]
    if not names:
        return
    seeds = max((len(gaps) for row in table.values() for gaps in row.values()), default=0)

    def cell(gaps: list[float] | None) -> str:
        if gaps is None:
            return "–"
        return estimate(gaps) + (f" ({len(gaps)})" if len(gaps) < seeds else "")

    rows = [[problem, *(cell(row.get(name)) for name in names)] for problem, row in table.items()]
    if ranks := average_ranks(runs, mark):
        rows.append(["average rank", *(number(ranks.get(name, math.nan)) for name in names)])
    heading = f"{title}: true gap after {mark:,} replications, mean ± standard error"
    show(f"{heading} of {seeds} seeds (or as in brackets)", ["problem", *names], rows)
    for problem, row in table.items():
        for name, gaps in row.items() if ours in row else ():
            if np.mean(row[ours]) - np.mean(gaps) > 1e-12:
                how = "by more than" if clearly_behind(row[ours], gaps) else "within"
                print(f"- {ours} loses to {name} on {problem}, {how} two standard errors")


def show_ranks(title: str, groups: Mapping[str, Runs], marks: Sequence[int]) -> None:
    """Print the average ranks in each group at each mark."""
    table = {
        f"{group}, {mark:,}": ranks
        for group, runs in groups.items()
        for mark in marks
        if (ranks := average_ranks(runs, mark))
    }
    names = list(dict.fromkeys(name for runs in groups.values() for name in _families(runs)))
    rows = [
        [label, *(number(ranks.get(name, math.nan)) for name in names), min(ranks, key=ranks.get)]
        for label, ranks in table.items()
    ]
    if rows:
        show(title, ["average rank", *names, "best"], rows)


def show_against(runs: Runs, marks: Sequence[int], ours: str, peer: str) -> None:
    """Print a line that says where `ours` is clearly behind a peer."""
    rows = {
        f"{problem} at {mark:,}": row
        for problem, solvers in runs.items()
        for mark in marks
        if ours in (row := gaps_after(solvers, mark)) and peer in row
        if min(len(row[ours]), len(row[peer])) > 1
    }
    behind = [where for where, row in rows.items() if clearly_behind(row[ours], row[peer])]
    if rows:
        print(
            f"\n{ours} is behind {peer} by more than two standard errors in {len(behind)} of "
            f"{len(rows)} cases{': ' if behind else ''}{'; '.join(behind)}."
        )


def show_seconds(runs: Runs) -> None:
    """Print the mean CPU time outside the simulator, over the runs of the largest budget."""
    every = (run for row in runs.values() for some in row.values() for run in some)
    most = max((run.budget for run in every), default=0)

    def cell(some: Sequence[Run]) -> str:
        longest = max((run.budget for run in some), default=0)
        seconds = [run.seconds for run in some if run.budget == longest]
        note = f" ({longest:,})" if longest < most else ""
        return number(float(np.mean(seconds)), 2) + note if seconds else "–"

    names = list(dict.fromkeys(name for row in runs.values() for name in row if row[name]))
    rows = [
        [problem, *(cell(row.get(name, ())) for name in names)] for problem, row in runs.items()
    ]
    title = f"CPU seconds outside the simulator, for {most:,} replications (or as in brackets)"
    show(title, ["problem", *names], rows)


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
