"""The cheapest walk-in clinic that keeps two service levels, simulated in SimPy.

Needs `pip install simpy`. Run it as `python examples/service_levels.py`.
"""

import numpy as np
import simpy

import gmrf

OPEN_MINUTES = 240
PATIENTS_A_MINUTE = 0.25
MINUTES = {"desk": 4.0, "nurse": 9.0, "doctor": 16.0}  # on average, at each stage in turn
WAGES = {"desk": 90, "nurse": 160, "doctor": 420}
OVERTIME = 0.004  # of the wages, for each minute after closing


def one_day(staff, rng):
    """Return a simulated day's cost, mean wait, and share of visits that end within an hour."""
    # Every number is drawn before the day starts, so the same patients come whatever the staff.
    count = max(rng.poisson(PATIENTS_A_MINUTE * OPEN_MINUTES), 1)
    arrivals = rng.uniform(0, OPEN_MINUTES, count)
    needs = rng.gamma(3, np.array([*MINUTES.values()]) / 3, (count, len(MINUTES)))

    day, stays = simpy.Environment(), []
    stages = [simpy.Resource(day, staff[stage]) for stage in MINUTES]

    def patient(arrival, minutes):
        yield day.timeout(arrival)
        for stage, needed in zip(stages, minutes, strict=True):
            with stage.request() as turn:
                yield turn
                yield day.timeout(needed)
        stays.append(day.now - arrival)

    for arrival, minutes in zip(arrivals.tolist(), needs.tolist(), strict=True):
        day.process(patient(arrival, minutes))
    day.run()
    wages = sum(WAGES[stage] * staff[stage] for stage in WAGES)
    return {
        "cost": wages * (1 + OVERTIME * max(day.now - OPEN_MINUTES, 0)),
        "wait": np.mean(stays) - needs.sum() / count,
        "within_an_hour": np.mean(np.less(stays, 60)),
    }


if __name__ == "__main__":
    result = gmrf.minimize(
        one_day,
        bounds={"desk": (1, 5), "nurse": (1, 8), "doctor": (2, 10)},
        objective="cost",
        limits={"wait": (None, 10), "within_an_hour": (0.9, None)},
        crn=True,
        max_replications=400,
        rng=1,
    )
    print(result)
    for name, (mean, stderr) in result.outputs.items():
        print(f"{name}: {mean:.4g} ± {stderr:.2g}")
