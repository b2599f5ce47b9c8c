"""Each safeguard of the default search, on a case that goes wrong without it."""

from types import SimpleNamespace

import numpy as np
import pytest

import gmrf
from bench.looks import looks
from bench.problems.catalogue import instance
from gmrf.search.gap import Gap
from gmrf.search.stop import DeltaStop, Phase, Progress, explorations
from tests.searching import BOX, bowl, bowl_mean, finish

SQUARE = [(0, 49)] * 2


def goal_of(simulate, bounds=SQUARE, **options):
    optimizer = gmrf.Optimizer(bounds, max_replications=100, rng=0, **options)
    finish(optimizer, simulate)
    study = optimizer._study
    return study._consult(lambda rules: rules._current(study.memory)[1])


def smooth(x, n, rng):
    return ((x - 20) ** 2).sum() / 10 + rng.normal(size=n)


def test_a_stop_waits_for_visits_that_could_find_a_well():
    def mean(x):
        return ((x - 12) ** 2).sum() / 1000 - 3 * (np.abs(x - [36, 30]).max() <= 3)

    def simulate(x, n, rng):
        return rng.normal(mean(x), 0.3, n)

    answers = [gmrf.minimize(simulate, SQUARE, vectorized=True, delta=0.1, rng=s) for s in range(4)]
    assert sum(mean(result.x) < -1 for result in answers) >= 3


def test_a_stop_waits_for_visits_where_the_model_is_sure_that_there_is_none():
    def mean(x):
        return -5 if np.abs(x - [30, 12]).max() <= 4 else ((x - 8) ** 2).sum() / 10

    options = {"vectorized": True, "delta": 0.1, "max_replications": 400}
    results = [
        gmrf.minimize(lambda x, n, g: g.normal(mean(x), 0.1, n), SQUARE, rng=s, **options)
        for s in range(8)
    ]
    assert sum(mean(result.x) < 0 for result in results) >= 6


def test_the_answer_at_a_stop_has_a_share_of_all_replications():
    def well(x, n, rng):
        return rng.normal(-3 * np.exp(-((x - 20) ** 2).sum() / 20), 0.3, n)

    result = gmrf.minimize(well, SQUARE, vectorized=True, delta=0.1, rng=0)
    own = result.history["replications"][(result.history["x"] == result.x).all(1)].sum()
    assert own > 0.04 * result.nfev


@pytest.mark.parametrize("seed", range(3))
def test_the_error_covers_a_tip_that_the_fit_smooths_away(seed):
    rng, optimizer = (
        np.random.default_rng(seed),
        gmrf.Optimizer([(0, 199)], max_iterations=0, rng=0),
    )
    for x in range(200):
        mean, count = (-2.5, 30) if x == 70 else (-2 * np.exp(-abs(x - 70) / 10), 4)
        optimizer.tell([x], rng.normal(mean, 1, count))
    result = optimizer.result()
    assert abs(result.fun + 2.5) < 2 * result.stderr


def test_what_the_model_cannot_predict_calls_for_more_of_them_unless_delta_is_generous():
    table = np.random.default_rng(0).normal(size=(50, 50))
    rough = goal_of(lambda x, n, rng: rng.normal(table[*x], 0.1, n))
    assert explorations(rough, 0.1) == 600
    assert max(explorations(goal_of(smooth), 0.1), explorations(rough, 10)) < 150


@pytest.mark.parametrize(("careful", "phase"), [(0.9, Phase.DONE), (1.1, Phase.EXPLORING)])
def test_the_gap_must_still_be_within_delta_after_those_visits(careful, phase):
    evidence = SimpleNamespace(goal=goal_of(smooth), careful_gap=lambda: Gap(careful))
    stop, last = DeltaStop(lambda value: 1.0, 2500), Progress(Phase.VERIFYING, Gap(0.5))
    assert stop.review(last, 50, evidence).phase is Phase.VERIFYING
    assert stop.review(last, 600, evidence).phase is phase


def searches(mean, deviation, bounds, budget, seeds):
    def simulate(x, n, rng):
        return rng.normal(mean(x), deviation, n)

    options = {"vectorized": True, "max_replications": budget}
    return [gmrf.minimize(simulate, bounds, rng=seed, **options) for seed in range(seeds)]


def reported_over_true(results, mean):
    return sum(result.gap for result in results) / sum(mean(result.x) for result in results)


