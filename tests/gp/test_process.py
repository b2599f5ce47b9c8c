"""The default search's kernel, posterior and fit, against dense algebra."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from gmrf.gp._stationary import Kernel
from gmrf.gp.cheap_models import CheapModels
from gmrf.gp.fit import MarginalLikelihood
from gmrf.gp.kernel import hyperpriors
from gmrf.gp.means import SampleMeans
from gmrf.gp.noise import DenseNoise, DiagonalNoise
from gmrf.gp.posterior import GaussianProcess
from gmrf.gp.warp import Warp
from tests.dense_search import (
    CENTRE,
    TRANSFORM,
    conditioned,
    kernel,
    prior_of,
    some_field,
    some_points,
)

STRAIGHT = Warp(1e9, 1.0)


def some_readings(rng, points, dense):
    root = rng.normal(size=(len(points), 3)) / 5
    noise = root @ root.T + np.diag(rng.uniform(0.01, 0.1, len(points)))
    values = np.exp(((points - CENTRE) ** 2).sum(axis=1) / 12) + rng.normal(size=len(points)) / 4
    ones = np.ones(len(points))
    return SampleMeans(
        points, ones, values, DenseNoise(noise) if dense else DiagonalNoise(noise.diagonal()), ones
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
    field, points = some_field(rng), some_points(rng, 40)
    means, read = some_readings(rng, points[:25], dense), np.arange(25)
    noise = means.noise.times(np.eye(len(means.values)))
    mean, covariance = conditioned(field, points, read, means.values, noise)
    process = GaussianProcess(field, STRAIGHT, means, CENTRE, TRANSFORM.polynomials)
    found = [
        *process.joint(points),
        *process.moments(points),
        process.fitted,
        process.variances(read),
    ]
    wanted = [mean, covariance, mean, covariance.diagonal(), covariance[0], mean[read]]
    for ours, theirs in zip(found, [*wanted, covariance.diagonal()[read]], strict=True):
        np.testing.assert_allclose(ours, theirs, atol=2e-8)


@pytest.mark.parametrize("dense", [False, True])
def test_the_cost_of_a_fit_is_the_density_and_has_its_gradient(dense):
    rng = np.random.default_rng(2)
    means = some_readings(rng, some_points(rng, 30), dense)
    cheap = CheapModels([lambda x: np.sin(x[0]) + x[1]]).regressors(means.points, TRANSFORM)
    likelihood = MarginalLikelihood(means, TRANSFORM, CENTRE, cheap, -np.inf, 0.5)
    centres, deviations = hyperpriors(TRANSFORM, 1)
    logs = centres + 0.4 * deviations * rng.normal(size=len(centres))
    logs[9] = -1  # a warp that bends
    cost, process = likelihood.at(logs)

    field, (values, slopes) = process.hyperparameters, process.warp.apply(means.values)
    mean, prior = prior_of(field, means.points, cheap(means.points)[:, -1])
    noise = (means.noise.times(np.eye(len(means.values)))) * slopes * slopes[:, None]
    density = multivariate_normal(mean, prior + noise).logpdf(values)
    density += np.log(slopes).sum() - (((logs - centres) / deviations) ** 2).sum() / 2
    assert slopes.min() < slopes.max() / 2
    assert cost == pytest.approx(-density - 15 * np.log(2 * np.pi), abs=1e-5)

    steps = 1e-4 * np.eye(len(logs))
    slopes = [(likelihood.at(logs + h)[0] - likelihood.at(logs - h)[0]) / 2e-4 for h in steps]
    np.testing.assert_allclose(likelihood.derivatives(process)[0], slopes, rtol=1e-3, atol=2e-3)
    assert likelihood.descend(logs, lambda: False)[0] < cost - 1


def test_a_warp_can_be_undone():
    warp, values = Warp(0.3, 0.05, 0.2, 1.7), np.array([-5, 0.3, 0.31, 2, 1e9])
    warped, slopes = warp.apply(values)
    np.testing.assert_allclose(warp.undo(warped), (values, slopes), rtol=1e-12)
