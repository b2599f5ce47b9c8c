"""What the default search promises its users, whatever choices it makes on the way."""

import numpy as np
import pytest

import gmrf
from gmrf.papers.prior.parameters import TwoScalePrior
from tests.searching import METHODS, assert_same_history, finish

BOUNDS = [(0, 29), (0, 24)]
VAST = [(0, 10**9)] * 2
UNLISTED = ["multiresolution", "pgmia", "dasso"]


def bowl(x):
    return ((x[0] - 11) ** 2 + 2 * (x[1] - 17) ** 2) / 40


def vast_bowl(x):
    return bowl(np.asarray(x) / 1e9 * 29)


def noisy(mean, noise=1.0):
    return lambda x, n, rng: rng.normal(mean(x), noise, n)


def run(mean=bowl, noise=1.0, bounds=BOUNDS, **options):
    return gmrf.minimize(noisy(mean, noise), bounds, vectorized=True, **{"rng": 0, **options})


def finished(mean=bowl, noise=1.0, bounds=BOUNDS, **options):
    optimizer = gmrf.Optimizer(bounds, **{"rng": 0, **options})
    finish(optimizer, noisy(mean, noise))
    return optimizer


@pytest.mark.parametrize(
    ("mean", "bounds"), [(bowl, BOUNDS), (vast_bowl, VAST)], ids=["small", "vast"]
)
def test_delta_is_delivered_and_the_error_bar_holds(mean, bounds):
    results = [run(mean, bounds=bounds, delta=0.1, rng=seed) for seed in range(3)]
    assert all(result.success and result.gap <= 0.1 for result in results)
    assert np.mean([mean(result.x) for result in results]) <= 0.1
    assert all(abs(result.fun - mean(result.x)) < 3.5 * result.stderr for result in results)


def test_a_lattice_that_is_simulated_whole_stops_on_delta_with_no_warning():
    result = run(noise=0.01, bounds=[(1, 2), (2, 3)], delta=0.1)
    assert (result.x.tolist(), result.status) == ([2, 3], 0)
    assert result.nfev <= 40


def test_a_budget_is_spent_in_visits_that_grow_and_a_gap_is_reported():
    result = run(max_replications=1500)
    assert 1450 < result.nfev <= 1500
    assert 0 < result.gap < 0.3
    assert isinstance(result.prior, TwoScalePrior)
    sizes = result.history["replications"]
    assert sizes[-20:].mean() > 3 * sizes[:20].mean()


def test_the_posterior_is_in_the_users_units_far_above_the_best_values():
    def wall(x):
        return np.exp(abs(x[0] - 11) / 3) + abs(x[1] - 17) / 10

    optimizer = finished(wall, 0.1, max_iterations=20, initial_points=20, replications=10)
    result, posterior = optimizer.result(), optimizer.posterior()
    simulated = result.history["x"].T
    np.testing.assert_allclose(posterior.mean[*simulated], wall(simulated), atol=0.2)
    assert posterior.best.tolist() == result.x.tolist()
    assert result.fun == pytest.approx(posterior.mean[*result.x])
    assert result.stderr**2 == pytest.approx(posterior.variance[*result.x], rel=1e-3)


@pytest.mark.parametrize("method", ["two-scale", "gmia-update", "rgmia"])
def test_a_cheap_model_finds_a_needle_and_a_useless_one_is_ignored(method):
    table = np.random.default_rng(1).normal(size=(2, 30, 25))
    best = np.unravel_index(table[0].argmin(), table[0].shape)
    models = [lambda x: 7 - 3 * table[0][*x], lambda x: table[1][*x]]
    options = {"method": method, "max_iterations": 3, "low_fidelity": models}
    assert tuple(run(lambda x: table[0][*x], 0.1, **options).x) == best


@pytest.mark.parametrize("method", [name for name in METHODS if name not in UNLISTED])
def test_predictions_are_the_posterior_in_the_users_values_and_sign(method):
    bounds = {"n": (10, 50, 10), "rate": (0.1, 0.4, 0.1)}
    options = {"method": method, "maximize": True, "max_iterations": 6}
    optimizer = finished(lambda x: 100 + x["n"] * x["rate"], bounds=bounds, **options)
    cells = np.random.default_rng(0).integers([5, 4], size=(30, 2))
    mean, stderr = optimizer.predict([{"rate": (j + 1) / 10, "n": 10 * i + 10} for i, j in cells])
    posterior = optimizer.posterior()
    np.testing.assert_allclose(mean, posterior.mean[*cells.T])
    np.testing.assert_allclose(stderr**2, posterior.variance[*cells.T], rtol=1e-6)
    assert mean.min() > 95


