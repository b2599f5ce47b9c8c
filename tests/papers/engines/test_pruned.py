"""The pruned step finds what a pass over the whole lattice finds."""

import numpy as np
import pytest

import gmrf
from gmrf.papers.cei import cei_field, largest_cei
from gmrf.papers.engines import pruned
from gmrf.papers.engines.engine import Moments
from gmrf.papers.engines.pruned import PrunedEngine
from gmrf.papers.engines.update import UpdateEngine
from gmrf.papers.prior.parameters import Prior
from gmrf.space.lattice import Lattice
from tests import dense


class Stubborn(PrunedEngine):
    """Prunes whatever it costs."""

    def _rebuild(self):
        vectors = super()._rebuild()
        self._step_work = 1e15
        return vectors


@pytest.fixture
def small_regions(monkeypatch):
    monkeypatch.setattr(pruned, "LEAST_REGION", 3)


class Pair:
    """An engine that prunes, and the same data for one that does not."""

    def __init__(self, shape, boundary="zero", total=0.49, kind=Stubborn, trend=None):
        theta = np.arange(1.0, len(shape) + 1)
        total = 0.5 if boundary == "intrinsic" else total
        self.shape, self.prior = shape, Prior(0, 1, total * theta / theta.sum(), boundary)
        self.engine, self.full = (k(self.prior, Lattice(shape)) for k in (kind, UpdateEngine))
        self.size, self.trend, self.data = self.full.size, trend, {}

    def observe(self, index, precision, value):
        self.data[int(index)] = precision, value
        for engine in (self.engine, self.full):
            engine.observe(int(index), precision, precision * value)

    def dense_moments(self, anchor):
        precisions, values = np.zeros((2, self.size))
        precisions[[*self.data]], values[[*self.data]] = np.transpose([*self.data.values()])
        covariance = np.linalg.inv(dense.precision(self.prior, self.shape) + np.diag(precisions))
        mean = covariance @ (precisions * values)
        return Moments(mean, covariance.diagonal().copy(), covariance[anchor])

    def check(self, anchor, count=1, allowed=None, reference=None):
        """Assert that nothing that was pruned could win, and return the winners."""
        among = self.engine.contenders(anchor, count, allowed, self.trend)
        whole = (reference or self.full.moments)(anchor).plus(self.trend)
        wanted = largest_cei(whole, anchor, count, 7, allowed=allowed)
        found = largest_cei(
            among.moments, among.anchor, count, 7, allowed=among.allowed, labels=among.labels
        )
        assert among.indices(found.positions) == wanted.positions
        if among.labels is not None:
            np.testing.assert_allclose(among.moments, np.array(whole)[:, among.labels], atol=1e-9)
            np.testing.assert_allclose(among.moments[1], whole[1][among.labels], rtol=1e-9)
            cei = cei_field(whole, anchor) * (1 if allowed is None else allowed)
            left_out = np.delete(cei, among.labels).max(initial=0)
            assert left_out <= cei[wanted.positions].min() * (1 - 1e-7)
        return wanted.positions


@pytest.mark.usefixtures("small_regions")
@pytest.mark.parametrize("boundary", ["zero", "free", "intrinsic"])
@pytest.mark.parametrize("count", [1, 6])
@pytest.mark.parametrize("shape", [(90,), (19, 14), (6, 5, 7), (3, 2, 3, 3, 2, 2)])
def test_a_search_with_rises_falls_constraints_and_a_trend(shape, count, boundary):
    rng, size = np.random.default_rng(0), np.prod(shape)
    pair = Pair(shape, boundary, trend=rng.normal(0, 0.2, size) if count > 1 else None)
    anchor, winners, allowed = 3, rng.integers(size, size=5), None
    for iteration in range(120):
        for index in [anchor, *winners[:3], *rng.choice([*pair.data, 0], rng.integers(2))]:
            pair.observe(index, np.exp(rng.uniform(-2, 2)), rng.normal())
        if rng.random() < 0.2:
            anchor = int(rng.choice([winners[0], rng.integers(size)]))
        if iteration % 20 == 10:
            allowed = rng.random(size) < 0.6 if iteration % 60 < 40 else None
        reference = pair.dense_moments if iteration % 60 == 59 else None
        winners = pair.check(anchor, count, allowed, reference)
        if count > 1 and not reference:
            some = np.array([anchor, *winners])
            np.testing.assert_allclose(pair.engine.block(some), pair.full.block(some), atol=1e-9)
    assert (pair.engine.pruned_steps, pair.engine.rebuilds) == (119, 1)


