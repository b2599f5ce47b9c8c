"""Real simulations in three to eight axes, with exact means. Do not tune on them.

Each draws all its random numbers first, and the same ones at every point, so its streams are in
step. The tests prove the best points, except the line's, which `python -m bench.optima` does.
"""

from functools import lru_cache

import numpy as np
from scipy import sparse, stats

from gmrf._types import Floats
from gmrf.problems import Problem
from gmrf.problems.problem import poisson_probabilities


def _excess(chances: Floats, level: int) -> Floats:
    """Return the distribution of max(N - level, 0), given that of a count N."""
    return np.append(chances[: level + 1].sum(), chances[level + 1 :])


def _expected(chances: Floats) -> float:
    return float(chances @ np.arange(chances.size))


class Airline(Problem):
    """Minus the revenue of a flight; x is the seats protected from each of the three cheaper fares.

    The cheapest fare books first. Demand for each is negative binomial.
    """

    SEATS = 120
    FARES = np.array([1.0, 1.6, 2.6, 4.5])
    DEMANDS = np.array([70.0, 40.0, 28.0, 14.0])
    SHAPE = 12
    FLIGHTS = 5  # in a replication

    def __init__(self) -> None:
        super().__init__("airline", [(0, self.SEATS)] * 3, (86, 42, 12))
        self._chance = self.SHAPE / (self.SHAPE + self.DEMANDS)
        counts = np.arange(self.SEATS + 1)
        self.demands = stats.nbinom.pmf(counts, self.SHAPE, self._chance[:, np.newaxis])
        self.demands[:, -1] += 1 - self.demands.sum(axis=1)

    def _simulate(self, x: tuple[int, ...], n: int, rng: np.random.Generator) -> Floats:
        demands = rng.negative_binomial(self.SHAPE, self._chance, (n, self.FLIGHTS, 4))
        left, revenue = self.SEATS, 0.0
        for k, kept in enumerate((*x, 0)):
            sold = np.minimum(demands[..., k], np.maximum(left - kept, 0))
            left, revenue = left - sold, revenue + self.FARES[k] * sold
        return -revenue.mean(axis=1)

    def _mean(self, x: tuple[int, ...]) -> float:
        left, revenue = np.eye(1, self.SEATS + 1, self.SEATS)[0], 0.0
        for fare, demand, kept in zip(self.FARES, self.demands, (*x, 0), strict=True):
            before = _expected(left)
            left[kept:] = _excess(np.convolve(left[kept:], demand[::-1]), self.SEATS)
            revenue += fare * (before - _expected(left))
        return -revenue


class Line(Problem):
    """The cost of the four buffers between five machines, less the parts made, from empty.

    At each tick one machine, drawn by its speed, finishes a part unless it is starved or blocked.
    """

    SPEEDS = np.array([0.22, 0.19, 0.21, 0.17, 0.21])
    TICKS = 400
    PRICES = np.array([0.3, 0.5, 0.4, 0.6])  # of a place in each buffer

    def __init__(self) -> None:
        super().__init__("line", [(1, 15)] * 4, (5, 5, 6, 5))

    def _simulate(self, x: tuple[int, ...], n: int, rng: np.random.Generator) -> Floats:
        ticks = np.searchsorted(self.SPEEDS.cumsum()[:-1], rng.random((n, self.TICKS)))
        room, made = (*x, self.TICKS), []
        for machines in ticks.tolist():
            # What each machine has put out and the next has not taken; then the raw material.
            stock = [0] * 5 + [self.TICKS]
            for k in machines:
                if stock[k - 1] and stock[k] < room[k]:
                    stock[k - 1] -= 1
                    stock[k] += 1
            made.append(stock[4])
        return self.PRICES @ x - np.array(made)

    def _mean(self, x: tuple[int, ...]) -> float:
        return self.PRICES @ x - self.made(x)

    @classmethod
    @lru_cache(maxsize=4096)
    def made(cls, x: tuple[int, ...]) -> float:
        """Return the expected parts made, by the Markov chain of the buffers' contents."""
        shape = np.add(x, 1)
        stock = np.indices(tuple(shape)).reshape(4, -1)
        moves = np.outer(cls.SPEEDS, np.ones(stock.shape[1]))
        moves[1:] *= stock > 0
        moves[:-1] *= stock < np.reshape(x, (4, 1))
        strides = [0, *(int(shape[k + 1 :].prod()) for k in range(4)), 0]
        # A buffer of one place gives two machines the same offset.
        offsets, row = np.unique([*-np.diff(strides), 0], return_inverse=True)
        diagonals = np.zeros((offsets.size, stock.shape[1]))
        np.add.at(diagonals, row, np.vstack([moves, 1 - moves.sum(axis=0)]))
        step = sparse.dia_array((diagonals, offsets), shape=(stock.shape[1],) * 2)
        chance, visits = np.eye(1, stock.shape[1])[0], 0.0
        for _ in range(cls.TICKS):
            chance, visits = step @ chance, visits + chance
        return float(visits @ moves[-1])


