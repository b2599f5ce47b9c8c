"""Simulators that work, but whose outputs are awkward for a Gaussian model."""

import decimal

import numpy as np
import pytest

import gmrf
from tests.searching import BOX, RULES, assert_same_history, bowl, bowl_mean, bowls

every_method = pytest.mark.parametrize("method", RULES)


def run(simulate, method, **options):
    options = {"vectorized": True, "rng": 11, "max_replications": 700, **options}
    return gmrf.minimize(simulate, BOX, method=method, **options)


@every_method
@pytest.mark.filterwarnings("ignore:At each point every replication")
@pytest.mark.parametrize("constant", [0.0, -3e9])
def test_a_constant(method, constant):
    result = run(lambda x, n, rng: np.full(n, constant), method, max_replications=400)
    assert result.fun == pytest.approx(constant)
    assert np.isfinite(result.stderr)


@every_method
@pytest.mark.filterwarnings("ignore:At each point every replication")
def test_no_noise(method):
    result = run(lambda x, n, rng: np.full(n, bowl_mean(x)), method)
    assert bowl_mean(result.x) <= 0.5
    assert result.fun == pytest.approx(bowl_mean(result.x), abs=0.01)


@every_method
def test_rare_events_give_no_false_certainty(method):
    result = run(lambda x, n, rng: rng.random(n) < 0.02, method)
    assert result.stderr > 1e-3
    assert not result.gap < 1e-6


@every_method
def test_one_replication_a_visit(method):
    result = run(bowls, method, replications=(1, 1), max_replications=150)
    assert result.stderr > 0.02
    assert bowl_mean(result.x) < 2


@every_method
def test_scaling_and_shifting_change_no_decision(method):
    def moved(scale, shift):
        delta = 0.01 * scale
        options = {"delta": delta, "max_replications": 400}
        return run(lambda *arguments: bowls(*arguments) * scale + shift, method, **options)

    plain = moved(1, 0)
    for scale, shift in [(1e-9, 0), (1e9, 0), (1, 1e9)]:
        result = moved(scale, shift)
        assert result.history["x"].tolist() == plain.history["x"].tolist()
        assert (result.fun - shift) / scale == pytest.approx(plain.fun, abs=1e-3)
        assert result.gap / scale == pytest.approx(plain.gap, rel=1e-2, nan_ok=True)


@every_method
def test_a_region_with_twenty_times_the_noise(method):
    def simulate(x, n, rng):
        return bowl_mean(x) + rng.normal(size=n) * (10 if x[0] > 7 else 0.5)

    result = run(simulate, method, max_replications=1500)
    assert bowl_mean(result.x) < 1
    assert abs(result.fun - bowl_mean(result.x)) < 4 * result.stderr


@every_method
@pytest.mark.parametrize("penalty", [1e30, np.finfo(float).max])
def test_a_penalty_in_a_corner(method, penalty):
    def simulate(x, n, rng):
        return np.full(n, penalty) if x[0] > 8 and x[1] < 5 else bowls(x, n, rng)

    result = run(simulate, method, max_replications=900)
    assert result.history["mean"].max() == pytest.approx(penalty)
    assert bowl_mean(result.x) < 1
    assert abs(result.fun - bowl_mean(result.x)) < 4 * result.stderr < 2


def test_a_simulator_may_change_x():
    def vandal(x, rng):
        output = bowl(x, rng)
        x[:] = -1
        return output

    options = {"vectorized": False, "max_replications": 300}
    assert_same_history(run(vandal, "auto", **options), run(bowl, "auto", **options))


@pytest.mark.parametrize(
    "form",
    [
        list,
        iter,
        lambda ys: ys.astype(np.float32),
        lambda ys: ys.astype(np.uint8)[:, None],
        lambda ys: [decimal.Decimal(y) for y in ys],
        lambda ys: [np.array([y]) for y in ys],
        np.ma.array,
    ],
)
def test_outputs_come_in_many_forms(form):
    options = {"replications": 10, "max_replications": 20}
    result = run(lambda x, n, rng: form(np.arange(n) * 2.0), "auto", **options)
    assert result.history["mean"].tolist() == [9, 9]
