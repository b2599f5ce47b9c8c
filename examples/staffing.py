"""Staff a help desk's three shifts within a budget, with a queue simulated in SimPy.

Needs `pip install simpy`. Run it as `python examples/staffing.py`.
"""

import numpy as np
import simpy
from scipy.optimize import LinearConstraint

import gmrf

SHIFTS = ("morning", "afternoon", "evening")
SHIFT_MINUTES = 120
CALLS_A_MINUTE = (0.45, 0.7, 0.3)
MINUTES_A_CALL = 6.0
WAGES = (100, 100, 140)  # for one person on each shift
BUDGET = 1500


def mean_wait(staff, rng):
    """Simulate one day, and return the minutes that its average caller waits."""
    day, waits = simpy.Environment(), []
    callers = simpy.Store(day)

    # A call's length is drawn when it comes, not when it is answered. The order of the draws is
    # then the same whatever the staff, and so common random numbers give the same callers.
    def arrivals():
        for shift, rate in enumerate(CALLS_A_MINUTE):
            offsets = rng.uniform(0, SHIFT_MINUTES, rng.poisson(rate * SHIFT_MINUTES))
            for time in shift * SHIFT_MINUTES + np.sort(offsets):
                yield day.timeout(time - day.now)
                callers.put((time, rng.exponential(MINUTES_A_CALL)))

    def agent(shift):
        yield day.timeout(shift * SHIFT_MINUTES)
        # The last shift stays until every caller has been answered.
        home = day.event() if shift == len(SHIFTS) - 1 else day.timeout(SHIFT_MINUTES)
        while not home.processed:
            with callers.get() as call:
                yield call | home
                if call.triggered:
                    came, minutes = call.value
                    waits.append(day.now - came)
                    yield day.timeout(minutes)

    day.process(arrivals())
    for shift, name in enumerate(SHIFTS):
        for _ in range(staff[name]):
            day.process(agent(shift))
    day.run()
    return np.mean(waits)


if __name__ == "__main__":
    result = gmrf.minimize(
        mean_wait,
        bounds=dict.fromkeys(SHIFTS, (2, 9)),
        constraint=LinearConstraint([WAGES], ub=BUDGET),
        crn=True,
        max_replications=300,
        rng=1,
    )
    print(result)
    print("wages:", np.dot(WAGES, list(result.x.values())), "of", BUDGET)
