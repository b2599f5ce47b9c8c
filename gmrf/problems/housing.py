"""A five-year plan of houses and shelter, after the problem that Burgess's survey is written for.

The model and all its constants are our own.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import LinearConstraint

from gmrf._types import Floats, Ints
from gmrf.problems._paths import waiting_lists
from gmrf.problems.problem import Problem, poisson_probabilities

YEARS = 5
MOST = 30  # houses, or shelter places, that can be built in a year
HOUSES, SHELTER, HOUSEHOLDS = 60, 10, 90  # at the start; a household is housed or waiting
ARRIVALS = np.repeat([4.0, 5.0, 6.0, 6.5, 7.0], 12)  # Poisson means, by month
MOVING_ON = 0.04  # the chance that a housed household leaves in a month
SHELTER_WEIGHT = 0.3

# What is built earlier must be kept up for longer, so it costs more.
PRICES = np.array([95, 72, 49, 30, 14, 10, 8, 5, 3, 2])
BUDGET = 3600

# The best end of 12 descents on the exact means, like those of `python -m bench.optima`. It is not
# proved best: the valley is long and level, and the other ends lie up to 0.03 above it.
BEST = (14, 6, 21, 14, 12, 6, 10, 6, 13, 6)


class Housing(Problem):
    """The hardship of a waiting list; x is the houses built in each year, then the shelter places.

    What is built opens at the start of its year. Each month some tenants move on, new households
    arrive, and free houses are filled from the list. Those left take shelter while there is room.
    The output is the monthly average of (unsheltered² + 0.3 sheltered²) / 100.

    The plan must keep to a budget, which is `constraint`. The cheap model in `low_fidelity` is the
    fluid approximation, in which every flow equals its mean.
    """

    description = "a waiting list's hardship; x is 5 years of houses, then of shelter, on a budget"

    def __init__(self) -> None:
        super().__init__("housing", [(0, MOST)] * (2 * YEARS), BEST)
        self.constraint = LinearConstraint(PRICES[np.newaxis], ub=BUDGET)
        self.low_fidelity = [self.fluid]

    def fluid(self, x: ArrayLike) -> float:
        """Return the fluid approximation to the mean at x."""
        houses, shelter = _stock(self._point(x))
        households, waiting = float(HOUSEHOLDS), []
        for stock, arrivals in zip(houses.tolist(), ARRIVALS.tolist(), strict=True):
            households += arrivals - MOVING_ON * min(households, stock)
            waiting.append(max(households - stock, 0.0))
        return float(_hardship(np.array(waiting), shelter).mean())

    def _simulate(self, x: tuple[int, ...], n: int, rng: np.random.Generator) -> Floats:
        houses, shelter = _stock(x)
        arrivals = rng.poisson(ARRIVALS, (n, ARRIVALS.size)).astype(np.int64, copy=False)
        waiting = waiting_lists(HOUSEHOLDS, MOVING_ON, houses, arrivals, rng.random(arrivals.shape))
        outputs: Floats = _hardship(waiting, shelter).mean(axis=1)
        return outputs

    def _mean(self, x: tuple[int, ...]) -> float:
        """Carry the distribution of the number of households from month to month."""
        staying = _staying()
        counts = np.arange(len(staying), dtype=np.float64)
        chance = (counts == HOUSEHOLDS).astype(np.float64)
        total = 0.0
        for houses, shelter, arrivals in zip(*_stock(x), ARRIVALS, strict=True):
            # With every house full, those who wait stay beside the tenants who do.
            after = np.convolve(chance[houses:], staying[houses, : houses + 1])
            after[:houses] += chance[:houses] @ staying[:houses, :houses]
            chance = np.convolve(after, poisson_probabilities(arrivals))[: counts.size]
            total += float(chance @ _hardship(np.maximum(counts - houses, 0), shelter))
        return total / ARRIVALS.size


def _stock(x: tuple[int, ...]) -> tuple[Ints, Ints]:
    """Return the houses and the shelter places that are open in each month."""
    built = np.array(x, dtype=np.int64).reshape(2, YEARS).cumsum(axis=1).repeat(12, axis=1)
    return HOUSES + built[0], SHELTER + built[1]


def _hardship(waiting: Floats, shelter: Ints) -> Floats:
    sheltered = np.minimum(waiting, shelter)
    hardship: Floats = ((waiting - sheltered) ** 2 + SHELTER_WEIGHT * sheltered**2) / 100
    return hardship


@cache
def _staying() -> Floats:
    """Return P(j of i tenants stay), for more households than there is any real chance of."""
    size = HOUSEHOLDS + int(ARRIVALS.sum()) + 60
    table = np.zeros((size, size))
    table[0, 0] = 1.0
    for tenants in range(1, size):
        table[tenants] = np.convolve(table[tenants - 1, :-1], [MOVING_ON, 1 - MOVING_ON])
    return table
