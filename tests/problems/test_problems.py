"""The built-in problems, against plain simulators that follow their descriptions."""

import heapq
import itertools
import math
import pickle
import random

import numpy as np
import pytest
from scipy import linalg

from gmrf import problems


def inventory(x, draw):
    s, target = x[0], x[0] + x[1]
    level, cost = target, 0
    for _ in range(30):
        if level <= s:
            cost += 32 + 3 * (target - level)
            level = target
        level -= poisson(25, draw)
        cost += level if level > 0 else -5 * level
    return cost / 30


def poisson(rate, draw):
    count, clock = 0, draw.expovariate(rate)
    while clock < 1:
        count, clock = count + 1, clock + draw.expovariate(rate)
    return count


def restaurant(x, draw, rate):
    seats = [2 * kind + 1 for kind in range(len(x))]
    free, leaving, people = list(x), [], 0
    clock = draw.expovariate(rate * seats[-1])
    while clock < 1:
        while leaving and leaving[0][0] < clock:
            free[heapq.heappop(leaving)[1]] += 1
        party = draw.randint(1, seats[-1])
        fitting = [kind for kind in range(len(x)) if seats[kind] >= party and free[kind]]
        if fitting:
            free[fitting[0]] -= 1
            people += party
            heapq.heappush(leaving, (clock + draw.expovariate(10), fitting[0]))
        clock += draw.expovariate(rate * seats[-1])
    return 0.005 * np.dot(seats, x) - 0.01 * people


def housing(x, draw):
    houses, shelter, tenants, waiting, total = 60, 10, 60, 30, 0
    for year, rate in enumerate([4, 5, 6, 6.5, 7]):
        houses, shelter = houses + x[year], shelter + x[5 + year]
        for _ in range(12):
            moved = min(houses - tenants, waiting)
            tenants = sum(draw.random() > 0.04 for _ in range(tenants + moved))
            waiting += poisson(rate, draw) - moved
            moved = min(houses - tenants, waiting)
            tenants, waiting = tenants + moved, waiting - moved
            sheltered = min(waiting, shelter)
            total += (waiting - sheltered) ** 2 + 0.3 * sheltered**2
    return total / 6000


CASES = [
    ("inventory_100", (17, 36), inventory),
    ("inventory_150", (1, 150), inventory),
    ("inventory_100", (90, 1), inventory),
    ("restaurant_125", (9, 50), lambda x, draw: restaurant(x, draw, 250)),
    ("restaurant_25", (2, 20, 7), lambda x, draw: restaurant(x, draw, 50)),
    ("restaurant_5", (1, 3, 1, 2, 5, 2), lambda x, draw: restaurant(x, draw, 10)),
    ("housing", (12, 10, 17, 18, 10, 8, 7, 10, 9, 7), housing),
    ("housing", (30, 0, 3, 0, 30, 0, 0, 30, 5, 0), housing),
]


@pytest.mark.parametrize(("name", "x", "plain"), CASES)
def test_simulator_and_mean_agree_with_a_plain_simulator(name, x, plain):
    problem, draw = problems.get(name), random.Random(1)
    theirs = np.array([plain(x, draw) for _ in range(400)])
    ours = problem.simulate(np.array(x), 5000, np.random.default_rng(1))
    for outputs in (theirs, ours):
        assert abs(outputs.mean() - problem.mean(x)) < 4 * outputs.std() / len(outputs) ** 0.5
    assert ours.std() == pytest.approx(theirs.std(), rel=0.2)


def call_centre(x, draw):
    """Return a day's minutes of waiting and calls answered at once, by a clock for each call."""
    busy = waiting = waited = at_once = 0
    for agents, rate in zip(x, [0.8, 1.7, 2.0, 1.4, 0.9], strict=True):
        callers, left = busy + waiting, 120
        while left > 0:
            busy, waiting = min(callers, agents), max(callers - agents, 0)
            clocks = [draw.expovariate(rate), *(draw.expovariate(1 / 5) for _ in range(busy))]
            waited += waiting * min(left, *clocks)
            if (left := left - min(clocks)) > 0:
                comes = min(clocks) == clocks[0]
                at_once += comes and callers < agents
                callers += 1 if comes else -1
    return waited / 816, at_once / 816


@pytest.mark.parametrize("x", [(5, 10, 12, 9, 5), (3, 14, 10, 7, 8)])
def test_staffing_agrees_with_its_means_and_with_a_queue_in_continuous_time(x):
    problem, draw = problems.get("staffing"), random.Random(1)
    means, ours = problem.means(x), problem.simulate(x, 2000, np.random.default_rng(1))
    theirs = np.transpose([call_centre(x, draw) for _ in range(100)])
    assert set(ours["cost"]) == {problem.mean(x)}
    for name, plain in zip(["wait", "at_once"], theirs, strict=True):
        for outputs in (plain, ours[name]):
            assert abs(outputs.mean() - means[name]) < 4 * outputs.std() / len(outputs) ** 0.5


def test_staffing_is_named_only_among_the_problems_with_limits_and_has_no_agent_to_spare():
    assert set(problems.names(limits=True)) - set(problems.names()) == {"staffing"}
    problem = pickle.loads(pickle.dumps(problems.get("staffing")))
    assert problem.meets_limits(problem.best)
    assert not any(map(problem.meets_limits, problem.best - np.eye(5, dtype=int)))


