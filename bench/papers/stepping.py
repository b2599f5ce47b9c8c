"""What the studies share: their arguments, and a search taken one timed iteration at a time."""

import argparse
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

from threadpoolctl import threadpool_limits

import gmrf
from bench.harness import RESULTS, TimedSimulator
from bench.papers.published import COLUMNS
from gmrf.papers.engines.precision import Precision
from gmrf.problems import Problem
from gmrf.study.optimizer import study_of

# The options behind the columns of the rGMIA paper's tables, and our quickest way to GMIA's points.
VARIANTS: dict[str, dict[str, Any]] = {
    **{
        column: {"method": "rgmia", "period": period}
        for column, period in zip(COLUMNS, (10, 25, 50, 100, 200, "adaptive"), strict=False)
    },
    "GMIA": {"method": "gmia"},
    "GMIA, quickest engine": {"method": "auto", "prior": "zero"},
}


class Iteration(NamedTuple):
    """One decision and the simulations that it asked for. Times are CPU seconds."""

    best: tuple[int, ...]
    gap: float  # the largest CEI
    is_global: bool  # it looked at the whole lattice
    factorised: bool
    inference: float  # all but the simulator
    simulation: float


def iterate(problem: Problem, seed: int, **options: Any) -> Iterator[Iteration]:
    """Simulate the design, and yield iterations without end. The first includes fit and set-up."""
    optimizer = gmrf.Optimizer(problem.bounds, rng=seed, max_iterations=2**40, threads=1, **options)
    study, simulate = study_of(optimizer), TimedSimulator(problem)
    factorise, factorisations = Precision.factorise, []

    def counted(*arguments: Any, **keywords: Any) -> Any:
        factorisations.append(None)
        return factorise(*arguments, **keywords)

    with threadpool_limits(1), mock.patch.object(Precision, "factorise", counted):
        while True:
            factorisations.clear()
            simulate.seconds, start = 0.0, time.process_time()
            for request in optimizer.ask():
                optimizer.tell(request.x, simulate(request.x, request.replications, request.rng))
            seconds = time.process_time() - start
            made = study.ledger.round
            if made.iteration:
                yield Iteration(
                    tuple(low + i for i, (low, _) in zip(made.best, problem.bounds, strict=True)),
                    made.gap,
                    study.memory.get("global", made.iteration) == made.iteration,
                    bool(factorisations),
                    seconds - simulate.seconds,
                    simulate.seconds,
                )


def parser_of(description: str | None) -> argparse.ArgumentParser:
    """Return a parser of the options that every study takes."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a small size, of a few seconds")
    parser.add_argument("--runs", type=int, default=30, help="seeds 1 to this")
    parser.add_argument("--results", type=Path, default=RESULTS, help="the folder for output")
    return parser


def parse(parser: argparse.ArgumentParser, argv: Sequence[str] | None, **quick: Any) -> Any:
    """Return the options. With --quick the defaults are one run and those given here."""
    if parser.parse_args(argv).quick:
        parser.set_defaults(runs=1, **quick)
    return parser.parse_args(argv)


def panels(titles: Sequence[str], x: str, y: str) -> tuple[Any, list[Any]]:
    """Return a figure with a row of panels, whose y axes are logarithmic."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(max(3.2 * len(titles), 6.4), 3.6), layout="constrained")
    row = figure.subplots(1, len(titles), squeeze=False)[0]
    for axes, title in zip(row, titles, strict=True):
        axes.set(title=title, xlabel=x, yscale="log")
        axes.grid(alpha=0.3)
    row[0].set_ylabel(y)
    return figure, list(row)


def save(figure: Any, path: Path) -> None:
    """Write the figure, with the legend of all its panels."""
    lines = {
        label: line
        for axes in figure.axes
        for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    columns = min(len(lines), len(figure.axes) + 2)
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=columns, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)
    print(f"\nThe plot is {path}")
