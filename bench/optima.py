"""Find the best points of the restaurants and of `housing` again: python -m bench.optima."""

import argparse
import itertools
from collections import Counter
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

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


def descend(cost: Callable[[Point], float], start: ArrayLike) -> Point:
    """Descend over housing plans, by every move of at most two units on each of up to four axes.

    There are too many to try, so a separable model from the neighbours' costs picks the likeliest.
    """
    x = np.array(start)
    axes = np.eye(x.size, dtype=np.int64)
    moves = np.unique(
        [
            steps @ axes[list(chosen)]
            for chosen in itertools.combinations(range(x.size), 4)
            for steps in np.array(list(itertools.product(range(-2, 3), repeat=4)))[:, np.newaxis]
        ],
        axis=0,
    )[:, 0]
    while True:
        plans = x + moves
        plans = plans[((plans >= 0) & (plans <= housing.MOST)).all(axis=1)]
        plans = plans[plans @ housing.PRICES <= housing.BUDGET]
        lines = np.clip(x + np.arange(-2, 3)[:, None, None] * axes, 0, housing.MOST)
        table = np.array([[cost(tuple(plan)) for plan in line] for line in lines])
        guess = table[plans - x + 2, np.arange(x.size)].sum(axis=1)
        best = min(map(tuple, plans[np.argsort(guess)[:100]].tolist()), key=cost)
        if cost(best) >= cost(tuple(x)):
            return tuple(x.tolist())
        x = np.array(best)


def main() -> None:
    """Print what the searches find beside what the problems state."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=10, help="descents for housing")
    starts = parser.parse_args().starts
    rng = np.random.default_rng(0)
    for name in ("restaurant_125", "restaurant_25", "restaurant_5"):
        problem = problems.get(name)
        best, left = screen(problem, rng)
        print(f"{name}: {best} at {problem.mean(best):.5f}, of {left} left; stated {problem.best}")
    problem = problems.get("housing")
    cost = cache(problem.mean)
    ends = Counter(descend(cost, rng.integers(0, 12, len(problem.bounds))) for _ in range(starts))
    for best in sorted(ends, key=cost):
        print(f"housing: {best} at {cost(best):.5f}, from {ends[best]}; stated {problem.best}")


if __name__ == "__main__":
    main()