def test_restaurant_mean_is_the_integral_of_its_generator():
    x = (1, 2, 2)
    states = list(itertools.product(*(range(count + 1) for count in x)))
    rates = np.zeros((len(states) + 1,) * 2)  # the last column gathers the people seated
    for row, busy in enumerate(states):
        for party in range(1, 6):
            for kind in [k for k in range(3) if 2 * k + 1 >= party and busy[k] < x[k]][:1]:
                rates[row, states.index(tuple(np.add(busy, np.arange(3) == kind)))] += 50
                rates[row, -1] += 50 * party
        for kind in np.flatnonzero(busy):
            rates[row, states.index(tuple(np.subtract(busy, np.arange(3) == kind)))] += (
                10 * busy[kind]
            )
        rates[row, row] = -rates[row, :-1].sum()
    expected = 0.005 * 17 - 0.01 * linalg.expm(rates)[0, -1]
    assert problems.get("restaurant_25").mean(x) == pytest.approx(expected, abs=1e-10)


def all_means(problem):
    axes = [range(low, high + 1) for low, high in problem.bounds]
    return np.array([problem.mean(x) for x in itertools.product(*axes)])


def test_inventory_has_the_known_landscape():
    problem = problems.get("inventory_100")
    means = all_means(problem)
    assert problem.optimum == means.min() == pytest.approx(106.1684, abs=5e-5)
    assert [(means <= problem.optimum + gap).sum() for gap in (0.1, 1)] == [6, 58]
    assert means.max() == pytest.approx(218.43, abs=5e-3)
    assert all_means(problems.get("inventory_150")).min() == problem.optimum


def test_griewank_has_the_range_and_the_noise_of_the_paper():
    problem = problems.get("griewank_201")
    means = all_means(problem)
    assert problem.optimum == means.min() == 0
    assert means.max() == pytest.approx(2.549, abs=1e-3)
    outputs = problem.simulate((1, 101), 10_000, np.random.default_rng(1))
    assert outputs.mean() == pytest.approx(25 / 40 - math.cos(5) + 1, abs=4e-4)
    assert outputs.std() == pytest.approx(0.01, rel=0.05)


@pytest.mark.parametrize("name", problems.names())
def test_no_feasible_neighbour_beats_the_best_point(name):
    problem = problems.get(name)
    low, high = np.transpose(problem.bounds)
    steps = np.eye(len(low), dtype=int)
    for x in problem.best + np.concatenate([steps, -steps]):
        allowed = problem.constraint is None or problem.constraint.residual(x)[1].min() >= 0
        if allowed and (low <= x).all() and (x <= high).all():
            assert problem.mean(x) > problem.optimum


def test_housing_spends_its_budget_on_an_interior_plan():
    problem = problems.get("housing")
    best = np.array(problem.best)
    assert 0 < best.min() <= best.max() < 30
    assert 0 <= problem.constraint.residual(best)[1].item() < problem.constraint.A.min()
    assert problem.mean(best + 1) < problem.optimum


def test_the_fluid_model_follows_housing_and_understates_it():
    problem = problems.get("housing")
    plans = np.random.default_rng(1).integers(0, 21, (20, 10))
    fluid, true = ([f(x) for x in plans] for f in (*problem.low_fidelity, problem.mean))
    assert np.corrcoef(fluid, true)[0, 1] > 0.99
    assert np.less(fluid, true).all()


@pytest.mark.parametrize("name", problems.names())
def test_a_pickled_problem_gives_the_same_outputs(name):
    problem = problems.get(name)
    first, second = (
        each.simulate(problem.best, 3, np.random.default_rng(1))
        for each in (problem, pickle.loads(pickle.dumps(problem)))
    )
    assert first.shape == (3,)
    assert first.tolist() == second.tolist()


@pytest.mark.parametrize("name", [name for name in problems.names() if "restaurant" not in name])
def test_every_point_draws_the_same_random_numbers(name):
    problem, states = problems.get(name), []
    for x in (problem.best, *np.transpose(problem.bounds)):
        rng = np.random.default_rng(1)
        problem.simulate(x, 5, rng)
        states.append(rng.bit_generator.state)
    assert states[0] == states[1] == states[2]


@pytest.mark.parametrize("name", problems.names())
def test_neighbours_on_common_numbers_move_together(name):
    problem = problems.get(name)
    here, there = (
        np.ravel([problem.simulate(x, 4, np.random.default_rng(seed)) for seed in range(50)])
        for x in (problem.best, (problem.best[0] + 1, *problem.best[1:]))
    )
    assert np.corrcoef(here, there)[0, 1] > (0.8 if "restaurant" in name else 0.99)


@pytest.mark.parametrize("x", [(0, 5), (5, 126), (5,), 5, (1.5, 2), (math.nan, 2), ("1", "2")])
def test_a_point_off_the_lattice_is_refused(x):
    with pytest.raises(ValueError, match="whole numbers within"):
        problems.get("restaurant_125").simulate(x, 1, np.random.default_rng(1))


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(ValueError, match="inventory_100, inventory_150"):
        problems.get("inventory")
