import itertools

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from gmrf.papers.cei import cei, largest_cei, log_cei, lowest
from gmrf.papers.engines.engine import Moments
from gmrf.papers.qcei import greedy_batch, qcei


def test_cei_is_its_formula():
    delta, sigma = np.linspace(-8, 5, 27)[:, None], np.array([1.0, 2.5])
    expected = delta * norm.cdf(delta / sigma) + sigma * norm.pdf(delta / sigma)
    np.testing.assert_allclose(cei(delta, sigma**2), expected, rtol=1e-11)
    assert (cei(2.0, 0.0), cei(-2.0, 0.0), cei(0.0, 0.0)) == (2.0, 0.0, 0.0)
    with pytest.raises(ValueError, match="negative"):
        cei(0.0, -1.0)


@pytest.mark.parametrize("x", [3.0, 11.9, 12.1, 40.0, 1e3])
def test_log_cei_where_cei_underflows(x):
    # h(-x) / phi(x) is the integral of t exp(-x t - t^2 / 2), here with s = x t.
    integral = quad(lambda s: s * np.exp(-s - (s / x) ** 2 / 2), 0, 60, epsrel=1e-13)[0] / x**2
    value = log_cei(np.array([-x]), np.array([1.0]))[0]
    assert value == pytest.approx(norm.logpdf(x) + np.log(integral), abs=1e-10, rel=1e-15)


@pytest.mark.parametrize("seed", range(40))
def test_the_bounded_pass_finds_what_a_full_pass_does(seed):
    rng = np.random.default_rng(seed)
    size, scale = rng.integers(2, 3000), 10.0 ** rng.uniform(-9, 9)
    mean = scale * np.cumsum(rng.normal(size=size)) * 10.0 ** rng.uniform(-3, 2)
    variance = scale**2 * np.exp(rng.normal(size=size) * rng.uniform(0, 4))
    incumbent = int(mean.argmin() if seed % 2 else rng.integers(size))
    covariance = rng.uniform(0, 0.9, size) * np.sqrt(variance * variance[incumbent])
    allowed, count = rng.random(size) < 0.9, int(rng.choice([1, 7, 50]))
    mean[incumbent] -= scale * (seed % 3)
    spread = variance[incumbent] + variance - 2 * covariance
    logs = log_cei(mean[incumbent] - mean, spread)
    order = [i for i in np.argsort(-logs) if allowed[i] and i != incumbent][:count]

    moments = Moments(mean, variance, covariance)
    ranking = largest_cei(moments, incumbent, count, seed, allowed=allowed)
    assert ranking.positions[0] == order[0]
    assert sorted(ranking.positions) == sorted(order)
    assert ranking.log_cei == pytest.approx(logs[order[0]], rel=1e-12, abs=1e-12)


@pytest.mark.parametrize("count", [1, 5])
def test_ties_follow_the_seed_and_not_rounding_or_order(count):
    rng, labels = np.random.default_rng(0), np.arange(500)

    def chosen(salt, labels):
        moments = Moments(1 + 1e-13 * rng.normal(size=500), np.ones(500), np.zeros(500))
        incumbent = int(np.flatnonzero(labels == 0)[0])
        return labels[
            largest_cei(moments, incumbent, count, salt, labels=labels).positions
        ].tolist()

    assert chosen(1, labels) == chosen(1, rng.permutation(labels)) != chosen(2, labels)


def test_means_that_differ_by_rounding_tie():
    values, labels = np.array([0.1 + 0.2, 0.3, 0.4]), np.arange(3)
    assert {lowest(values, labels, salt, 1.0) for salt in range(20)} == {0, 1}


def gaussian(size, seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(size, size + 1)) + rng.normal(size=size + 1)
    return rng.normal(size=size), root @ root.T / size


@pytest.mark.parametrize("q", [2, 3, 4])
def test_closed_form_agrees_with_monte_carlo(q):
    mean, covariance = gaussian(q + 1, q)
    draws = np.random.default_rng(0).multivariate_normal(mean, covariance, 400_000)
    gains = draws[:, 0] - draws.min(axis=1)
    assert qcei(mean, covariance) == pytest.approx(gains.mean(), abs=4 * gains.std() / 632)


def test_closed_form_is_cei_for_one_point_and_for_its_twins():
    mean, v = gaussian(2, 0)
    single = cei(mean[0] - mean[1], v[0, 0] + v[1, 1] - 2 * v[0, 1])
    assert qcei(mean, v) == pytest.approx(single, rel=1e-10)
    for twins in ([0, 1, 1], [0, 0, 1], [0, 1, 1, 1]):
        assert qcei(mean[twins], v[np.ix_(twins, twins)]) == pytest.approx(single, rel=1e-4)


@pytest.mark.parametrize(
    "arguments", [([0.0], [[1.0]]), ([0, 1], [[1, 2], [2, 1]]), ([0, np.nan], np.eye(2))]
)
def test_closed_form_refuses_what_is_no_batch(arguments):
    with pytest.raises(ValueError, match=r"covariance"):
        qcei(*arguments)


@pytest.mark.parametrize("seed", range(2))
def test_each_greedy_step_is_the_closed_forms_best(seed):
    mean, covariance = gaussian(8, seed)
    batch = greedy_batch(mean, covariance, 3)

    def value(points):
        return qcei(mean[[0, *points]], covariance[np.ix_([0, *points], [0, *points])])

    for size in (1, 2, 3):
        rivals = set(range(1, 8)) - set(batch[: size - 1])
        assert value(batch[:size]) > max(value([*batch[: size - 1], r]) for r in rivals) - 2e-3


def test_a_batch_passes_over_twins_and_takes_any_q():
    twins = [0, 1, 1, 2]
    mean, covariance = np.array([0, 0.1, 0.5])[twins], np.eye(3)[np.ix_(twins, twins)]
    assert greedy_batch(mean, covariance, 2) == [1, 3]
    for q, far in itertools.product([25, 60], [0, 1e4]):
        mean, covariance = gaussian(41, 1)
        mean[0] -= far
        assert len(set(greedy_batch(mean, covariance, q))) == min(q, 40)