def test_the_gap_counts_the_moves_of_many_axes_together():
    centre = np.random.default_rng(0).integers(0, 10, 60)

    def mean(x):
        return ((x - centre) ** 2).sum() / 10

    assert reported_over_true(searches(mean, 1, [(0, 9)] * 60, 400, 2), mean) > 1.2


def test_the_gap_allows_for_an_outstanding_point_on_a_rough_surface():
    table = np.random.default_rng(0).normal(size=(30, 30))

    def mean(x):
        return table[*x] - table.min()

    assert reported_over_true(searches(mean, 0.1, [(0, 29)] * 2, 100, 12), mean) > 0.25


def test_the_gap_allows_for_the_optimum_of_a_few_common_streams():
    def simulate(x, rng):
        return np.abs(x - rng.uniform(0, 20, 6)).sum()

    options = {"crn": True, "max_replications": 150}
    results = [gmrf.minimize(simulate, [(0, 20)] * 6, rng=s, **options) for s in range(10)]
    assert reported_over_true(results, lambda x: ((x - 10) ** 2).sum() / 20) > 1.1


def test_the_bound_allows_for_a_prior_that_few_replications_have_fitted():
    def mean(x):
        return np.abs(x - [2, 7, 4, 8, 1, 5, 3, 6]).sum()

    results = searches(mean, 2, [(0, 9)] * 8, 50, 30)
    assert sum(mean(result.x) <= result.gap_bound for result in results) >= 13


def test_the_best_of_pure_noise_is_not_reported_as_it_looks():
    results = searches(lambda x: 0, 1, [(0, 49)] * 3, 60, 24)
    assert np.mean([result.fun / result.stderr for result in results]) > -1.05


def test_a_search_on_a_budget_leaves_a_choice_that_first_looked_best():
    gaps = [looks(instance("suppliers"), [1500], rng=seed)[0].gap for seed in range(1, 11)]
    assert np.median(gaps) < 0.15


def test_a_fluke_is_seldom_the_answer():
    def mean(x):
        return ((x - 20) ** 2).sum() / 400

    assert np.mean([mean(result.x) for result in searches(mean, 1, SQUARE, 40, 30)]) < 0.19


def test_a_search_that_can_find_no_new_point_claims_no_gap():
    known = {(k * 10**6, k * k) for k in range(12)}
    options = {"constraint": lambda x: tuple(x) in known, "initial_points": sorted(known)}
    result = gmrf.minimize(
        lambda x, rng: rng.normal(x[1]), [(0, 10**8)] * 2, max_replications=40, rng=0, **options
    )
    assert np.isnan(result.gap)


def test_the_answer_has_replications_of_its_own():
    def simulate(x, rng):
        return {"cost": x.sum(), "wait": rng.exponential((np.array([40, 60, 50]) / x).sum())}

    options = {"objective": "cost", "limits": {"wait": (None, 8)}, "max_replications": 200}
    for seed in range(8):
        result = gmrf.minimize(simulate, [(1, 60)] * 3, rng=seed, **options)
        assert result.history["replications"][(result.history["x"] == result.x).all(1)].sum() > 2


def test_the_gap_is_not_far_too_small_on_thirty_like_axes():
    def mean(x):
        return ((x - 3) ** 2).sum() / 10

    options = {"vectorized": True, "max_replications": 300}
    results = [
        gmrf.minimize(lambda x, n, g: g.normal(mean(x), 1, n), [(0, 9)] * 30, rng=s, **options)
        for s in range(2)
    ]
    assert sum(result.gap for result in results) > 0.6 * sum(mean(result.x) for result in results)


@pytest.mark.parametrize("budget", [50, 400])
def test_an_answer_in_heavy_noise_has_replications_of_its_own(budget):
    own = []
    for seed in range(6):
        result = gmrf.minimize(
            lambda x, g: g.normal(bowl_mean(x), 30), BOX, max_replications=budget, rng=seed
        )
        own.append(result.history["replications"][(result.history["x"] == result.x).all(1)].sum())
    assert min(own) >= 2
    assert np.median(own) >= 0.3 * budget**0.5


def test_a_design_under_limits_shares_no_stream():
    seen = []

    def simulate(x, rng):
        seen.append(rng.normal())
        return {"cost": bowl(x, rng), "wait": 20 - x[0] + seen[-1]}

    options = {"objective": "cost", "limits": {"wait": (None, 12)}, "max_iterations": 0}
    gmrf.minimize(simulate, BOX, crn=True, rng=0, **options)
    assert len(set(seen)) == len(seen) > 4
