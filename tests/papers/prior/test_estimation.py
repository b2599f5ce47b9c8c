import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from scipy.fft import dstn
from scipy.stats import multivariate_normal

from gmrf.data.noise import assess_noise
from gmrf.data.observations import Observations
from gmrf.papers.prior.estimation import FirstOrderLikelihood, fit_first_order
from gmrf.papers.prior.likelihood import StandardisedMeans
from gmrf.papers.prior.moments import cross_design, moment_theta
from gmrf.papers.prior.parameters import Prior, covariance_spectrum
from gmrf.space.domain import Domain
from gmrf.space.lattice import Lattice
from tests import dense

LATTICE = Lattice((9, 6))
SOME = np.random.default_rng(0).permutation(LATTICE.size)[:20]


def bowl_sample(regressors=0):
    rng, points = np.random.default_rng(1), LATTICE.coordinates(SOME)
    means = 50 + ((points - 3) ** 2) @ [1.0, 0.4] + rng.normal(size=20)
    return StandardisedMeans.of(
        points, means, rng.uniform(0.5, 2, 20), rng.normal(size=(20, regressors))
    )


def dense_cost(prior, sample):
    """The negative log likelihood; for the intrinsic prior, that of the contrasts."""
    covariance = np.linalg.pinv(dense.precision(prior, LATTICE.shape), 1e-12, hermitian=True)
    total = covariance[np.ix_(SOME, SOME)] + np.diag(sample.variances * sample.scale**2)
    errors = sample.centre + sample.scale * sample.values - prior.mean
    if prior.boundary == "intrinsic":
        contrasts = scipy.linalg.null_space(np.ones((1, 20)))
        total, errors = contrasts.T @ total @ contrasts, errors @ contrasts
    return -multivariate_normal(cov=total).logpdf(errors)


@pytest.mark.parametrize("boundary", ["zero", "free", "intrinsic"])
def test_likelihood_differences_are_the_dense_ones(boundary):
    sample = bowl_sample()
    likelihood = FirstOrderLikelihood(LATTICE, sample, boundary)
    a, b = np.array([-1.0, 2.0, 0.5]), np.array([-2.0, 3.0, 5.0])
    costs = [dense_cost(likelihood.prior(parameters)[0], sample) for parameters in (a, b)]
    assert likelihood(a)[0] - likelihood(b)[0] == pytest.approx(costs[0] - costs[1], abs=1e-4)


@pytest.mark.parametrize("boundary", ["zero", "free", "intrinsic"])
def test_likelihood_gradient(boundary):
    likelihood = FirstOrderLikelihood(LATTICE, bowl_sample(regressors=1), boundary)
    at = np.array([-1.0, 2.0, 0.5, -0.5])
    steps = 1e-4 * np.eye(4)
    numeric = [(likelihood(at + h)[0] - likelihood(at - h)[0]) / 2e-4 for h in steps]
    np.testing.assert_allclose(likelihood(at)[1], numeric, atol=1e-3)


@pytest.mark.parametrize("boundary", ["zero", "free"])
def test_no_dense_search_beats_the_fit(boundary):
    sample = bowl_sample()
    prior, _ = fit_first_order(LATTICE, sample, boundary)

    def cost(p):
        theta = np.exp(p[2:]) / (1 + 2 * np.exp(p[2:]).sum())
        return dense_cost(Prior(p[0], np.exp(p[1]), theta, boundary), sample)

    bounds = [(0, 100), (-8, 3), (-5, 12), (-5, 12)]
    found = scipy.optimize.minimize(cost, [60, -2, 1, 1], bounds=bounds)
    assert dense_cost(prior, sample) < found.fun + 0.01


def test_a_fit_on_a_googol_of_points():
    lattice, rng = Lattice((10**10,) * 10), np.random.default_rng(2)
    points = rng.integers(10**10, size=(12, 10))
    prior, _ = fit_first_order(
        lattice, StandardisedMeans.of(points, rng.normal(7, 1, 12), np.ones(12)), "zero"
    )
    assert prior.mean == pytest.approx(7, abs=1)


def test_moments_recover_theta_from_a_drawn_field():
    domain, rng = Domain((300, 250)), np.random.default_rng(3)
    spectrum = covariance_spectrum(Prior(0, 1, (0.3, 0.15)), domain.lattice)
    coefficients = rng.standard_normal(spectrum.shape) * np.sqrt(spectrum)
    field = dstn(coefficients, type=1, norm="ortho").ravel()
    points = np.array(cross_design(domain, 9 * 2000, None, rng))
    means = field[domain.lattice.indices(points)] + rng.normal(0, 0.5, len(points))
    theta = moment_theta(
        domain.lattice, StandardisedMeans.of(points, means, np.full(len(points), 0.25))
    )
    np.testing.assert_allclose(theta, (0.3, 0.15), atol=0.04)


def test_moments_keep_theta_proper_on_a_plane():
    domain = Domain((40, 30))
    points = np.array(cross_design(domain, None, None, np.random.default_rng(4)))
    sample = StandardisedMeans.of(points, points @ [3.0, 1.0], np.full(len(points), 0.01))
    theta = moment_theta(domain.lattice, sample)
    assert theta.min() >= 0
    assert 0.499 < theta.sum() < 0.5


def observed(*batches):
    observations = Observations(1)
    for place, outputs in enumerate(batches):
        observations.add((place,), outputs)
    return observations


def test_running_statistics_keep_their_digits_far_from_zero():
    outputs = 1e9 + np.random.default_rng(5).normal(size=50)
    observations = observed(outputs[:20].tolist())
    observations.add((0,), outputs[20:].tolist())
    count, mean, squares = observations.statistics(0)
    assert (count, mean) == (50, pytest.approx(outputs.mean(), abs=1e-6))
    assert squares / 49 == pytest.approx(np.var(outputs - 1e9, ddof=1), rel=1e-6)


def test_only_a_suspect_variance_is_mixed_with_the_typical():
    observations = observed([0, 2], [0, 4], [0, 6], [5, 5], [7])
    noise = assess_noise(observations, None)
    assert noise.typical == 8
    np.testing.assert_allclose(noise.table(observations)[1], [1, 4, 9, 3, 8])


def test_a_penalty_counts_as_merely_worse():
    observations = observed(*([k, k + 1] for k in range(8)), [1e30, 1e30])
    values, _ = assess_noise(observations, None).table(observations)
    np.testing.assert_allclose(values, [*np.arange(8) + 0.5, 11])
