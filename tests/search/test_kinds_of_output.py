"""Events, tails, exact outputs and odd units, each fitted for what it is."""

import numpy as np
import pytest
from scipy import stats

import gmrf
from tests.searching import BOX, bowl_mean


def test_an_event_that_shows_at_one_point_alone_keeps_its_rate():
    optimizer = gmrf.Optimizer([(0, 20)], maximize=True, initial_points=0, max_iterations=0, rng=0)
    for x in range(0, 21, 2):
        optimizer.tell([x], np.arange(100) < 40 * (x == 14))
    result = optimizer.result()
    assert result.x.tolist() == [14]
    assert (result.fun, result.stderr) == pytest.approx((0.4, 0.05), abs=0.025)


def test_a_rare_success_is_climbed():
    def rate(x):
        return 0.005 + 0.3 * np.exp(-((x - [14, 5]) ** 2).sum() / 16)

    def simulate(x, n, rng):
        return rng.random(n) < rate(x)

    options = {"vectorized": True, "max_replications": 1500}
    answers = [gmrf.maximize(simulate, [(0, 20)] * 2, rng=seed, **options).x for seed in range(3)]
    assert np.mean([rate(x) for x in answers]) >= 0.27


def test_an_event_that_has_not_happened_is_not_called_impossible():
    result = gmrf.maximize(lambda x, rng: rng.random() < 1e-9, BOX, max_replications=40, rng=0)
    own = result.history["replications"][(result.history["x"] == result.x).all(axis=1)].sum()
    assert result.fun == 0
    assert result.stderr > 0.3 / own


def test_a_tail_that_most_samples_miss_is_allowed_for():
    def risk(x, demand):
        return x[1] + np.maximum(np.maximum(x[0] - demand, 4 * (demand - x[0])) - x[1], 0) / 0.05

    def simulate(x, n, rng):
        return risk(x, rng.gamma(4, 10, n))

    demands = stats.gamma(4, scale=10).ppf((np.arange(100_000) + 0.5) / 100_000)
    options = {"vectorized": True, "max_replications": 2000}
    results = [gmrf.minimize(simulate, [(0, 150), (0, 200)], rng=s, **options) for s in range(5)]
    truths = np.array([risk(result.x, demands).mean() for result in results])
    assert np.median(truths) < 90  # the optimum is 83
    assert sum(abs(r.fun - t) < 2 * r.stderr for r, t in zip(results, truths, strict=True)) >= 4


@pytest.mark.parametrize("seed", range(3))
def test_a_huge_cost_that_the_limit_demands_is_no_penalty(seed):
    def simulate(x, rng):
        a, b = x
        return {"cost": 1e7 * a + b + rng.normal(), "made": 10 * a + b + rng.normal()}

    options = {"objective": "cost", "limits": {"made": (14.5, None)}, "max_replications": 400}
    result = gmrf.minimize(simulate, [(0, 1), (0, 10)], rng=seed, **options)
    assert result.x.tolist() == [1, 5]
    assert abs(result.fun - 10_000_005) < 3 * result.stderr < 1


def test_an_exact_output_at_three_points_meets_an_equal_limit():
    def simulate(x, rng):
        return {"cost": 20 / x[0] + rng.normal(), "size": x[0]}

    options = {"objective": "cost", "limits": {"size": (None, 2)}, "max_replications": 100}
    assert gmrf.minimize(simulate, [(1, 3)], rng=0, **options).x.tolist() == [2]


def test_an_output_that_is_always_zero_meets_a_limit_of_zero():
    def simulate(x, rng):
        return {"cost": bowl_mean(x) + rng.normal(), "lost": 0}

    options = {"objective": "cost", "limits": {"lost": (None, 0)}, "max_replications": 5000}
    result = gmrf.minimize(simulate, BOX, delta=1, rng=0, **options)
    assert (result.success, result.status, result.feasibility) == (True, 0, 1)
    assert "replications" in result.message


def test_a_band_far_narrower_than_the_error_is_unlikely_to_be_met():
    def simulate(x, rng):
        return {"cost": bowl_mean(x) + rng.normal(), "level": 5 + rng.normal()}

    options = {"objective": "cost", "limits": {"level": (4.999, 5.001)}, "max_replications": 200}
    assert gmrf.minimize(simulate, BOX, rng=0, **options).feasibility < 0.01


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_changes_nothing(unit):
    def search(unit):
        def simulate(x, rng):
            return unit * ((x[0] - 5) ** 2 + rng.normal())

        result = gmrf.minimize(simulate, [(0, 20)], max_replications=100, rng=0)
        return result.x[0], result.fun / unit, result.stderr / unit, result.gap / unit

    assert search(unit) == pytest.approx(search(1), rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_smooth_bowl_with_a_generous_delta_stops_soon(seed):
    def height(x):
        return ((x - 20) ** 2).sum() / 10

    result = gmrf.minimize(lambda x, g: height(x) + g.normal(), [(0, 49)] * 2, delta=1, rng=seed)
    assert height(result.x) < 1
    assert result.nfev <= 400


@pytest.mark.parametrize("seed", range(3))
def test_waits_stay_above_zero_and_the_same_data_give_the_same_answer(seed):
    def simulate(x, rng):
        wait = np.sum(1 / np.maximum(x / [3, 5, 4] - 1, 0.02))
        return {"cost": x @ [400, 250, 300], "wait": rng.gamma(2, wait / 2)}

    bounds, options = [(1, 15)] * 3, {"objective": "cost", "limits": {"wait": (None, 3)}}
    first = gmrf.minimize(simulate, bounds, max_replications=200, rng=seed, **options)
    again = gmrf.minimize(simulate, bounds, initial_points=first.data, max_iterations=0, **options)
    assert first.success and again.success
    assert again.x.tolist() == first.x.tolist()
    assert again.outputs["wait"] == pytest.approx(first.outputs["wait"])
    points = np.random.default_rng(0).integers(1, 16, (200, 3))
    assert first.predict(points, output="wait")[0].min() >= 0
