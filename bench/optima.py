"""Find the best points of the restaurants, `housing` and `line` again: python -m bench.optima."""

import argparse
import itertools
from collections import Counter
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from bench.problems.simulations import Line
from gmrf import problems
from gmrf.problems import Problem, housing

Point = tuple[int, ...]

# A point is dropped when its sample mean is this many standard errors above an exact mean. The
# chance that the best point is dropped in any of the rounds is about 1e-6.
STANDARD_ERRORS = 5
ROUNDS = (10, 100, 1000)


def screen(problem: Problem, rng: np.random.Generator) -> tuple[Point, int]:
    """Simulate the whole box, and return the best by exact mean of those left, and their number."""
    points = list(itertools.product(*(range(low, high + 1) for low, high in problem.bounds)))
    for n in ROUNDS:
        outputs = np.array([problem.simulate(x, n, rng) for x in points])
        means = outputs.mean(axis=1)
        bar = min(problem.mean(points[i]) for i in np.argsort(means)[:5])
        # The noise varies slowly over the box, so the leaders' is pooled.
        noise = np.sqrt(outputs[np.argsort(means)[:200]].var(axis=1, ddof=1).mean())
        points = list(itertools.compress(points, means < bar + STANDARD_ERRORS * noise / n**0.5))
    return min(points, key=problem.mean), len(points)


def descend(cost: Callable[[Point], float], start: ArrayLike, rng: np.random.Generator) -> Point:
    """Descend over housing plans, trying those that a local quadratic ranks first of many."""
    x = np.array(start)
    axes = np.eye(x.size, dtype=np.int64)
    while True:
        centre = np.clip(x, 2, housing.MOST - 2)
        ahead = np.array([cost(tuple(centre + a)) for a in axes])
        slope = (ahead - [cost(tuple(centre - a)) for a in axes]) / 2
        pairs = np.array([[cost(tuple(centre + a + b)) for a in axes] for b in axes])
        bend = pairs - ahead - ahead[:, np.newaxis] + cost(tuple(centre))

        moves = np.rint(rng.normal(0, 1.5, (2_000_000, x.size))).astype(np.int64)
        plans = np.clip(x + moves, 0, housing.MOST)
        plans = plans[plans @ housing.PRICES <= housing.BUDGET]
        moves = plans - centre
        guess = moves @ slope + ((moves @ bend) * moves).sum(axis=1) / 2
        best = min(map(tuple, plans[np.argsort(guess)[:200]].tolist()), key=cost)
        if cost(best) >= cost(tuple(x)):
            return tuple(x.tolist())
        x = np.array(best)


def branch_and_bound(line: Line) -> Point:
    """Return the line's best point. A larger buffer never makes fewer parts, which bounds a box."""
    best, boxes = line.best, [np.transpose(line.bounds)]
    while boxes:
        low, high = box = boxes.pop()
        if line.PRICES @ low - line.made(tuple(high.tolist())) >= line.mean(best) - 1e-12:
            continue
        if (low == high).all():
            best = tuple(low.tolist())
            continue
        k = (line.PRICES * (high - low) / low).argmax()
        lower, upper = box.copy(), box.copy()
        lower[1, k] = (low[k] + high[k]) // 2
        upper[0, k] = lower[1, k] + 1
        boxes += [upper, lower]
    return best


def main() -> None:
    """Print what the searches find beside what the problems state."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=4, help="descents for housing")
    starts = parser.parse_args().starts
    rng = np.random.default_rng(0)
    for name in ("restaurant_125", "restaurant_25", "restaurant_5"):
        problem = problems.get(name)
        best, left = screen(problem, rng)
        print(f"{name}: {best} at {problem.mean(best):.5f}, of {left} left; stated {problem.best}")
    print(f"line: {branch_and_bound(Line())}; stated {Line().best}")
    problem = problems.get("housing")
    cost = cache(problem.mean)
    ends = Counter(descend(cost, rng.integers(7, 14, 10), rng) for _ in range(starts))
    for best in sorted(ends, key=cost):
        print(f"housing: {best} at {cost(best):.5f}, from {ends[best]}; stated {problem.best}")


if __name__ == "__main__":
    main()
