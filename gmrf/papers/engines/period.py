"""When sGMIA leaves its Woodbury steps for a full iteration."""

import statistics
from typing import Protocol

REFIT_ERROR = 0.2  # the paper's: a prediction that is further off than this refits the quadratic
# A step counts as at most this multiple of the steps before it: more is the machine's doing.
SLOWEST_STEP = 3.0
RECENT_STEPS = 7


class Period(Protocol):
    """Hears the time of each iteration's inference."""

    def full(self, seconds: float) -> None:
        """Begin a period with a full iteration."""

    def step(self, seconds: float) -> None:
        """Note a Woodbury iteration."""

    def due(self) -> bool:
        """Say whether the next iteration should be a full one."""


class FixedPeriod:
    """Every p-th iteration is full."""

    def __init__(self, p: int) -> None:
        self.p = p
        self._iterations = 0

    def full(self, seconds: float) -> None:
        """Begin a period with a full iteration."""
        self._iterations = 1

    def step(self, seconds: float) -> None:
        """Note a Woodbury iteration."""
        self._iterations += 1

    def due(self) -> bool:
        """Say whether the next iteration should be a full one."""
        return self._iterations >= self.p


class AdaptivePeriod:
    """Li and Song's rule: refactor once the next step would cost more than the period's average.

    The time t_i of step i is predicted by a quadratic in i, first fitted after `warm_up` steps.
    """

    def __init__(self, warm_up: int = 20) -> None:
        self.warm_up = warm_up
        self.full(0.0)

    def full(self, seconds: float) -> None:
        """Begin a period with a full iteration."""
        self._total = seconds  # t_0 + ... + t_i
        self._measured: list[float] = []
        self._sums = [0.0, 0.0, 0.0]  # of t_i, i t_i and i^2 t_i
        self._quadratic: tuple[float, float, float] | None = None

    def step(self, seconds: float) -> None:
        """Note a Woodbury iteration."""
        self._measured.append(seconds)
        count = len(self._measured)
        if count < self.warm_up:
            return
        if count == self.warm_up:
            typical = statistics.median(self._measured)
            for i, measured in enumerate(self._measured, start=1):
                self._count(i, measured, typical)
            self._fit()
            return
        counted = self._count(count, seconds, statistics.median(self._measured[-RECENT_STEPS:]))
        if abs(self.predict(count) - counted) > REFIT_ERROR * counted:
            self._fit()

    def predict(self, i: int) -> float:
        """Return the predicted time of step i, which is 0 until there is a fit."""
        a, b, c = self._quadratic or (0.0, 0.0, 0.0)
        return a + i * (b + i * c)

    def due(self) -> bool:
        """Say whether the next iteration should be a full one."""
        p = len(self._measured) + 1
        return self.predict(p) > self._total / p

    def _count(self, i: int, seconds: float, typical: float) -> float:
        seconds = min(seconds, SLOWEST_STEP * typical)
        self._total += seconds
        for power in range(3):
            self._sums[power] += seconds * i**power
        return seconds

    def _fit(self) -> None:
        """Least squares from the running sums, by the polynomials orthogonal on 1..n."""
        n = len(self._measured)
        s0, s1, s2 = self._sums
        middle, spread = (n + 1) / 2, (n * n - 1) / 12
        slope = (s1 - middle * s0) / (n * spread)
        bend = (s2 - 2 * middle * s1 + (middle**2 - spread) * s0) / (n * spread * (n * n - 4) / 15)
        constant = s0 / n - slope * middle + bend * (middle**2 - spread)
        self._quadratic = constant, slope - 2 * bend * middle, bend
