"""The restaurant seating problem of the rGMIA paper.

The paper's constants are in a supplement that we lack, and those here stand in for them.
"""

from functools import lru_cache

import numpy as np
from scipy import sparse

from gmrf._types import Floats
from gmrf.problems._paths import people_seated
from gmrf.problems.problem import Problem, poisson_probabilities

LEAVING_RATE = 10.0  # of one party, an hour
SEAT_COST = 0.005
REVENUE = 0.01  # a person

# By the side of the box: the hourly arrivals of parties of each size, and the best point.
# `python -m bench.optima` finds the best points again.
INSTANCES = {125: (250.0, (32, 66)), 25: (50.0, (8, 13, 19)), 5: (10.0, (2, 3, 3, 3, 5, 5))}


class Restaurant(Problem):
    """Cost less revenue over one hour, from empty, with x[i] tables that seat 2i + 1 people.

    Parties of each size up to the largest table arrive as Poisson processes. Each takes the
    smallest free table that fits, for an exponential time, or goes away.

    The busy tables are a Markov chain. Both the simulator and the mean make it uniform: events come
    at the constant rate of all arrivals and of all tables, and one at an idle table does nothing.
    The number of events so depends on the tables, and common random numbers are only partly in
    step: the less so, the more the tables differ and the more replications share a generator.
    """

    description = "a restaurant's cost less revenue; x is its tables for 1, 3, 5, ... people"

    def __init__(self, side: int) -> None:
        self._arrival_rate, best = INSTANCES[side]
        super().__init__(f"restaurant_{side}", [(1, side)] * len(best), best)

    def _simulate(self, x: tuple[int, ...], n: int, rng: np.random.Generator) -> Floats:
        tables = np.array(x, dtype=np.int64)
        # An event falls in one of these equally likely slots: a table, or a share of the arrivals.
        share = round(self._arrival_rate / LEAVING_RATE)
        slots = sum(x) + share * (2 * len(x) - 1)
        people = [
            people_seated(tables, share, rng.random(events))
            for events in rng.poisson(slots * LEAVING_RATE, n).tolist()
        ]
        return _cost(x) - REVENUE * np.array(people, dtype=np.float64)

    def _mean(self, x: tuple[int, ...]) -> float:
        return _cost(x) - REVENUE * _expected_people(x, self._arrival_rate)


def _cost(tables: tuple[int, ...]) -> float:
    return SEAT_COST * sum((2 * kind + 1) * count for kind, count in enumerate(tables))


@lru_cache(maxsize=4096)
def _expected_people(tables: tuple[int, ...], arrival_rate: float) -> float:
    """Return Σ_k P(more than k events) times the people that event k + 1 is expected to seat."""
    step, seated, rate = _uniform_chain(tables, arrival_rate)
    chance = np.zeros(seated.size)
    chance[0] = 1.0
    people = 0.0
    for more in np.cumsum(poisson_probabilities(rate)[:0:-1])[::-1]:
        people += more * (chance @ seated)
        chance = step @ chance
    return float(people)


def _uniform_chain(
    tables: tuple[int, ...], arrival_rate: float
) -> tuple[sparse.dia_array, Floats, float]:
    """Return P(row | column) for one event, the people it seats by state, and the events' rate."""
    shape = np.array(tables) + 1
    busy = np.indices(tuple(shape)).reshape(len(tables), -1)
    states = busy.shape[1]
    # The rates of parties, and of people, that no smaller kind of table has taken.
    parties, people, seated = np.zeros((3, states))
    moves, offsets = [], []
    for kind, count in enumerate(tables):
        sizes = range(max(2 * kind, 1), 2 * kind + 2)
        parties = parties + arrival_rate * len(sizes)
        people = people + arrival_rate * sum(sizes)
        free = busy[kind] < count
        stride = int(shape[kind + 1 :].prod())
        moves += [parties * free, LEAVING_RATE * busy[kind]]
        offsets += [-stride, stride]
        seated = seated + people * free
        parties, people = parties * ~free, people * ~free
    rate = arrival_rate * (2 * len(tables) - 1) + LEAVING_RATE * sum(tables)
    diagonals = np.array([*moves, rate - np.sum(moves, axis=0)]) / rate
    return sparse.dia_array((diagonals, [*offsets, 0]), shape=(states, states)), seated / rate, rate
