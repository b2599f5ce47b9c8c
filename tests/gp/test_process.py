"""The default search's kernel, posterior and fit, against dense algebra."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from gmrf.gp._stationary import Kernel
from gmrf.gp.cheap_models import CheapModels
from gmrf.gp.kernel import hyperpriors
from gmrf.gp.likelihood import MarginalLikelihood
from gmrf.gp.link import soft_logs
from gmrf.gp.noise import DenseNoise, DiagonalNoise
from gmrf.gp.sample import SampleMeans
from tests.dense_search import (
    CENTRE,
    TRANSFORM,
    conditioned,
    kernel,
    prior_of,
    process_of,
    some_points,
    some_prior,
)


def some_readings(rng, points, dense):
    root = rng.normal(size=(len(points), 3)) / 5
    noise = root @ root.T + np.diag(rng.uniform(0.01, 0.1, len(points)))
    values = np.exp(((points - CENTRE) ** 2).sum(axis=1) / 12) + rng.normal(size=len(points)) / 4
    ones = np.ones(len(points))
    return SampleMeans(
        points, values, DenseNoise(noise) if dense else DiagonalNoise(noise.diagonal()), ones
    )


@pytest.mark.parametrize("axes", [1, 3, 20])
def test_the_kernel_is_its_formula(axes):
    rng = np.random.default_rng(axes)
    parameters, a, b = rng.uniform(0.2, 2, 9), *rng.normal(size=(2, 13, axes))
    a[rng.random(a.shape) < 0.4] = 0
    ours = Kernel(parameters, b)
    np.testing.assert_allclose(ours.cross(a), kernel(parameters, a, b), rtol=1e-11, atol=1e-11)
    np.testing.assert_allclose(ours.matrix(), kernel(parameters, b, b), rtol=1e-8)
    np.testing.assert_allclose(ours.diagonal(), kernel(parameters, b, b).diagonal(), rtol=1e-11)


def test_the_values_of_a_choice_are_all_equally_far_apart():
    offsets = TRANSFORM.offsets(np.array([[2, 5, value] for value in range(4)]), CENTRE)
    apart = np.linalg.norm(offsets[:, None] - offsets, axis=2)
    np.testing.assert_allclose(apart, 0.25 * (1 - np.eye(4)), atol=1e-15)


@pytest.mark.parametrize("dense", [False, True])
def test_the_posterior_is_the_conditional_normal(dense):
    rng = np.random.default_rng(1)
    prior, points = some_prior(rng), some_points(rng, 40)
    means, read = some_readings(rng, points[:25], dense), np.arange(25)
    noise = means.noise.times(np.eye(len(means.values)))
    mean, covariance = conditioned(prior, points, read, means.values, noise)
    process = process_of(prior, means)
    found = [
        *process.joint(points),
        *process.moments(points),
        process.fitted,
        process.variances,
    ]
    wanted = [mean, covariance, mean, covariance.diagonal(), covariance[0], mean[read]]
    for ours, theirs in zip(found, [*wanted, covariance.diagonal()[read]], strict=True):
        np.testing.assert_allclose(ours, theirs, atol=2e-8)


@pytest.mark.parametrize("dense", [False, True])
def test_the_cost_of_a_fit_is_the_density_and_has_its_gradient(dense):
    rng = np.random.default_rng(2)
    means = some_readings(rng, some_points(rng, 30), dense)
    cheap = CheapModels([lambda x: np.sin(x[0]) + x[1]]).regressors(means.points, TRANSFORM)
    links, tangents = soft_logs(means.values, means.noise.variances, None, 0.0), means.values * 0.9
    likelihood = MarginalLikelihood(means, tangents, links, some_prior(rng), CENTRE, cheap)
    centres, deviations = hyperpriors(TRANSFORM, 1)
    vector = centres + 0.4 * deviations * rng.normal(size=len(centres))
    vector[9] = -3  # a link that bends
    cost, process = likelihood.at(vector)

    prior, (values, slopes) = process.prior.hyperparameters, links(-3).apply(tangents)
    values += (means.values - tangents) * slopes
    mean, matrix = prior_of(prior, means.points, cheap(means.points)[:, -1])
    noise = (means.noise.times(np.eye(len(means.values)))) * slopes * slopes[:, None]
    density = multivariate_normal(mean, matrix + noise).logpdf(values)
    density += np.log(slopes).sum() - (((vector - centres) / deviations) ** 2).sum() / 2
    assert slopes.min() < slopes.max() / 2
    assert cost == pytest.approx(-density - 15 * np.log(2 * np.pi), abs=1e-5)

    steps = 1e-4 * np.eye(len(vector))
    slopes = [(likelihood.at(vector + h)[0] - likelihood.at(vector - h)[0]) / 2e-4 for h in steps]
    np.testing.assert_allclose(likelihood.derivatives(process)[0], slopes, rtol=1e-3, atol=2e-3)
    assert likelihood.descend(vector, lambda: False)[0] < cost - 1


def test_each_reading_is_predicted_from_the_others():
    rng = np.random.default_rng(3)
    prior, points = some_prior(rng), some_points(rng, 12)
    means = some_readings(rng, points, dense=False)
    errors, deviations = process_of(prior, means).left_out()
    for row in range(12):
        others = np.delete(np.arange(12), row)
        noise = np.diag(means.noise.variances[others])
        mean, covariance = conditioned(prior, points, others, means.values[others], noise)
        assert errors[row] == pytest.approx(means.values[row] - mean[row], abs=1e-7)
        assert deviations[row] ** 2 == pytest.approx(
            covariance[row, row] + means.noise.variances[row]
        )
