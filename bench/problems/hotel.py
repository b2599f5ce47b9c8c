"""SimOpt's HOTEL-1, with a simulator of our own that is quick enough for many seeds."""

import numpy as np

from gmrf._types import Floats
from gmrf.problems import Problem

ROOMS = 100
WEEKLY_REQUESTS = np.array([1, 2, 3, 2, 1, 0.5, 0.25])  # at each price, by the length of stay
CLOSING_HOURS = np.array([27, 51, 75, 99, 123, 144, 168])  # of bookings, by the first night
WEEK = 168  # hours; bookings open a week before hour 0

# A product is a first night, a number of nights and a nightly price.
FIRST, NIGHTS, PRICE = np.transpose(
    [(day, n, price) for day in range(7) for n in range(1, 8 - day) for price in (200, 100)]
)
LAST = FIRST + NIGHTS - 1
OVERLAP = np.maximum.outer(FIRST, FIRST) <= np.minimum.outer(LAST, LAST)

# One integer holds a counter of 16 bits for each product, so that a sale is a single addition.
SALES = [sum(1 << 16 * int(other) for other in np.flatnonzero(row)) for row in OVERLAP]
REVENUES = (NIGHTS * PRICE).tolist()


class Hotel(Problem):
    """Minus a week's revenue, with a booking limit for each of 56 products.

    A request is met while the sales that overlap its nights are fewer than its limit. The optimum
    is not known: gaps are from the policy with every limit at its highest, and each mean is that
    of the same 1,000 weeks.
    """

    def __init__(self) -> None:
        super().__init__("hotel", [(0, ROOMS)] * FIRST.size, [ROOMS] * FIRST.size)

    def _simulate(self, x: tuple[int, ...], n: int, rng: np.random.Generator) -> Floats:
        hours = WEEK + CLOSING_HOURS[FIRST]
        outputs = np.empty(n)
        for week, counts in enumerate(
            rng.poisson(WEEKLY_REQUESTS[NIGHTS - 1] * hours / WEEK, (n, FIRST.size))
        ):
            requests = np.repeat(np.arange(FIRST.size), counts)
            order = np.argsort(rng.random(requests.size) * hours[requests])
            sold = revenue = 0
            for product in requests[order].tolist():
                if sold >> 16 * product & 0xFFFF < x[product]:
                    sold += SALES[product]
                    revenue += REVENUES[product]
            outputs[week] = -revenue
        return outputs

    def _mean(self, x: tuple[int, ...]) -> float:
        return self._simulate(x, 1000, np.random.default_rng(0)).mean()
