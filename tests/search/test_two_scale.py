import numpy as np
import pytest

import gmrf
from gmrf.engines.covariance import Covariance
from gmrf.engines.engine import Moments
from gmrf.engines.spectral import SpectralEngine
from gmrf.model.noise import assess_noise, pooled
from gmrf.model.observations import Observations
from gmrf.model.prior import TwoScalePrior
from gmrf.model.two_scale import spectrum
from gmrf.model.warp import Warp
from gmrf.search.listed import gap, two_scale
from gmrf.search.listed.suspects import suspects

BOUNDS = [(0, 29), (0, 24)]


def bowl(x):
    return ((x[0] - 11) ** 2 + 2 * (x[1] - 17) ** 2) / 40


def run(mean=bowl, noise=1.0, **options):
    def simulate(x, n, rng):
        return rng.normal(mean(x), noise, n)

    options = {"method": "two-scale", "rng": 0} | options
    return gmrf.minimize(simulate, BOUNDS, vectorized=True, **options)


@pytest.mark.parametrize("rough", [0.05, 1.0])
@pytest.mark.parametrize("careful_points", [(250, 700), (10, 30)], ids=["joint", "fields"])
def test_the_gap_agrees_with_dense_draws(rough, careful_points, monkeypatch):
    monkeypatch.setattr(gap, "CAREFUL_POINTS", careful_points)
    monkeypatch.setattr(gap, "FIELD_DRAWS", 1000)
    rng, every = np.random.default_rng(0), np.arange(300)
    prior = Covariance(
        spectrum(TwoScalePrior(0, (6, 4), 1, rough, 0.1, 0.1, 0.2), (20, 15)), "free"
    )
    engine, precisions, shifts = SpectralEngine(prior), np.zeros(300), np.zeros(300)
    for index in rng.permutation(300)[:40].tolist():
        precisions[index], shifts[index] = 9.0, 9 * np.sin(index / 40)
        engine.observe(index, 9.0, shifts[index])
    incumbent = int(shifts.argmin())

    covariance = np.linalg.inv(np.linalg.inv(prior.entries(every, every)) + np.diag(precisions))
    draws = rng.multivariate_normal(covariance @ shifts, covariance, 10_000, method="cholesky")
    expected = np.mean(draws[:, incumbent] - draws.min(axis=1))
    estimates = gap.Gap(engine, engine.moments(incumbent), incumbent, None, rng)
    assert estimates.careful() == pytest.approx(expected, rel=0.08)
    assert estimates.quick() == pytest.approx(expected, rel=0.35)


def test_delta_is_delivered_and_the_error_bar_holds():
    results = [run(delta=0.1, rng=seed) for seed in range(4)]
    assert all(result.success and result.gap <= 0.1 for result in results)
    assert np.mean([bowl(result.x) for result in results]) <= 0.1
    assert all(abs(result.fun - bowl(result.x)) < 3.5 * result.stderr for result in results)


def test_suspects_are_unseen_hollows_or_else_the_least_known():
    mean = np.array([[5, 4, 5, 3], [6, 5, 6, 4], [1, 2, 7, 7.0]])
    moments = Moments(mean.ravel(), np.arange(12.0), np.zeros(12))

    def found(seen, allowed=None):
        return suspects(moments, mean.shape, np.array(seen), allowed, 1.0).tolist()

    assert found([8]) == [1, 3]
    assert found([3], np.arange(12) != 8) == [1, 9]  # a point that is not allowed is a wall
    assert found([1, 3, 8, 11]) == [9, 10]
    assert found(range(12)) == []


def test_a_budget_is_spent_and_a_gap_reported():
    result = run(max_replications=1500)
    assert 1450 < result.nfev <= 1500
    assert 0 < result.gap < 0.3
    assert isinstance(result.prior, TwoScalePrior)


def test_the_incumbent_never_gets_more_than_its_challenger():
    history = run(max_replications=3000).history
    pairs = history["replications"][history["iteration"] > 0]
    pairs = pairs[: len(pairs) // 2 * 2].reshape(-1, 2)[:-1]  # the budget cuts the last
    assert (pairs[:, 0] <= pairs[:, 1]).all()
    assert pairs.max() > 10  # revisits have grown


def test_the_limit_on_points_ends_the_run_with_its_answer(monkeypatch):
    monkeypatch.setattr(two_scale, "MOST_POINTS", 35)
    result = run(delta=1e-4)
    assert not result.success
    assert len(np.unique(result.history["x"], axis=0)) == 35
    assert bowl(result.x) < 1


def test_the_posterior_is_in_the_users_units_above_the_warps_knee():
    def wall(x):
        return np.exp(abs(x[0] - 11) / 3) + abs(x[1] - 17) / 10

    optimizer = gmrf.Optimizer(BOUNDS, method="two-scale", max_iterations=20, rng=0)
    while not optimizer.done:
        for request in optimizer.ask():
            optimizer.tell(
                request.x, request.rng.normal(wall(request.x), 0.1, request.replications)
            )
    simulated = optimizer.result().history["x"].T
    np.testing.assert_allclose(optimizer.posterior().mean[*simulated], wall(simulated), atol=0.2)
    result, posterior = optimizer.result(), optimizer.posterior()
    assert result.fun == pytest.approx(posterior.mean[*result.x])
    assert result.stderr**2 == pytest.approx(posterior.variance[*result.x])


def test_a_warp_is_undone():
    warp, values = Warp(1.0, 2.0), np.array([-5.0, 1.0, 3.0, 1e6])
    warped, slopes = warp.apply(values)
    np.testing.assert_allclose(warped[:3], [-5, 1, 1 + 2 * np.log(2)])
    np.testing.assert_allclose(warp.undo(warped), [values, slopes])


def test_variances_are_shared_only_where_they_are_alike():
    def shared(deviations):
        observations, rng = Observations(1), np.random.default_rng(0)
        for place, deviation in enumerate(deviations):
            observations.add((place,), rng.normal(0, deviation, 10).tolist())
        return pooled(assess_noise(observations, None), observations)

    alike, unlike = shared([2.0] * 100), shared([1.0, 20.0] * 50)
    assert (alike.shared, alike.typical) == (32, pytest.approx(4, rel=0.15))
    assert unlike.shared <= 1


@pytest.mark.parametrize("method", ["two-scale", "gmia-update", "rgmia"])
def test_a_cheap_model_finds_a_needle_and_a_useless_one_is_ignored(method):
    table = np.random.default_rng(1).normal(size=(2, 30, 25))
    best = np.unravel_index(table[0].argmin(), table[0].shape)
    models = [lambda x: 7 - 3 * table[0][*x], lambda x: table[1][*x]]
    options = {"method": method, "max_iterations": 3, "low_fidelity": models}
    assert tuple(run(lambda x: table[0][*x], 0.1, **options).x) == best
