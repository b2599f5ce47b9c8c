"""A problem with named outputs, given by two functions: its simulator and its exact means."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from gmrf._types import Floats
from gmrf.problems.problem import Limited, Limits

Point = tuple[int, ...]
Outputs = dict[str, Floats]


def axes_of(bounds: Sequence[tuple[int, int]]) -> tuple[np.ndarray, ...]:
    """Return each axis's values, shaped so that together they broadcast over the box."""
    return np.ix_(*(np.arange(low, high + 1) for low, high in bounds))


def least(values: Floats, table: Outputs, limits: Limits) -> tuple[int, ...]:
    """Return the index of the least value among the entries of a table that meet the limits."""
    for name, (low, high) in limits.items():
        below = table[name] < (-math.inf if low is None else low)
        above = table[name] > (math.inf if high is None else high)
        values = np.where(below | above, math.inf, values)
    if math.isinf(values.min()):
        raise ValueError(f"no point meets the limits {limits}")
    return tuple(map(int, np.unravel_index(values.argmin(), values.shape)))


class Case(Limited):
    """The best mean of the output `objective`, within limits if there are any.

    `limits` gives each limited output its low end, its high end and its margin. A δ stop is judged
    against `safe`, the best point that meets every limit with its margin to spare.

    `solve` returns the best point for any limits. Without it the box is listed, and `means` must
    take the arrays of `axes_of` as well as a point.

    `formulas` gives some outputs again, as text in terms of the variables and the other outputs.
    """

    def __init__(
        self,
        name: str,
        variables: Mapping[str, tuple[int, int]] | Sequence[tuple[int, int]],
        draw: Callable[[Point, int, np.random.Generator], Outputs],
        means: Callable[[Point], dict[str, float]],
        *,
        objective: str = "cost",
        maximize: bool = False,
        limits: Mapping[str, tuple[float | None, float | None, float]] | None = None,
        formulas: Mapping[str, str] | None = None,
        solve: Callable[[Limits], Point] | None = None,
    ) -> None:
        self.variables = variables
        self.bounds = list(variables.values() if isinstance(variables, Mapping) else variables)
        self.objective, self.maximize, self.formulas = objective, maximize, dict(formulas or {})
        self.margins = {output: limit[2] for output, limit in (limits or {}).items()}
        self._draw, self._exact, self._solve = draw, means, solve or self._list_box
        ends = {output: limit[:2] for output, limit in (limits or {}).items()}
        super().__init__(name, self.bounds, self._solve(ends), objective, ends)

    def _outputs(self, x: Point, n: int, rng: np.random.Generator) -> Outputs:
        return self._draw(x, n, rng)

    def _means(self, x: Point) -> dict[str, float]:
        return self._exact(x)

    def _list_box(self, limits: Limits) -> Point:
        table = self._exact(axes_of(self.bounds))
        values = -table[self.objective] if self.maximize else table[self.objective]
        index = least(values, table, limits)
        return tuple(low + i for (low, _), i in zip(self.bounds, index, strict=True))

    def tightened(self, by: Mapping[str, float]) -> Point:
        """Return the best point when the ends of these limits move inwards by so much."""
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
        return self.tightened(self.margins) if self.margins else self.best

    @cached_property
    def prices(self) -> dict[str, float]:
        """What a unit of each limit costs at the optimum, by a difference over four margins."""
        prices = {}
        for name, margin in self.margins.items():
            tight, loose = (self.mean(self.tightened({name: k * margin})) for k in (1, -3))
            prices[name] = (tight - loose) / (4 * margin)
        return prices

    def excess(self, outputs: Outputs) -> Floats:
        """Return what lies beyond the limits in each replication, at their true prices."""
        return sum(
            price * abs(outputs[name] - np.clip(outputs[name], *self.limits[name]))
            for name, price in self.prices.items()
        )


def listed(
    name: str, bounds: Sequence[tuple[int, int]], draw: Callable, table: Outputs, **options
) -> Case:
    """Return the case whose means are these arrays over the whole box."""
    table = dict(zip(table, np.broadcast_arrays(*table.values()), strict=True))

    def means(x):
        index = tuple(value - low for value, (low, _) in zip(x, bounds, strict=True))
        return {output: values[index] for output, values in table.items()}

    return Case(name, bounds, draw, means, **options)


def price_list(prices: Floats, names: Sequence[str]) -> str:
    """Return the formula of a sum of priced terms."""
    return " + ".join(f"{price:g} * {name}" for price, name in zip(prices, names, strict=True))


def bill(prices: Floats, x: Point) -> float:
    """Return the price of a point, or of every point if x holds the arrays of `axes_of`."""
    return sum(price * count for price, count in zip(prices.tolist(), x, strict=True))
