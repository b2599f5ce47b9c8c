import numpy as np
import pytest

from gmrf.engines.covariance import Covariance
from gmrf.model.likelihood import Sample
from gmrf.model.mixture import Mixture
from gmrf.model.prior import TwoScalePrior
from gmrf.model.two_scale import additive_terms, spectrum, terms
from gmrf.model.two_scale_fit import TwoScaleLikelihood, fit_two_scale
from gmrf.model.warp import Warp
from gmrf.space.lattice import Lattice
from tests import dense


def fitted_covariance(prior, shape):
    lattice, joint = Lattice(shape), terms(prior, shape)
    mixture = Mixture(shape, "free", lattice.coordinates(np.arange(lattice.size)))
    matrix, _ = mixture.covariance(joint.rates, joint.times, joint.smooth + joint.rough)
    return matrix + mixture.additive(*additive_terms(prior, shape))[0]


@pytest.mark.parametrize("shape", [(12,), (9, 5), (4, 1, 6)])
def test_the_engine_gets_the_covariance_that_was_fitted(shape):
    prior = TwoScalePrior(0.0, (3.0, 1.5, 2.0)[: len(shape)], 2.0, 0.5, 1.0, 0.4, 0.2)
    fitted = fitted_covariance(prior, shape)
    every = np.arange(len(fitted))
    difference = Covariance(spectrum(prior, shape), "free").entries(every, every) - fitted
    assert np.ptp(difference) < 1e-12  # all but the constant
    assert fitted.diagonal().mean() == pytest.approx(2.0**2 + 0.5**2 + 1.0**2)


def test_the_rough_field_is_first_order():
    shape, prior = (9, 5), TwoScalePrior(0.0, (6.0, 2.0), 0.0, 1.0, 0.0, 0.5, 0.2)
    links = [dense.axis_operator(shape, k, dense.laplacian(side)) for k, side in enumerate(shape)]
    expected = np.linalg.inv(np.eye(45) + (3.0**2 * links[0] + 1.0**2 * links[1]) / 4)
    expected /= expected.diagonal().mean()
    np.testing.assert_allclose(fitted_covariance(prior, shape), expected, atol=2e-3)


def drawn_sample(prior, shape, count, regressors=0):
    rng, lattice = np.random.default_rng(0), Lattice(shape)
    field = Covariance(spectrum(prior, shape), "free").draws(1, rng)[0]
    some = rng.permutation(lattice.size)[:count]
    means, columns = field[some] + rng.normal(0, 0.1, count), rng.normal(size=(count, regressors))
    return Sample.of(lattice.coordinates(some), means, np.full(count, 0.01), columns)


def test_gradient():
    prior = TwoScalePrior(0.0, (6.0, 2.0), 2.0, 0.5, 1.0, 0.4, 0.2)
    likelihood = TwoScaleLikelihood((20, 9), drawn_sample(prior, (20, 9), 30, regressors=1))
    at = likelihood.parameters(prior, Warp(0.0, 2.0))
    steps = 1e-5 * np.eye(len(at))
    numeric = [(likelihood(at + h)[0] - likelihood(at - h)[0]) / 2e-5 for h in steps]
    np.testing.assert_allclose(likelihood(at)[1], numeric, atol=1e-5)


def test_the_fit_recovers_a_drawn_fields_parameters():
    prior = TwoScalePrior(0.0, (20.0, 5.0), 5.0, 0.5, 0.01, 0.1, 0.2)
    fitted, *_ = fit_two_scale((60, 40), drawn_sample(prior, (60, 40), 250))
    np.testing.assert_allclose(fitted.lengths, prior.lengths, rtol=0.35)
    np.testing.assert_allclose([fitted.smooth, fitted.rough], [5.0, 0.5], rtol=0.4)
