"""The q-CEI paper's table of the time to choose a batch: python -m bench.papers.batch_times."""

import time
from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from bench.papers.published import BATCH_SECONDS
from bench.papers.stepping import parse, parser_of
from bench.tables import number, show
from gmrf.papers.qcei import greedy_batch

SIZES = (2, 3, 4, 5)


def seconds(q: int, candidates: int, rng: np.random.Generator) -> float:
    """Time one batch from a random posterior, whose candidates are all in contention."""
    root = rng.normal(size=(candidates + 1, candidates + 1)) / candidates**0.5
    mean, covariance = 0.2 * rng.normal(size=candidates + 1), root @ root.T
    start = time.process_time()
    greedy_batch(mean, covariance, q)
    return time.process_time() - start


def main(argv: Sequence[str] | None = None) -> None:
    """Print the mean times beside the paper's."""
    options = parse(parser_of(__doc__), argv)
    trials, rng, rows = options.runs, np.random.default_rng(0), []
    with threadpool_limits(1):
        for candidates, theirs in BATCH_SECONDS.items():
            rows.append([str(candidates)])
            for q, paper in zip(SIZES, theirs, strict=True):
                seconds(q, candidates, rng)  # the first call makes the Sobol draws
                ours = np.mean([seconds(q, candidates, rng) for _ in range(trials)])
                rows[-1].append(f"{number(1e3 * ours, 2)} ({1e3 * paper:,.0f})")
    title = f"ms to choose a batch, mean of {trials}: ours on one core (the paper's on q + 1)"
    show(title, ["candidates", *(f"q = {q}" for q in SIZES)], rows)


if __name__ == "__main__":
    main()
