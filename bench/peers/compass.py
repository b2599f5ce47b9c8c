"""COMPASS, Hong and Nelson's search of the most promising area, written from its description.

The area holds the feasible points that are no nearer to another visited point than to the best
one. Each iteration samples it, and brings points up to a count that grows with the logarithm of
the iteration. The plain rule does so for every visited point. Here it is the best, the new, and
those that bound the area, which wastes fewer replications.
"""

import itertools
import math

import numpy as np

from bench.peers.trials import Point, Simulate, Trace, random_points
from gmrf.problems import Problem

SAMPLES = 5  # an iteration


def sample_area(
    problem: Problem, best: Point, others: list[Point], rng: np.random.Generator
) -> tuple[list[Point], list[Point]]:
    """Return points of the area, and the visited points whose bisectors were met on the way.

    The walk redraws one coordinate at a time, which leaves the uniform distribution as it is.
    """
    x, d = np.array(best), len(best)
    # The area is rows @ x <= limits, and slack is the difference.
    offsets = np.reshape(others, (-1, d)) - x
    rows, slack = 2.0 * offsets, (offsets**2).sum(axis=1).astype(float)
    if (limit := problem.constraint) is not None:
        below, above = limit.residual(x)
        rows, slack = np.vstack([rows, limit.A, -limit.A]), np.concatenate([slack, above, below])
    ahead, behind = ([np.flatnonzero(sign * column > 0) for column in rows.T] for sign in (1, -1))
    samples, met = [], set()
    for _ in range(SAMPLES):
        for k in rng.permutation(d).tolist():
            low, high = problem.bounds[k]
            reach = [x[k] - low, high - x[k]]
            for side, walls in enumerate((behind[k], ahead[k])):
                if walls.size:
                    steps = slack[walls] / abs(rows[walls, k])
                    if steps[first := steps.argmin()] < reach[side]:
                        reach[side] = int(steps[first])
                        met.add(int(walls[first]))
            step = rng.integers(-reach[0], reach[1] + 1)
            x[k] += step
            slack -= step * rows[:, k]
        samples.append(tuple(x.tolist()))
    return samples, [others[row] for row in sorted(met) if row < len(others)]


def search(problem: Problem, simulate: Simulate, budget: int, seed: int, batch: int) -> Trace:
    """Run from a random start, with counts that grow from `batch`."""
    rng = np.random.default_rng(seed)
    best = next(random_points(problem, rng))
    counts: dict[Point, int] = {}
    means: dict[Point, float] = {}
    trace: Trace = []
    spent = wanted = 0
    idle = False
    for iteration in itertools.count(1):
        # Once the area is one point, the count's next step is not waited for.
        wanted = max(wanted + idle * batch, math.ceil(batch * max(math.log(iteration), 1) ** 1.01))
        new, bounding = sample_area(problem, best, [x for x in means if x != best], rng)
        idle = True
        for x in dict.fromkeys([best, *new, *bounding]):
            if (n := min(wanted - counts.get(x, 0), budget - spent)) > 0:
                total = means.get(x, 0.0) * counts.get(x, 0) + simulate(x, n, rng).sum()
                counts[x] = counts.get(x, 0) + n
                means[x], spent, idle = total / counts[x], spent + n, False
                best = min(means, key=means.__getitem__)
                trace.append((spent, best))
        if spent == budget:
            return trace
