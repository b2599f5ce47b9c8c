"""Who wins on a budget: tables of true gaps and of ranks, and the plot."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.stats import rankdata

from bench.harness import family
from bench.records import Cells
from bench.tables import estimate, number, show, standard_error


def column(cell: Mapping, field: str = "gap") -> np.ndarray:
    """Return a field of a cell's looks."""
    return np.array([getattr(look, field) for look in cell.values()])


def variants(cells: Cells, problem: str, budget: int) -> dict[str, list[np.ndarray]]:
    """Return each family's gaps for each of its batch sizes, penalties and kinds of answer."""
    found: dict[str, list[np.ndarray]] = {}
    for (name, solver, spent), cell in cells.items():
        if (name, spent) == (problem, budget) and cell:
            found.setdefault(family(solver), []).append(column(cell))
    return found


def best_gaps(cells: Cells, problem: str, budget: int) -> dict[str, np.ndarray]:
    """Return each family's gaps by its best variant, of those that always have an answer."""
    return {
        name: min(whole, key=np.mean)
        for name, some in variants(cells, problem, budget).items()
        if (whole := [gaps for gaps in some if np.isfinite(gaps).all()])
    }


def average_ranks(cells: Cells, problems: Sequence[str], budget: int) -> dict[str, float]:
    """Return the average rank by mean gap of each family that has a gap on every problem."""
    table = [best_gaps(cells, problem, budget) for problem in problems]
    ranked = [name for name in table[0] if all(name in row for row in table)]
    means = np.array([[row[name].mean() for name in ranked] for row in table])
    return dict(zip(ranked, rankdata(means.round(12), axis=1).mean(axis=0), strict=True))


def clearly_behind(gaps: Sequence[float], others: Sequence[float]) -> bool:
    """Say whether a mean gap is above another by more than two standard errors."""
    error = math.hypot(standard_error(gaps), standard_error(others))
    return np.mean(gaps) - np.mean(others) > max(2 * error, 1e-12)


def show_own(cells: Cells, problems: Sequence[str], solver: str, budgets: Sequence[int]) -> None:
    """Print one solver's mean gaps at each budget, and its CPU time outside the simulator."""
    rows = [
        [
            problem,
            *(estimate(column(cells[problem, solver, budget])) for budget in budgets),
            number(column(cells[problem, solver, budgets[-1]], "seconds").mean(), 2),
        ]
        for problem in problems
    ]
    show(f"{solver}: true gap", ["problem", *(f"{n:,}" for n in budgets), "CPU s"], rows)


def show_gaps(cells: Cells, problems: Sequence[str], budget: int) -> None:
    """Print every family's mean gaps at one budget, with its number of seeds and average rank."""
    table = {problem: best_gaps(cells, problem, budget) for problem in problems}
    names = list(dict.fromkeys(name for row in table.values() for name in row))
    rows = [
        [problem, *(f"{estimate(row[n])} ({row[n].size})" if n in row else "–" for n in names)]
        for problem, row in table.items()
    ]
    ranks = average_ranks(cells, problems, budget)
    rows.append(["average rank", *(number(ranks.get(name, math.nan)) for name in names)])
    show(f"True gap after {budget:,} replications (seeds)", ["problem", *names], rows)


def show_ranks(cells: Cells, problems: Sequence[str], ours: str, budgets: Sequence[int]) -> None:
    """Print the average ranks on those problems that a peer has run, and where `ours` loses."""
    peers_ran = {problem for problem, solver, _ in cells if solver != ours}
    if not (problems := [problem for problem in problems if problem in peers_ran]):
        return
    table = {budget: average_ranks(cells, problems, budget) for budget in budgets}
    names = list(dict.fromkeys(name for ranks in table.values() for name in ranks))
    rows = [[f"{n:,}", *(number(table[n].get(name, math.nan)) for name in names)] for n in table]
    show(f"Average rank on {len(problems)} problems", ["replications", *names], rows)
    for budget in budgets:
        for problem in problems:
            row = best_gaps(cells, problem, budget)
            if ahead := [name for name in row if clearly_behind(row[ours], row[name])]:
                print(f"- {problem}, {budget:,}: {ours} is clearly behind {', '.join(ahead)}")


def plot(cells: Cells, problems: Sequence[str], budgets: Sequence[int], path: Path) -> None:
    """Draw the mean true gap against replications, a panel for each problem."""
    from matplotlib.figure import Figure

    lines, handles = math.ceil(len(problems) / 4), {}
    figure = Figure(figsize=(12, 2.4 * lines + 0.6), layout="constrained")
    for panel, problem in enumerate(problems, 1):
        axes = figure.add_subplot(lines, 4, panel, title=problem, xscale="log", yscale="log")
        table = {budget: best_gaps(cells, problem, budget) for budget in budgets}
        for k, name in enumerate(dict.fromkeys(family(solver) for _, solver, _ in cells)):
            # A mean gap of zero leaves the panel by its lower edge.
            curve = {budget: row[name].mean() for budget, row in table.items() if name in row}
            style = {"color": f"C{k}", "linewidth": 1.2 if k else 2.4}
            (handles[name],) = axes.plot(list(curve), list(curve.values()), **style)
        axes.grid(alpha=0.3)
    figure.supxlabel("replications")
    figure.supylabel("mean true gap")
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=5, frameon=False)
    figure.savefig(path, dpi=90)