class SupplyChain(Problem):
    """The daily cost of five stores in series under Poisson demand; x is their base stocks.

    Each store reorders what it is asked for, and what it lacks it owes. Stock costs more to hold
    the nearer it is to the customers, and what is owed to them costs most.
    """

    DEMAND = 4.0
    LEAD_TIMES = (4, 2, 3, 1, 2)
    HOLDING = (0.2, 0.45, 0.6, 0.9, 1.3)
    OWING = 9.0
    DAYS = 100

    def __init__(self) -> None:
        super().__init__("supply_chain", [(0, 30)] * 5, (18, 7, 16, 5, 13))

    def _simulate(self, x: tuple[int, ...], n: int, rng: np.random.Generator) -> Floats:
        asked = rng.poisson(self.DEMAND, (n, self.DAYS + sum(self.LEAD_TIMES))).cumsum(axis=1)
        owed, cost = np.zeros_like(asked), 0.0
        for level, lead, price in zip(x, self.LEAD_TIMES, self.HOLDING, strict=True):
            short = owed[:, :-lead] + asked[:, lead:] - asked[:, :-lead] - level
            owed, asked = np.maximum(short, 0), asked[:, lead:]
            cost = cost + price * (owed - short)[:, -self.DAYS :]
        return (cost + self.OWING * owed).mean(axis=1)

    def _mean(self, x: tuple[int, ...]) -> float:
        owed, cost = np.ones(1), 0.0
        for level, lead, price in zip(x, self.LEAD_TIMES, self.HOLDING, strict=True):
            awaited = np.convolve(owed, poisson_probabilities(self.DEMAND * lead))
            owed = _excess(awaited, level)
            cost += price * (level - _expected(awaited) + _expected(owed))
        return cost + self.OWING * _expected(owed)


class Clinic(Problem):
    """The cost of waiting and of idling in one doctor's queue; x is the minutes between bookings.

    Seven patients are booked. Some do not come, and the others take a negative binomial time.
    """

    MINUTES = np.array([10.0, 22.0, 14.0, 8.0, 26.0, 16.0])  # the means, of all but the last
    SHAPE = 5
    ABSENT = 0.1
    IDLING = 2.0  # a minute of the doctor's, in minutes of a patient's
    SESSIONS = 10  # in a replication

    def __init__(self) -> None:
        super().__init__("clinic", [(0, 40)] * 6, (7, 22, 16, 8, 24, 15))
        self._chance = self.SHAPE / (self.SHAPE + self.MINUTES)
        times = stats.nbinom.pmf(np.arange(300), self.SHAPE, self._chance[:, np.newaxis])
        self._times = (1 - self.ABSENT) * times + self.ABSENT * np.eye(1, 300)

    def _simulate(self, x: tuple[int, ...], n: int, rng: np.random.Generator) -> Floats:
        shape = n, self.SESSIONS, 6
        times = rng.negative_binomial(self.SHAPE, self._chance, shape)
        behind = (times * (rng.random(shape) >= self.ABSENT) - x).cumsum(axis=2)
        idle = np.maximum.accumulate(np.maximum(-behind, 0), axis=2)
        waiting = (1 - self.ABSENT) * (behind + idle).sum(axis=2)
        return (waiting + self.IDLING * idle[..., -1]).mean(axis=1)

    def _mean(self, x: tuple[int, ...]) -> float:
        wait, cost = np.ones(1), 0.0
        for slot, times in zip(x, self._times, strict=True):
            work = np.convolve(wait, times)
            wait = _excess(work, slot)
            idle = slot - _expected(work) + _expected(wait)
            cost += (1 - self.ABSENT) * _expected(wait) + self.IDLING * idle
        return cost


class Spares(Problem):
    """The weekly cost of a fleet's spares of eight parts, and of the aircraft that wait for one.

    Parts fail as Poisson processes and come back from repair after a fixed time. They are moved
    between aircraft, so as many are grounded as the scarcest part is short.
    """

    FAILURES = np.array([0.5, 2.0, 1.2, 3.0, 0.8, 1.6, 2.5, 0.3])
    PRICES = np.array([1.5, 0.4, 0.8, 0.3, 2.0, 0.6, 1.0, 1.2])
    REPAIR = 4  # weeks
    GROUNDED = 20.0
    WEEKS = 52

    def __init__(self) -> None:
        super().__init__("spares", [(0, 25)] * 8, (4, 14, 9, 20, 5, 11, 15, 3))
        pipelines = self.REPAIR * self.FAILURES[:, np.newaxis]
        self._enough = stats.poisson.cdf(np.arange(100), pipelines)

    def _simulate(self, x: tuple[int, ...], n: int, rng: np.random.Generator) -> Floats:
        failed = rng.poisson(self.FAILURES, (n, self.WEEKS + self.REPAIR, 8)).cumsum(axis=1)
        short = failed[:, self.REPAIR :] - failed[:, : -self.REPAIR] - x
        return self.PRICES @ x + self.GROUNDED * short.max(axis=2, initial=0).mean(axis=1)

    def _mean(self, x: tuple[int, ...]) -> float:
        at_most = np.prod([row[s : s + 70] for row, s in zip(self._enough, x, strict=True)], axis=0)
        return self.PRICES @ x + self.GROUNDED * (1 - at_most).sum()
