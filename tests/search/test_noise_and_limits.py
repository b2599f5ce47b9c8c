"""What the search makes of common numbers, limits and choices, on a few seeds each."""

import numpy as np
import pytest

import gmrf
from gmrf import problems
from tests.searching import BOX, assert_same_history, bowl_mean


def test_common_numbers_find_a_far_better_stock_policy():
    problem, gaps = problems.get("inventory_100"), {}
    for crn in (False, True):
        options = {"vectorized": True, "crn": crn, "max_replications": 500}
        results = [
            gmrf.minimize(problem.simulate, problem.bounds, rng=s, **options) for s in range(6)
        ]
        gaps[crn] = np.median([problem.mean(result.x) for result in results]) - problem.optimum
    assert gaps[True] < gaps[False] / 1.5
    assert min(result.crn_gain for result in results) > 1.5


def test_noise_that_is_all_offset_hides_nothing_but_the_level():
    def simulate(x, rng):
        return bowl_mean(x) + 50 * rng.normal()

    results = [
        gmrf.minimize(simulate, BOX, crn=True, max_replications=600, rng=s) for s in range(4)
    ]
    assert np.mean([bowl_mean(result.x) for result in results]) < 0.5
    assert all(3 < result.stderr < 25 and abs(result.fun) < 3 * result.stderr for result in results)


def test_a_step_to_a_quiet_plateau_is_not_taken_for_common_noise():
    def simulate(x, n, rng):
        mean = -250 + (x[0] - 20) ** 2 / 50 + (x[1] - 60) ** 2 / 10
        return (x[0] < 40) * rng.normal(mean, 100, n)

    options = {"vectorized": True, "crn": True, "max_replications": 400}
    results = [gmrf.minimize(simulate, [(0, 99)] * 2, rng=s, **options) for s in range(5)]
    assert all(result.fun + 250 < 3 * result.stderr < 200 for result in results)
    assert np.mean([result.fun for result in results]) < -210


@pytest.mark.parametrize("crn", [False, True])
def test_a_rare_event_is_not_taken_for_none(crn):
    def simulate(x, n, rng):
        return {"cost": np.full(n, float(x[0])), "late": rng.exponential(10, n) > x[0]}

    options = {"objective": "cost", "limits": {"late": (None, 0.05)}, "max_replications": 1500}
    results = [
        gmrf.minimize(simulate, [(0, 100)], vectorized=True, crn=crn, rng=s, **options)
        for s in range(5)
    ]
    answers = np.array([result.x[0] for result in results])
    assert all(result.success and result.stderr == 0 for result in results)
    assert (answers >= 30).sum() >= 4  # exp(-3) is 0.0498
    assert np.median(answers) < (55 if crn else 40)


def test_an_exact_output_may_be_right_on_its_limit():
    def simulate(x, rng):
        return {"loss": -2 * x[0] - x[1] + rng.normal() / 4, "used": x[0] + x[1]}

    options = {"objective": "loss", "limits": {"used": (None, 15)}, "max_replications": 300}
    result = gmrf.minimize(simulate, BOX, rng=0, **options)
    assert (result.x.tolist(), result.feasibility) == ([12, 3], 1)


def test_a_band_is_met_from_both_sides():
    def simulate(x, rng):
        return {"cost": (x[0] - x[1]) ** 2 / 20 + x[0], "heat": x.sum() + rng.normal()}

    for sign in (1, -1):
        options = {"objective": "cost", "limits": {"heat": (29.5, 32.5)}, "max_replications": 400}
        result = (gmrf.minimize if sign > 0 else gmrf.maximize)(
            simulate, [(0, 30)] * 2, rng=1, **options
        )
        assert 30 <= result.x.sum() <= 32
        assert abs(result.x[0] - (12.5 if sign > 0 else 30)) <= 2


@pytest.mark.parametrize("limits", [None, {"size": (8, None)}])
def test_a_search_with_common_numbers_resumes_in_the_middle_of_a_visit(tmp_path, limits):
    def simulate(x, rng):
        a, b, fails = rng.normal(size=3)
        size = np.nan if fails > 1.5 + x[0] / 20 and limits else x.sum() + a
        return {"cost": bowl_mean(x) + a * np.cos(x[0] / 3) + b, "size": size}

    options = {"objective": "cost", "limits": limits, "crn": True, "rng": 3, "on_error": "skip"}
    whole = gmrf.minimize(simulate, BOX, max_replications=500, **options)
    for budget in (*range(301, 500, 37), 500):
        path = tmp_path / "study.db"
        part = gmrf.minimize(simulate, BOX, max_replications=budget, checkpoint=path, **options)
    assert_same_history(whole, part)


def test_the_best_of_many_choices_is_found_wherever_it_is_listed():
    costs = dict(zip("abcdefghijklmnop", np.random.default_rng(0).permutation(16), strict=True))
    for order in (sorted(costs), sorted(costs, key=costs.get)):
        result = gmrf.minimize(
            lambda x, rng: costs[x[0]] / 4 + 10 * (x[1] - 0.3) ** 2 + rng.normal() / 4,
            [gmrf.Choice(order), gmrf.Real(0, 1)],
            max_replications=200,
            rng=0,
        )
        assert costs[result.x[0]] == 0
        assert 10 * (result.x[1] - 0.3) ** 2 < 1 / 8  # half of what the next choice costs