def test_predictions_hold_on_a_lattice_too_large_to_list():
    optimizer = finished(vast_bowl, bounds=VAST, max_replications=300)
    with pytest.raises(ValueError, match=r"does not list.*predict"):
        optimizer.posterior()
    result = optimizer.result()
    points = np.vstack([result.x, np.random.default_rng(0).integers(10**9, size=(3000, 2))])
    mean, stderr = optimizer.predict(points)
    assert (mean[0], stderr[0]) == pytest.approx((result.fun, result.stderr))
    errors = np.abs(mean - vast_bowl(points.T))
    assert np.mean(errors < 3 * stderr) > 0.9
    assert np.median(errors) < 1 < np.std(vast_bowl(points.T)) / 3
    np.testing.assert_allclose(optimizer.predict(points[-2:]), [mean[-2:], stderr[-2:]])


def test_predicting_needs_data_and_points_of_the_lattice_and_changes_nothing():
    optimizer, simulate = gmrf.Optimizer(BOUNDS, max_iterations=15, rng=0), noisy(bowl)
    with pytest.raises(ValueError, match="tell some"):
        optimizer.predict([[1, 1]])
    while not optimizer.done:
        for request in optimizer.ask():
            optimizer.tell(request.x, simulate(request.x, request.replications, request.rng))
            assert np.isfinite(optimizer.predict([[1, 1]])).all()
    assert_same_history(optimizer.result(), run(max_iterations=15))
    assert np.shape(optimizer.predict([])) == (2, 0)
    with pytest.raises(ValueError, match="30 is not a value of axis 0"):
        optimizer.predict([[1, 1], [30, 1]])


@pytest.mark.parametrize("method", UNLISTED)
def test_a_method_with_no_model_of_the_whole_lattice_refuses_to_predict(method):
    with pytest.raises(ValueError, match=r'no posterior.*method="auto"'):
        finished(method=method, max_iterations=1).predict([[1, 1]])


@pytest.mark.parametrize(
    ("bounds", "options"),
    [(BOUNDS, {"delta": 0.02}), ([*BOUNDS, *[(0, 99)] * 4], {"q": 3})],
    ids=["small", "vast"],
)
def test_a_run_resumed_with_larger_budgets_equals_an_unbroken_one(bounds, options, tmp_path):
    def search(budget, path=None):
        given = {"max_replications": budget, "checkpoint": path, "rng": 1, **options}
        return gmrf.minimize(lambda x, rng: rng.normal(bowl(x)), bounds, **given)

    for budget in (3, 21, 58, 233, 400):
        resumed = search(budget, tmp_path / "study.db")
        assert resumed.nfev == budget
    unbroken = search(400)
    assert_same_history(resumed, unbroken)
    assert (resumed.fun, resumed.gap) == pytest.approx((unbroken.fun, unbroken.gap))


def test_thousands_of_told_points_are_all_kept_and_the_search_goes_on():
    def mean(x):
        return bowl(np.asarray(x) / 4)

    rng = np.random.default_rng(0)
    points = np.column_stack(np.divmod(rng.permutation(120 * 100)[:4500], 100))
    design = gmrf.Design(points, rng.normal(mean(points.T))[:, None])
    optimizer = finished(mean, 1.0, [(0, 119), (0, 99)], initial_points=design, max_iterations=10)
    result = optimizer.result()
    assert (result.status, result.nit) == (2, 10)
    assert {*map(tuple, result.history["x"])} >= {*map(tuple, points)}
    assert len(result.design.points) == 4500
    assert mean(result.x) < 0.3
    assert abs(result.fun - mean(result.x)) < 4 * result.stderr
    good = points[mean(points.T) < 1]  # a model that kept only their lucky outputs would run low
    assert abs(np.mean(optimizer.predict(good)[0] - mean(good.T))) < 0.2


@pytest.mark.parametrize("seed", range(3))
def test_many_like_axes_lead_to_a_corner(seed):
    def shortfall(x):
        return np.exp(-np.asarray(x) / 40).sum()

    result = run(shortfall, 0.5, [(0, 100)] * 50, max_replications=200, rng=seed)
    assert shortfall(result.x) < shortfall([85] * 50)
