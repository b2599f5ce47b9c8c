"""The cheapest staffing of a call centre whose callers wait two minutes at most, on average."""

from functools import cache

import numpy as np

from gmrf._types import Floats
from gmrf.problems._paths import call_totals
from gmrf.problems.problem import Limited

CALLS_A_MINUTE = np.array([0.8, 1.7, 2.0, 1.4, 0.9])  # in each shift
WAGES = np.array([46.0, 38.0, 41.0, 43.0, 57.0])  # for one agent on each shift
MINUTES_A_CALL = 5.0
MOST_AGENTS = 20
LINES = 100  # a caller who finds them all busy is lost
TICKS = 720  # in a shift
TICK = 1 / 6  # minutes: short enough for the chances of a call and of an ending to add up to 1
CALLS = TICKS * TICK * float(CALLS_A_MINUTE.sum())  # expected in a day


class Staffing(Limited):
    """A day of five two-hour shifts, from empty, with x[i] agents on shift i.

    In each tick of ten seconds a call comes, or one ends, or neither. The outputs are the `cost`
    in wages, which has no noise; the minutes of `wait`; and the calls answered `at_once`. The last
    two are the day's totals divided by the calls that a day is expected to bring.
    """

    description = "a call centre's wages, with a limit on the mean wait; x is its agents by shift"

    def __init__(self) -> None:
        bounds, best = [(1, MOST_AGENTS)] * len(WAGES), (5, 10, 12, 9, 5)
        super().__init__("staffing", bounds, best, "cost", {"wait": (None, 2.0)})

    def _outputs(self, x: tuple[int, ...], n: int, rng: np.random.Generator) -> dict[str, Floats]:
        staff, uniforms = np.array(x, dtype=np.int64), rng.random((n, len(x), TICKS))
        totals = call_totals(staff, CALLS_A_MINUTE * TICK, TICK / MINUTES_A_CALL, LINES, uniforms)
        waited, at_once = totals.T / CALLS
        return {"cost": np.full(n, WAGES @ staff), "wait": waited * TICK, "at_once": at_once}

    def _means(self, x: tuple[int, ...]) -> dict[str, float]:
        state = np.eye(1, LINES + 3)[0]
        for shift, agents in enumerate(x):
            state = state @ shift_matrix(shift, agents)
        return {"cost": WAGES @ x, "wait": state[-2], "at_once": state[-1]}


@cache
def shift_matrix(shift: int, agents: int) -> Floats:
    """Return the matrix that takes a row of P(0), ..., P(LINES callers) through a shift.

    The row has two more entries, which gather the means of `wait` and `at_once`.
    """
    callers = np.arange(LINES + 1)
    comes = CALLS_A_MINUTE[shift] * TICK * (callers < LINES)
    ends = np.minimum(callers, agents) * TICK / MINUTES_A_CALL
    tick = np.eye(LINES + 3)
    tick[:-2, :-2] = np.diag(1 - comes - ends) + np.diag(comes[:-1], 1) + np.diag(ends[1:], -1)
    tick[:-2, -2] = np.maximum(callers - agents, 0) * TICK / CALLS
    tick[:-2, -1] = comes * (callers < agents) / CALLS
    return np.linalg.matrix_power(tick, TICKS)
