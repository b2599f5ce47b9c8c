"""Ranks where an answer may break a limit, which no mean gap can express.

An answer that breaks a limit has an infinite gap. A solver's rank on a problem is 1, plus for each
other solver the share of the pairs of their runs that the other wins, a tie counting a half. That
is the expected rank of one run of each, however many seeds each has.
"""

import re
from collections.abc import Sequence

import numpy as np

from bench.comparison import Runs
from bench.peers import family
from bench.runs import Run
from bench.tables import number, show


def losses(gaps: Sequence[float], others: Sequence[float]) -> float:
    """Return the share of the pairs in which the other gap is less, and half that of the ties."""
    ours, theirs = (np.array([float(f"{g:.3g}") for g in some]) for some in (gaps, others))
    return float(np.mean((ours[:, None] > theirs) + 0.5 * (ours[:, None] == theirs)))


def _family(solver: str) -> str:
    return re.sub(r":penalty=[\d.]+", ":penalty", family(solver))


def gaps_after(solvers: dict[str, list[Run]], mark: int, ours: str) -> dict[str, list[float]]:
    """Return each family's gaps, by the batch, penalty and kind of answer best against ours."""
    variants: dict[str, list[list[float]]] = {}
    for solver, runs in solvers.items():
        choices = [run.choices_after(mark) for run in runs if run.budget >= mark]
        for gaps in map(list, zip(*choices, strict=True)):
            if not np.isnan(gaps).any():
                variants.setdefault(_family(solver), []).append(gaps)
    pool = [gap for some in variants.values() for gaps in some for gap in gaps]
    rival = variants.get(ours, [pool])[0]
    return {
        name: min(some, key=lambda gaps: (losses(gaps, rival), losses(gaps, pool)))
        for name, some in variants.items()
    }


def ranks(row: dict[str, list[float]]) -> dict[str, float]:
    """Return the rank of each family on one problem."""
    return {
        name: 1 + sum(losses(gaps, row[other]) for other in row if other != name)
        for name, gaps in row.items()
    }


def _cell(gaps: list[float]) -> str:
    met = [gap for gap in gaps if np.isfinite(gap)]
    return f"{number(float(np.median(met)), 2) if met else '–'} ({len(met)}/{len(gaps)})"


def show_budget(title: str, runs: Runs, mark: int, ours: str) -> None:
    """Print the gaps after `mark` replications, the average ranks, and where `ours` loses."""
    table = {problem: gaps_after(solvers, mark, ours) for problem, solvers in runs.items()}
    rows = list(table.values())
    names = [name for name in rows[0] if all(name in row for row in rows)]
    if not names:
        return
    ranked = [ranks({name: row[name] for name in names}) for row in rows]
    lines = [[problem, *(_cell(row[name]) for name in names)] for problem, row in table.items()]
    lines.append(["average rank", *(number(np.mean([r[n] for r in ranked])) for n in names)])
    heading = f"{title} after {mark:,} replications: median true gap of the answers that truly meet"
    show(f"{heading} the limits (their number / seeds)", ["problem", *names], lines)
    for problem, row in table.items():
        for name in names if ours in names else ():
            if (share := losses(row[ours], row[name])) > 0.5:
                print(f"- on {problem}, {ours} loses {share:.0%} of the pairs of runs to {name}")
