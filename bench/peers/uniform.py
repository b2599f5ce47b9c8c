"""Random search."""

import numpy as np

from bench.peers.limited import trials_of
from bench.peers.trials import Simulate, Trace, random_points
from gmrf.problems import Problem


def search(
    problem: Problem, simulate: Simulate, budget: int, seed: int, batch: int, crn: bool = False
) -> Trace:
    """Simulate uniform points."""
    rng = np.random.default_rng(seed)
    trials, points = trials_of(problem, simulate, batch, rng, crn), random_points(problem, rng)
    while len(trials.trace) < budget // batch:
        trials.run(next(points))
    return trials.trace
