"""What runs to δ deliver, and what they cost: python -m bench.stops."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bench import harness
from bench.looks import Look
from bench.problems.catalogue import instance
from bench.standings import column
from bench.tables import estimate, number, share, show


def verdict(name: str, cell: Mapping[int, Look]) -> list[str]:
    """Say how many runs reached δ, how many of their answers are within it, and the mean gap ÷ δ.

    Under limits, those that truly meet them are judged against the best with the margins to spare.
    """
    gaps = []
    for seed, look in cell.items():
        if look.success and not math.isnan(look.gap):
            problem = instance(name, seed)
            slack = problem.mean(problem.safe) - problem.optimum if problem.limits else 0
            gaps.append(max(look.gap * problem.unit - slack, 0) / problem.delta)
    mean = np.mean(gaps) if gaps else math.nan
    return [share(column(cell, "success")), share([gap <= 1 for gap in gaps]), number(mean, 2)]


def main(argv: Sequence[str] | None = None) -> None:
    """Print a row for each problem and solver."""
    parser = harness.arguments(__doc__, "stops", None)
    parser.add_argument("--solvers", type=harness.names, default=harness.OURS)
    options, rows = parser.parse_args(argv), []
    for (name, solver, _), cell in harness.collect(
        options, options.solvers, [harness.STOP]
    ).items():
        gaps, spent, problem = column(cell), column(cell, "replications"), instance(name)
        met, margins = gaps[np.isfinite(gaps)], getattr(problem, "margins", {}).items()
        row = [name, solver, number(problem.delta / problem.unit, 2)]
        row += [", ".join(f"{output} {margin:.2g}" for output, margin in margins)]
        row += [*verdict(name, cell), estimate(met) if met.size else "–"]
        row += [f"{np.mean(abs(column(cell, 'errors')[:, 0]) <= 2):.0%}"]
        row += map(number, (spent.mean(), np.median(spent), spent.max() / np.median(spent)))
        rows.append([*row, number(column(cell, "seconds").mean(), 2)])
    header = ["problem", "solver", "δ", "margins", "reached δ", "within δ", "gap ÷ δ", "true gap"]
    show("At the stop", [*header, "covered", "mean reps", "median", "most ÷ median", "CPU s"], rows)


if __name__ == "__main__":
    main()
