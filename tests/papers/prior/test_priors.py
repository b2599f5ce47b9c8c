import json

import numpy as np
import pytest
import scipy.linalg

from gmrf.papers.engines.covariance import Covariance
from gmrf.papers.prior import basis, heat
from gmrf.papers.prior.mixture import Mixture, reciprocal_rule
from gmrf.papers.prior.parameters import (
    Prior,
    covariance_spectrum,
    from_json,
    precision_matrix,
    to_json,
)
from gmrf.space.lattice import Lattice
from tests import dense

SHAPES = [(9,), (7, 4), (1, 5), (3, 5, 2), (2, 3, 2, 3, 2)]


def uneven_prior(shape, boundary):
    theta = np.arange(1.0, len(shape) + 1)
    return Prior(
        1.0, 2.5, theta / theta.sum() * (0.5 if boundary == "intrinsic" else 0.49), boundary
    )


@pytest.mark.parametrize("boundary", ["zero", "free", "intrinsic"])
@pytest.mark.parametrize("shape", SHAPES)
def test_precision_matrix(shape, boundary):
    prior = uneven_prior(shape, boundary)
    matrix = precision_matrix(prior, Lattice(shape)).toarray()
    np.testing.assert_allclose(matrix, dense.precision(prior, shape), atol=1e-14)


@pytest.mark.parametrize("longest", [512, 3], ids=["products", "fft"])
@pytest.mark.parametrize("boundary", ["zero", "free"])
@pytest.mark.parametrize("shape", SHAPES)
def test_covariance_operator(shape, boundary, longest, monkeypatch):
    monkeypatch.setattr(basis, "LONGEST_PRODUCT", longest)
    prior, rng = uneven_prior(shape, boundary), np.random.default_rng(0)
    expected = np.linalg.inv(dense.precision(prior, shape))
    covariance = Covariance(covariance_spectrum(prior, Lattice(shape)), boundary)
    some, every = rng.permutation(len(expected))[:4], np.arange(len(expected))
    root = np.asfortranarray(np.tril(rng.normal(size=(4, 4))))
    np.testing.assert_allclose(covariance.variances(), expected.diagonal(), atol=1e-12)
    np.testing.assert_allclose(covariance.entries(some, every), expected[some], atol=1e-12)
    np.testing.assert_allclose(covariance.times(some, root.T), root @ expected[some], atol=1e-12)
    explained = ((root @ expected[some]) ** 2).sum(axis=0)
    np.testing.assert_allclose(covariance.explained(some, root), explained, atol=1e-11)


@pytest.mark.parametrize("boundary", ["zero", "free"])
@pytest.mark.parametrize("shape", SHAPES)
def test_mixture_gives_the_prior_covariance(shape, boundary):
    prior, lattice = uneven_prior(shape, boundary), Lattice(shape)
    some = np.random.default_rng(1).permutation(lattice.size)[:5]
    times, weights = reciprocal_rule(0.02, 2.0)
    weights *= np.exp(-times * 0.02) / prior.theta0
    mixture = Mixture(shape, boundary, lattice.coordinates(some))
    matrix, _ = mixture.covariance(np.array(prior.theta), times, weights)
    expected = np.linalg.inv(dense.precision(prior, shape))[np.ix_(some, some)]
    np.testing.assert_allclose(matrix, expected, atol=1e-6 * expected.max())


def test_heat_table_is_the_matrix_exponential():
    table = heat.heat_table(6, np.array([0.7]), np.arange(7))[0, :, 0]
    expected = scipy.linalg.expm(-0.7 * dense.laplacian(6))[2]
    j = np.arange(6)
    np.testing.assert_allclose(table[abs(j - 2)] + table[basis.fold(j + 3, 6)], expected)


def test_a_long_axis_gets_the_same_table_by_limits(monkeypatch):
    half, times = 30_000, np.logspace(-1, 10, 23)
    lags = np.array([0, 1, 50, 900, 4096, 5000, 20_000, 30_000])
    by_limits = heat.heat_table(half, times, lags)
    monkeypatch.setattr(heat, "LONGEST_TRANSFORM", half)
    exact = heat.heat_table(half, times, lags)
    np.testing.assert_allclose(by_limits[0] / exact[0, 0], exact[0] / exact[0, 0], atol=1e-9)
    np.testing.assert_allclose(by_limits[1] / exact[0, 0], exact[1] / exact[0, 0], atol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 1, [0.3, 0.2]), "less than 1/2"),
        ((0, 1, [0.3, 0.1], "intrinsic"), "add up to 1/2"),
        ((0, 0, [0.1]), "theta0"),
        ((0, 1, [-0.1]), "between 0 and 1/2"),
        ((0, 1, [np.nan]), "between 0 and 1/2"),
        ((np.inf, 1, [0.1]), "mean"),
        ((0, 1, [0.1], "open"), "boundary"),
    ],
)
def test_bad_priors_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Prior(*arguments)


def test_a_prior_survives_json():
    prior = Prior(0.1, 1 / 3, np.array([0.2, 0.1]), "free")
    assert from_json(json.loads(json.dumps(to_json(prior)))) == prior
    assert prior.negated() == Prior(-0.1, 1 / 3, (0.2, 0.1), "free")
