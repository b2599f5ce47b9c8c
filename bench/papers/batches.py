"""Batches by q-CEI against the q largest single CEIs: python -m bench.papers.batches.

The paper's own setting is --problem griewank_401 --rgmia --runs 50 --iterations 2000.
"""

from collections.abc import Sequence
from contextlib import closing
from itertools import islice
from typing import Any

import numpy as np

from bench.papers.stepping import VARIANTS, iterate, panels, parse, parser_of, save
from bench.tables import estimate, show
from gmrf import problems
from gmrf.problems import Problem

# A screening set of q leaves no choice, and so gives the q largest single CEIs.
SCREENINGS = {"top q": 1, "q-CEI among 5q": 5, "q-CEI among 10q": 10}
RGMIA = {"method": "rgmia", "search_set_size": 200, "period": 10}


def gaps(problem: Problem, seed: int, iterations: int, **options: Any) -> list[float]:
    """Return the true gap at each iteration."""
    with closing(iterate(problem, seed, **options)) as search:
        return [problem.mean(step.best) - problem.optimum for step in islice(search, iterations)]


def main(argv: Sequence[str] | None = None) -> None:
    """Run each way of choosing from the same designs, and print the paired differences."""
    parser = parser_of(__doc__)
    parser.add_argument("--problem", default="griewank_101", choices=problems.names()[:-1])
    parser.add_argument("--iterations", type=int, default=60)
    parser.add_argument("--rgmia", action="store_true", help="with |S| = 200 and p = 10")
    options = parse(parser, argv, iterations=10)
    problem = problems.get(options.problem)
    method = RGMIA if options.rgmia else VARIANTS["GMIA, quickest engine"]
    seeds, length = range(1, options.runs + 1), options.iterations
    sizes = (2, 5) if options.quick else (2, 3, 4, 5)
    figure, row = panels([f"q = {q}" for q in sizes], "iterations", "mean true gap")
    rows = []
    for q, axes in zip(sizes, row, strict=True):
        averages = {}
        for name, factor in SCREENINGS.items():
            batch = {"q": q, "screening_size": factor * q, **method}
            curves = np.array([gaps(problem, seed, length, **batch) for seed in seeds])
            averages[name] = curves.mean(axis=1)
            change = estimate(averages[name] - averages["top q"]) if factor > 1 else "–"
            rows.append([q, name, estimate(curves[:, -1]), estimate(averages[name]), change])
            axes.plot(np.arange(1, length + 1), curves.mean(axis=0), label=name)
    title = f"{problem.name}, {len(seeds)} runs of {length} iterations: true gap"
    show(title, ["q", "batch", "at the end", "over the run", "change from top q"], rows)
    print("\nThe paper has plots only. It finds that q-CEI helps, and clearly at q = 5 among 50.")
    save(figure, options.results / "batches.png")


if __name__ == "__main__":
    main()
