"""Models that others wrote, run by their own packages, which `make .venv/extra-outside` installs.

`python -m bench.problems.outside` tabulates the treatment centre's means again.
"""

from pathlib import Path

import numpy as np

from bench.problems.case import Case, axes_of, bill, listed
from bench.problems.simulations import SupplyChain
from gmrf.problems import Problem

WAITS = Path(__file__).with_name("treatment_centre.npz")
ROOMS = {"triage": 5, "reg": 5, "exam": 9, "trauma": 9, "cubicles_1": 5, "cubicles_2": 5}
PRICES = np.array([30.0, 20.0, 50.0, 80.0, 35.0, 45.0])
# The stages at which each kind of patient waits, as the model's results number them.
STAGES = {"minor_wait": ("01a", "02a", "03a", "04a"), "trauma_wait": ("01a", "06a", "07a")}
CLOSING = 19 * 60  # minutes


def treatment_centre() -> Case:
    """The cheapest rooms for a day of treat-sim's centre, with limits on two sums of mean waits."""

    def draw(x, n, rng):
        from treat_sim import model

        days = []
        for seed in rng.integers(2**63, size=n).tolist():
            scenario = model.Scenario(seed, **{f"n_{k}": v for k, v in zip(ROOMS, x, strict=True)})
            centre = model.TreatmentCentreModel(scenario)
            centre.run(CLOSING)
            (summary := model.SimulationSummary(centre)).process_run_results()
            results = {key[:3]: value for key, value in summary.results.items()}
            days.append([sum(results[stage] for stage in stages) for stages in STAGES.values()])
        waits = dict(zip(STAGES, np.transpose(days), strict=True))
        return {"cost": np.full(n, bill(PRICES, x))} | waits

    bounds = [(1, most) for most in ROOMS.values()]
    with np.load(WAITS) as waits:
        table = {"cost": bill(PRICES, axes_of(bounds)), **waits}
    limits = {"minor_wait": (None, 25, 2.5), "trauma_wait": (None, 20, 2)}
    return listed("treatment_centre", bounds, draw, table, limits=limits)


def _serve(came, minutes, rooms):
    """Return when patients are done, and the mean of the days' mean waits. A column is a day.

    As in the model, a wait that outlasts the day is not counted.
    """
    free, began = [np.zeros(came.shape[1])] * rooms, np.empty(came.shape)
    for k, time in enumerate(came):
        began[k] = np.maximum(time, free[0])
        free[0] = began[k] + minutes[k]
        for r in range(rooms - 1):  # the rooms stay in the order in which they fall free
            free[r : r + 2] = np.minimum(*free[r : r + 2]), np.maximum(*free[r : r + 2])
    seen = began < CLOSING
    waits = ((began - came) * seen).sum(axis=0) / seen.sum(axis=0)
    return began + minutes[: len(came)], waits.mean()


def mean_waits(rooms: dict[str, range], days: int) -> dict[str, np.ndarray]:
    """Return the centre's waits with all these numbers of rooms, by a quick copy of its queues."""
    from treat_sim.model import Scenario

    given, rng, shape = Scenario(0), np.random.default_rng(0), (330, days)
    rates, came, now = given.arrivals["arrival_rate"].to_numpy(), np.empty(shape), np.zeros(days)
    for patient in came:  # the model keeps the rate of the hour of the last arrival
        now = patient[:] = now + rng.exponential(60 / rates[(now // 60).astype(int) % rates.size])
    trauma, treated = (rng.random(shape) < p for p in (given.prob_trauma, given.non_trauma_treat_p))
    times = given.triage_dist, given.reg_dist, given.exam_dist.dist, given.trauma_dist
    times += given.nt_treat_dist, given.treat_dist
    minutes = {name: time.sample(shape) for name, time in zip(ROOMS, times, strict=True)}
    comes = {"reg": ~trauma, "cubicles_1": treated, "trauma": trauma}

    def along(came, stage, *later):
        if stage in comes:
            came = np.where(comes[stage][: len(came)], came, CLOSING)
        came, table = np.sort(came, axis=0)[: (came < CLOSING).sum(axis=0).max()], []
        for count in rooms[stage]:
            done, wait = _serve(came, minutes[stage], count)
            table.append(wait + along(done, *later) if later else wait)
        return np.array(table)

    minor = along(came, "triage", "reg", "exam", "cubicles_1")[:, :, :, None, :, None]
    major = along(came, "triage", "trauma", "cubicles_2")[:, None, None, :, None]
    return dict(zip(STAGES, (minor, major), strict=True))


class SerialChain(SupplyChain):
    """Four stores in series, simulated by stockpyl for ten days after the pipeline has filled."""

    LEAD_TIMES, HOLDING, DAYS = (1, 1, 1, 1), (0.25, 0.5, 0.75, 1.0), 10

    def __init__(self) -> None:
        Problem.__init__(self, "serial_chain", [(0, 20)] * 4, (4, 5, 5, 8))

    def _simulate(self, x, n, rng):
        from stockpyl import sim, supply_chain_network

        chain = supply_chain_network.serial_system(
            4,
            local_holding_cost=list(self.HOLDING),
            stockout_cost=[0, 0, 0, self.OWING],
            shipment_lead_time=1,
            demand_type="P",
            mean=self.DEMAND,
            policy_type="BS",
            base_stock_level=list(x),
        )
        costs, days = [], range(4, 4 + self.DAYS)
        for seed in rng.integers(2**32, size=n).tolist():
            sim.simulation(chain, days.stop, seed, progress_bar=False, consistency_checks="N")
            states = (node.state_vars[day] for node in chain.nodes for day in days)
            costs.append(sum(state.total_cost_incurred for state in states) / self.DAYS)
        return np.array(costs)

    def _mean(self, x):
        return super()._mean(x) + self.DEMAND * sum(self.HOLDING[:-1])  # with what is on its way


if __name__ == "__main__":
    every = {name: range(1, most + 1) for name, most in ROOMS.items()}
    np.savez(WAITS, **mean_waits(every, 4000))