@pytest.mark.usefixtures("small_regions")
@pytest.mark.parametrize("shape", [(200,), (24, 17)])
def test_falling_precisions_raise_variances_in_regions_that_stay_closed(shape):
    """The means never move, so only the bound on the variances can open a region."""
    for seed in range(8):
        pair, rng = Pair(shape, "free", 0.4995), np.random.default_rng(seed)
        points = rng.choice(pair.size, 12, replace=False)
        allowed = np.isin(np.arange(pair.size), rng.choice(pair.size, 12)) if seed else None
        for index in points:
            pair.observe(index, 5.0, 0.0)
        for index in rng.choice(points[1:], 40):
            pair.check(int(points[0]), 1, allowed)
            pair.observe(index, 0.01 if pair.data[index][0] > 1 else 5.0, 0.0)
        assert pair.engine.rebuilds == 1


@pytest.mark.usefixtures("small_regions")
@pytest.mark.parametrize("count", [1, 10])
def test_every_tie_on_a_plateau_is_found(count):
    pair, winners = Pair((30, 31), total=0.02), [400]
    for _ in range(20):
        pair.observe(winners[0], 4.0, 1.0)
        winners = pair.check(400, count)
    assert len(pair.engine.contenders(400, count, None, None).labels) > 100


@pytest.mark.usefixtures("small_regions")
def test_ceis_that_underflow_are_still_ranked():
    pair = Pair((9, 8), total=0.1)
    for index in range(20):
        pair.observe(30, 1e3 + index, -200.0)
        pair.observe(index, 2.0, -1.0)
        among = pair.engine.contenders(30, 1, None, None)
        found = largest_cei(among.moments, among.anchor, 1, 7, labels=among.labels)
        assert among.indices(found.positions) == largest_cei(pair.full.moments(30), 30, 1, 7)[0]
    assert found.log_cei < -1e4


@pytest.mark.parametrize("index", [2, 9])
def test_a_huge_precision_comes_and_goes(index):
    pair = Pair((12, 11))
    pair.observe(2, 1.0, 1.0)
    for precision in (
        1,
        1,
        3e9,
        9e9,
        1e7,
        1e-2,
        1e13,
        3.0,
        1e4,
        1e8,
        1e12,
        1e10,
        1e8,
        1e6,
        1e4,
        1e2,
        1.0,
        2.0,
    ):
        pair.observe(index, precision, np.sin(precision))
        pair.check(2, 3, reference=pair.dense_moments)


def test_drift_is_noticed_and_mended():
    pair = Pair((12, 11))
    pair.observe(2, 1.0, 1.0)
    pair.engine.moments(2).variance[:] *= 1 + 1e-6
    pair.observe(pair.engine.contenders(2, 1, None, None).anchor + 5, 1.0, 2.0)
    pair.check(2)
    assert pair.engine.rebuilds == 2


def test_pruning_stops_on_a_level_surface_and_returns_when_there_is_a_slope():
    pair, winners = Pair((60, 60), total=0.02, kind=PrunedEngine), [7]
    for _ in range(100):
        pair.observe(winners[0], 4.0, 1.0)
        winners = pair.check(7)
    assert (pair.engine.pruned_steps, pair.engine.rebuilds) == (0, 1)
    for iteration in range(370):
        pair.observe(7, 4.0, -3.0)
        pair.observe(8, 0.1, -30 + iteration / 100)
        pair.check(7)
    assert pair.engine.pruned_steps > 50


def test_asking_for_the_whole_posterior_at_every_step_does_not_rebuild_at_every_step():
    pair, rng = Pair((30, 30), kind=PrunedEngine), np.random.default_rng(0)
    for _ in range(100):
        pair.observe(rng.integers(pair.size), 2.0, rng.normal())
        pair.check(0)
        np.testing.assert_allclose(pair.engine.moments(0), pair.full.moments(0), atol=1e-9)
    assert pair.engine.rebuilds == 2


@pytest.mark.parametrize("method", ["gmia-update", "rgmia"])
@pytest.mark.parametrize("q", [1, 3])
def test_a_constrained_search_chooses_the_same_points_on_any_threads(method, q, monkeypatch):
    def simulate(x, n, rng):
        return rng.normal(np.hypot(*(x - 20)) / 9 + np.cos(x[0] / 2), 0.5, n)

    def history(**options):
        options |= {"period": 8, "search_set_size": 12} if method == "rgmia" else {}
        return gmrf.minimize(
            simulate,
            [(1, 50), (1, 45)],
            constraint=lambda x: x[..., 0] + x[..., 1] <= 70,
            vectorized=True,
            method=method,
            q=q,
            rng=4,
            max_iterations=35,
            **options,
        ).history

    steps, follow = [], PrunedEngine._follow
    monkeypatch.setattr(PrunedEngine, "_follow", lambda *a: steps.append(1) or follow(*a))
    one, two = history(threads=1), history(threads=2)
    assert len(steps) > 10
    assert np.array_equal(one["gap"], two["gap"], equal_nan=True)
    monkeypatch.setattr(PrunedEngine, "_try_pruning", lambda *_: None)
    full = history()
    for name in ("x", "replications"):
        assert np.array_equal(one[name], full[name])
    np.testing.assert_allclose(one["gap"], full["gap"], rtol=1e-9)
