"""A problem with limits whose optimum can be found for other limits too."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from gmrf._types import Floats
from gmrf.problems import Problem
from gmrf.problems.problem import Limited, Limits

Point = tuple[int, ...]
Outputs = dict[str, Floats]


def cheapest(table: Outputs, limits: Limits) -> tuple[int, ...]:
    """Return the index of the least "cost" among the entries of a table that meet the limits."""
    cost = table["cost"]
    for name, (low, high) in limits.items():
        below = table[name] < (-math.inf if low is None else low)
        above = table[name] > (math.inf if high is None else high)
        cost = np.where(below | above, math.inf, cost)
    if math.isinf(cost.min()):
        raise ValueError(f"no point meets the limits {limits}")
    return tuple(map(int, np.unravel_index(cost.argmin(), cost.shape)))


class Case(Limited):
    """The least mean "cost" within limits.

    `limits` gives each limited output its low end, its high end and its margin. A δ stop is judged
    against `safe`, the best point that meets every limit with its margin to spare. `solve` returns
    the best point for any limits.
    """

    def __init__(
        self,
        name: str,
        bounds: Sequence[tuple[int, int]],
        limits: Mapping[str, tuple[float | None, float | None, float]],
        draw: Callable[[Point, int, np.random.Generator], Outputs],
        means: Callable[[Point], dict[str, float]],
        solve: Callable[[Limits], Point],
    ) -> None:
        ends = {output: (low, high) for output, (low, high, _) in limits.items()}
        super().__init__(name, bounds, solve(ends), "cost", ends)
        self.margins = {output: limit[2] for output, limit in limits.items()}
        self._draw, self._exact, self._solve = draw, means, solve

    def _outputs(self, x: Point, n: int, rng: np.random.Generator) -> Outputs:
        return self._draw(x, n, rng)

    def _means(self, x: Point) -> dict[str, float]:
        return self._exact(x)

    def _tightened(self, by: Mapping[str, float]) -> Point:
        limits = dict(self.limits)
        for name, step in by.items():
            low, high = limits[name]
            limits[name] = (
                None if low is None else low + step,
                None if high is None else high - step,
            )
        return self._solve(limits)

    @cached_property
    def safe(self) -> Point:
        """The best point that meets every limit with its margin."""
        return self._tightened(self.margins)

    @cached_property
    def prices(self) -> dict[str, float]:
        """What a unit of each limit costs at the optimum, by a difference over four margins."""
        prices = {}
        for name, margin in self.margins.items():
            tight, loose = (self.mean(self._tightened({name: k * margin})) for k in (1, -3))
            prices[name] = (tight - loose) / (4 * margin)
        return prices


def listed(
    name: str,
    bounds: Sequence[tuple[int, int]],
    limits: Mapping[str, tuple[float | None, float | None, float]],
    draw: Callable[[Point, int, np.random.Generator], Outputs],
    table: Outputs,
) -> Case:
    """Return the case whose means are these arrays over the whole box."""
    low = np.transpose(bounds)[0]
    table = dict(zip(table, np.broadcast_arrays(*table.values()), strict=True))
    return Case(
        name,
        bounds,
        limits,
        draw,
        lambda x: {output: means[tuple(x - low)] for output, means in table.items()},
        lambda ends: tuple((low + cheapest(table, ends)).tolist()),
    )


def penalised(case: Case, factor: float, simulate: Callable[..., Outputs], named: bool) -> Callable:
    """Return a simulator of one output: the cost, and a charge for what lies beyond each limit.

    The charge for a unit is `factor` times the limit's true price, which a user could only guess.
    With `named`, the other outputs come too.
    """
    charges = {name: factor * price for name, price in case.prices.items()}

    def charged(x: Point, n: int, rng: np.random.Generator) -> Floats | Outputs:
        outputs = simulate(x, n, rng)
        total = outputs["cost"]
        for name, charge in charges.items():
            total = total + charge * abs(outputs[name] - np.clip(outputs[name], *case.limits[name]))
        return outputs | {"cost": total} if named else total

    return charged


def true_gap(problem: Problem, x: Point) -> float:
    """Return how far the mean at x is above the optimum, or infinity if x breaks a limit."""
    if isinstance(problem, Limited) and not problem.meets_limits(x):
        return math.inf
    return problem.mean(x) - problem.optimum
