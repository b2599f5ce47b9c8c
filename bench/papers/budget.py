"""The rGMIA paper's fixed-budget table, at a shorter budget: python -m bench.papers.budget."""

from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy as np

from bench.papers import published
from bench.papers.stepping import VARIANTS, iterate, panels, parse, parser_of, save
from bench.tables import estimate, number, show
from gmrf import problems
from gmrf.problems import Problem

MOMENTS = 40  # at which the gap is noted


def run(problem: Problem, seed: int, seconds: float, **options: Any) -> tuple[list[float], float]:
    """Return the true gaps at even times after the fit, and the iterations a second.

    The rate is taken up to the end of the iteration that overruns.
    """
    with closing(iterate(problem, seed, **options)) as search:
        best, gaps, clock = next(search).best, [], 0.0
        for count, iteration in enumerate(search, 1):
            clock += iteration.inference + iteration.simulation
            while len(gaps) < min(int(MOMENTS * clock / seconds), MOMENTS):
                gaps.append(problem.mean(best) - problem.optimum)
            if len(gaps) == MOMENTS:
                return gaps, count / clock
            best = iteration.best
    raise RuntimeError("the search ended early")


def main(argv: Sequence[str] | None = None) -> None:
    """Give every method the same CPU time on each Griewank lattice."""
    parser = parser_of(__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="of CPU time for each run")
    names = list(published.FIXED_BUDGET)
    parser.add_argument("--problems", nargs="+", choices=names, default=names)
    options = parse(parser, argv, seconds=0.1, problems=names[:1])
    names, seconds, seeds = options.problems, options.seconds, range(1, options.runs + 1)
    figure, row = panels(names, "CPU seconds after the fit", "mean true gap")
    rows = []
    for name, axes in zip(names, row, strict=True):
        problem = problems.get(name)
        theirs = dict(
            zip(published.COLUMNS, np.transpose(published.FIXED_BUDGET[name]), strict=True)
        )
        found = {}
        for variant, method in VARIANTS.items():
            gaps, rates = zip(
                *(run(problem, seed, seconds, **method) for seed in seeds), strict=True
            )
            found[variant] = np.array(gaps), float(np.mean(rates))
        for variant, (curves, rate) in found.items():
            their_gap, their_count = theirs.get(variant, (np.nan, np.nan))
            their_rate = their_count / published.FIXED_BUDGET_SECONDS
            ratios = rate / found["GMIA"][1], their_count / theirs["GMIA"][1]
            rows.append(
                [
                    *(name, variant, f"{estimate(curves[:, -1])} ({number(their_gap, 2)})"),
                    f"{number(rate)} ({number(their_rate, 2)})",
                    f"{number(ratios[0], 2)} ({number(ratios[1], 2)})",
                ]
            )
            axes.plot(np.linspace(0, seconds, MOMENTS + 1)[1:], curves.mean(axis=0), label=variant)
    title = f"{len(seeds)} runs of {seconds:g} s: ours (the paper's, after an hour)"
    show(title, ["problem", "method", "true gap", "iterations a second", "times GMIA's"], rows)
    save(figure, options.results / "budget.png")


if __name__ == "__main__":
    main()
