"""The benchmark's real simulations: their exact means, their best points and their streams."""

import itertools

import numpy as np
import pytest
from scipy import stats

from bench.problems import simulations
from bench.problems.catalogue import GROUPS, instance


@pytest.mark.parametrize("name", GROUPS["new"])
def test_the_simulator_agrees_with_the_exact_mean(name):
    problem, rng = instance(name), np.random.default_rng(1)
    low, high = np.transpose(problem.bounds)
    for x in (problem.best, low, rng.integers(low, high), np.where(low.cumsum() % 2, low, high)):
        outputs = problem.simulate(x, 2000, rng)
        assert abs(outputs.mean() - problem.mean(x)) < 4 * outputs.std() / 2000**0.5


def test_the_airlines_best_limits_earn_what_the_best_policy_of_any_kind_does():
    problem = simulations.Airline()
    seats = np.arange(problem.SEATS + 1)
    worth = np.zeros(seats.size)
    for fare, demand in zip(problem.FARES[::-1], problem.demands[::-1], strict=True):
        # By the seats left and the most that may be sold, the best that selling can bring.
        left = seats[:, np.newaxis] - seats
        selling = np.where(left >= 0, fare * seats + worth[left], -np.inf)
        worth = np.maximum.accumulate(selling, axis=1) @ demand
    assert problem.optimum == pytest.approx(-worth[-1], abs=1e-9)


def test_the_supply_chains_optimum_is_that_of_clark_and_scarfs_recursion():
    problem = simulations.SupplyChain()
    levels, demands = np.arange(-400, 200), np.arange(70)
    cost = (problem.OWING + problem.HOLDING[-1]) * np.maximum(-levels, 0)
    added = np.diff(problem.HOLDING, prepend=0)
    for lead, price in zip(problem.LEAD_TIMES[::-1], added[::-1], strict=True):
        chances = stats.poisson.pmf(demands, problem.DEMAND * lead)
        cost = np.convolve(price * levels + cost, chances, "valid")
        levels = levels[demands.size - 1 :]
        cost[cost.argmin() :] = cost.min()
    # The recursion also charges for what is on its way from one store to the next.
    in_transit = problem.DEMAND * np.dot(problem.HOLDING[:-1], problem.LEAD_TIMES[1:])
    assert problem.optimum == pytest.approx(cost.min() - in_transit, abs=1e-9)


@pytest.mark.parametrize("name", ["clinic", "spares", "line", "serial_chain"])
def test_no_step_up_or_down_on_any_set_of_axes_beats_the_best_point(name):
    """This proves the first two best: they are L♮-convex, the clinic in its times of booking."""
    problem = instance(name)
    steps = np.array(list(itertools.product((0, 1), repeat=len(problem.bounds))))[1:]
    if name == "clinic":
        steps = np.diff(steps, prepend=0)
    assert min(map(problem.mean, problem.best + np.vstack([steps, -steps]))) > problem.optimum


def outputs_and_state(problem, x):
    rng = np.random.default_rng(1)
    return problem.simulate(x, 200, rng), rng.bit_generator.state


@pytest.mark.parametrize("name", [*GROUPS["new"], "newsvendor"])
def test_streams_are_in_step(name):
    problem = instance(name)
    near, corner = (problem.best[0] + 1, *problem.best[1:]), np.transpose(problem.bounds)[0]
    (here, state), (there, _) = (outputs_and_state(problem, x) for x in (problem.best, near))
    assert outputs_and_state(problem, corner)[1] == state
    assert np.corrcoef(here, there)[0, 1] > 0.7


def test_the_offset_cancels_and_the_streams_out_of_step_share_nothing():
    def pair(problem):
        return [outputs_and_state(problem, x)[0] for x in [(17, 36), (18, 36)]]

    assert np.ptp(np.subtract(*pair(instance("offset")))) < 1e-12
    assert abs(np.corrcoef(*pair(instance("out_of_step")))[0, 1]) < 0.2
