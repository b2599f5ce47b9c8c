"""The (s, S) inventory problem of the papers."""

from functools import cache

import numpy as np

from gmrf._types import Floats
from gmrf.problems._paths import inventory_totals
from gmrf.problems.problem import Problem, poisson_probabilities

PERIODS = 30
DEMAND = 25.0  # the Poisson mean, a period
# The cost of an order, a unit ordered, a unit held for a period, and a unit short for a period.
PRICES = np.array([32.0, 3.0, 1.0, 5.0])


class Inventory(Problem):
    """The cost per period of ordering up to S whenever the level is s or less; x = (s, S - s).

    The level starts at S. An order arrives at once, ahead of the period's demand, and demand that
    cannot be met waits for the next.
    """

    description = "the cost per period of an (s, S) inventory policy; x is (s, S - s)"

    def __init__(self, side: int) -> None:
        super().__init__(f"inventory_{side}", [(1, side)] * 2, (17, 36))

    def _simulate(self, x: tuple[int, ...], n: int, rng: np.random.Generator) -> Floats:
        demands = rng.poisson(DEMAND, (n, PERIODS)).astype(np.int64, copy=False)
        return inventory_totals(x[0], x[0] + x[1], demands) @ PRICES / PERIODS

    def _mean(self, x: tuple[int, ...]) -> float:
        orders, units, closings = _expected_flows(x[1])
        level = x[0] + x[1] - np.arange(closings.size)
        held, short = closings @ np.maximum(level, 0), closings @ np.maximum(-level, 0)
        return float(PRICES @ [orders, units, held, short]) / PERIODS


@cache
def _expected_flows(spread: int) -> tuple[float, float, Floats]:
    """Return the expected orders, units ordered, and periods that close at each depth below S.

    The depth is a Markov chain that depends on S - s alone.
    """
    demand = poisson_probabilities(DEMAND)
    depths = np.arange(spread + demand.size - 1)
    chance = (depths == 0).astype(np.float64)
    orders, units, closings = 0.0, 0.0, np.zeros(depths.size)
    for _ in range(PERIODS):
        ordering = chance[spread:].sum()
        orders += ordering
        units += chance[spread:] @ depths[spread:]
        chance[0] += ordering
        chance = np.convolve(chance[:spread], demand)
        closings += chance
    return orders, units, closings
