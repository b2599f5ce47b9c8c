import numpy as np
import pytest

from gmrf.papers.engines.covariance import Covariance
from gmrf.papers.engines.dense import DenseEngine
from gmrf.papers.engines.period import FixedPeriod
from gmrf.papers.engines.rapid import RapidEngine
from gmrf.papers.engines.refactor import RefactorEngine
from gmrf.papers.engines.spectral import SpectralEngine
from gmrf.papers.engines.update import UpdateEngine
from gmrf.papers.engines.woodbury import WoodburyEngine
from gmrf.papers.prior.parameters import Prior, covariance_spectrum
from gmrf.space.lattice import Lattice
from tests import dense

ENGINES = {
    "refactor": RefactorEngine,
    "update": UpdateEngine,
    "woodbury": lambda *model: WoodburyEngine(*model, FixedPeriod(10**6)),
    "dense": lambda *model: DenseEngine(*model, FixedPeriod(10**6)),
    "rapid": RapidEngine,
    "spectral": lambda prior, lattice: SpectralEngine(
        Covariance(covariance_spectrum(prior, lattice), prior.boundary)
    ),
}


class Mirror:
    """An engine, and the same data for dense algebra."""

    def __init__(self, name, shape, boundary="zero"):
        theta = np.arange(1.0, len(shape) + 1)
        prior = Prior(0, 0.7, 0.495 * theta / theta.sum(), boundary)
        self.engine = ENGINES[name](prior, Lattice(shape))
        self.prior = dense.precision(prior, shape)
        self.size = len(self.prior)
        self.precisions, self.shifts = np.zeros((2, self.size))

    def observe(self, index, precision, value):
        self.precisions[index], self.shifts[index] = precision, precision * value
        self.engine.observe(int(index), precision, precision * value)

    def covariance(self):
        return np.linalg.inv(self.prior + np.diag(self.precisions))

    def check(self, anchor):
        covariance, some = self.covariance(), np.array([anchor, 0, self.size - 1, 5])
        mean, variance, column = self.engine.moments(anchor)
        np.testing.assert_allclose(mean, covariance @ self.shifts, atol=1e-9)
        np.testing.assert_allclose(variance, covariance.diagonal(), rtol=1e-9, atol=1e-15)
        np.testing.assert_allclose(column, covariance[anchor], atol=1e-9 * variance[anchor])
        block = covariance[np.ix_(some, some)]
        np.testing.assert_allclose(self.engine.block(some), block, atol=1e-9)


@pytest.mark.parametrize("boundary", ["zero", "free"])
@pytest.mark.parametrize("shape", [(40,), (11, 7), (5, 3, 4), (2, 3, 2, 2, 3)])
@pytest.mark.parametrize("name", ENGINES)
def test_rises_and_falls_with_a_wandering_anchor(name, shape, boundary):
    mirror, rng, anchor = Mirror(name, shape, boundary), np.random.default_rng(0), 3
    for iteration in range(300):
        changed = [anchor, *rng.integers(mirror.size, size=rng.integers(3))]
        for index in changed:
            mirror.observe(index, np.exp(rng.normal()), rng.normal())
        if rng.random() < 0.2:
            anchor = int(rng.choice([*changed, rng.integers(mirror.size)]))
        mirror.engine.moments(anchor)
        if iteration % 37 == 0:
            mirror.check(anchor)
    mirror.check(anchor)
    if name != "refactor":
        assert mirror.engine.rebuilds == 1  # so it was the steps that were right


@pytest.mark.parametrize("name", ENGINES)
def test_a_huge_precision_comes_and_goes(name):
    mirror = Mirror(name, (6, 5))
    mirror.observe(2, 1.0, 1.0)
    for precision in (1e7, 1e-2, 1e13, 3.0, 3.0):
        mirror.engine.moments(2)
        mirror.observe(9, precision, 2.0)
        mirror.check(2)


@pytest.mark.parametrize("name", ["update", "woodbury", "spectral"])
def test_drift_is_noticed_and_mended(name):
    mirror = Mirror(name, (6, 5))
    mirror.observe(2, 1.0, 1.0)
    mirror.engine.moments(2).variance[:] *= 1 + 1e-6
    mirror.observe(9, 1.0, 2.0)
    mirror.check(2)


def test_rapid_and_global_with_the_anchor_in_either_set():
    mirror, rng, search = Mirror("rapid", (9, 7)), np.random.default_rng(1), [30, 4, 5, 62, 12]
    for index in (4, 20, 41, 13):
        mirror.observe(index, rng.uniform(1, 3), rng.normal())
    mirror.engine.focus(search)
    for place, index in enumerate([*search[:4], 50]):  # the last is outside the search set
        mirror.observe(index, rng.uniform(1, 3), rng.normal())
        covariance = mirror.covariance()
        expected = covariance @ mirror.shifts, covariance.diagonal(), covariance[search[place]]
        np.testing.assert_allclose(mirror.engine.rapid(place), np.array(expected)[:, search])
        mirror.check(4)
        mirror.check(20)


def test_the_factor_is_updated_from_one_search_set_to_the_next():
    mirror, rng = Mirror("rapid", (12, 9)), np.random.default_rng(2)
    for _ in range(30):
        search = rng.choice(mirror.size, 8, replace=False).tolist()
        mirror.engine.focus(search)
        for place in rng.integers(8, size=20):
            mirror.observe(search[place], np.exp(rng.uniform(-3, 3)), rng.normal())
            rapid, covariance = mirror.engine.rapid(place), mirror.covariance()
            np.testing.assert_allclose(rapid.variance, covariance.diagonal()[search], rtol=1e-10)
            np.testing.assert_allclose(rapid.mean, (covariance @ mirror.shifts)[search], atol=1e-10)
        among = mirror.engine.contenders(search[0], 8, None, None)
        some = among.indices([*range(9)])
        np.testing.assert_allclose(among.moments.variance[:9], covariance.diagonal()[some])
    assert (mirror.engine.rebuilds, mirror.engine.pruned_steps) == (1, 29)
