"""The models of the unlisted searches, against dense algebra."""

import numpy as np
import pytest
from gmrf.search.large.process import VAGUE, Process
from gmrf.search.large.stationary import Scaling, Stationary, StationaryLikelihood, symmetric
from scipy.optimize import approx_fprime

from gmrf.model._stationary import Kernel
from gmrf.model.likelihood import Sample
from gmrf.model.observations import Observations
from gmrf.papers.additive import against_first, fit_additive
from gmrf.papers.readings import Readings


def dense_kernel(parameters, a, b):
    smooth, rough, additive, linear, quadratic, squares, far, near, along = parameters
    u = a[:, None] - b
    r = np.sqrt((u**2).sum(axis=2) + 1e-12)
    return (
        smooth * (1 + far * r + (far * r) ** 2 / 3) * np.exp(-far * r)
        + rough * np.exp(-near * r)
        + additive * (1 / (1 + (along * u) ** 2)).sum(axis=2)
        + linear * a @ b.T
        + quadratic * (a @ b.T) ** 2
        + squares * a**2 @ (b**2).T
    )


def example(size=31):
    rng = np.random.default_rng(0)
    points = np.unique(rng.integers(0, [9, 4, 30, 7], (size, 4)), axis=0)
    values, variances = rng.random(len(points)) ** 3, rng.uniform(1e-4, 1e-3, len(points))
    readings = Readings(points, np.ones(len(points), int), values, variances, 0.0, 1.0)
    steps = np.array([0.1, 0.2, 0.03, 0.1])
    likelihood = StationaryLikelihood(readings, points - points[5], cheap(points), steps)
    logs = likelihood.table[:, 0] + rng.normal(0, 0.3, len(likelihood.table))
    return readings, likelihood, Stationary(logs, steps)


def cheap(points):
    return np.sin(points.sum(axis=1, keepdims=True))


@pytest.mark.parametrize("rate", [0.01, 1.0, 5000.0])
def test_the_kernel_is_its_formula(rate):
    rng = np.random.default_rng(1)
    points, others = rng.normal(size=(23, 5)), rng.normal(size=(9, 5)) * (rng.random((9, 5)) < 0.5)
    parameters = rng.uniform(0.5, 2, 9) * np.repeat([1, rate], [6, 3])
    kernel = Kernel(parameters, points)
    expected = dense_kernel(parameters, others, points)
    np.testing.assert_allclose(kernel.cross(others), expected, atol=1e-12)
    expected = dense_kernel(parameters, points, points)
    np.testing.assert_allclose(symmetric(kernel.lower()), expected, atol=1e-8 * max(rate, 1))
    assert kernel.cross(others[:0]).shape == (0, 23)
    with pytest.raises(ValueError, match="axes"):
        kernel.cross(others[:, :4])


def test_the_likelihood_has_its_own_gradient():
    _, likelihood, prior = example()
    numeric = approx_fprime(prior.logs, lambda logs: likelihood(logs)[0], 1e-5)
    np.testing.assert_allclose(likelihood(prior.logs)[1], numeric, rtol=1e-3, atol=1e-2)


def test_the_posterior_is_the_dense_one():
    readings, _, prior = example()
    centre, size = readings.coordinates[5], len(readings.values)
    process = Process(prior, readings, centre, cheap)
    others = np.vstack([readings.coordinates[2], centre + np.eye(4, dtype=int), [8, 0, 29, 3]])
    points = np.vstack([readings.coordinates, others])
    places, trend = prior.places(points - centre), cheap(points) * np.exp(prior.log_spreads)
    full = dense_kernel(prior.parameters(), places, places) + VAGUE + trend @ trend.T
    values, slopes = process.scaling.apply(readings.values)
    gain = full[:, :size] @ np.linalg.inv(
        full[:size, :size] + np.diag(readings.variances * slopes**2)
    )
    mean, covariance = gain @ values, (full - gain @ full[:size])[size:, size:]

    np.testing.assert_allclose(process.fitted, mean[:size], atol=1e-7)
    np.testing.assert_allclose(process.mean(others), mean[size:], atol=1e-7)
    np.testing.assert_allclose(process.joint(others)[1], covariance, atol=1e-7)
    change, variance = process.against_first(others)
    np.testing.assert_allclose(change, mean[size:] - mean[size], atol=1e-7)
    expected = covariance.diagonal() + covariance[0, 0] - 2 * covariance[0]
    np.testing.assert_allclose(variance, expected, atol=1e-6)


def test_the_warp_is_undone_and_leaves_the_best_values_straight():
    readings = example()[0]
    warp = Scaling.of(readings, -2.0)
    warped, slopes = warp.apply(readings.values)
    values, same_slopes = warp.undo(warped)
    np.testing.assert_allclose(values, readings.values, atol=1e-12)
    np.testing.assert_allclose(slopes, same_slopes)
    ordered = slopes[np.argsort(readings.values)]
    assert ordered[0] == ordered[2] > 3 * ordered[-1]


def test_variances_from_pairs_of_outputs_follow_noise_that_grows_with_the_mean():
    rng, observations = np.random.default_rng(0), Observations(1)
    means = np.geomspace(1, 1000, 400)
    for place, mean in enumerate(means):
        observations.add((place,), rng.normal(mean, mean / 20, 2).tolist())
    readings = Readings.of(observations)
    ratios = readings.unit * np.sqrt(2 * readings.variances) / (means / 20)
    assert 0.5 < np.quantile(ratios[200:], 0.05) < np.quantile(ratios[200:], 0.95) < 2
    np.testing.assert_allclose(
        readings.origin + readings.unit * readings.values, observations.mean, atol=0.02
    )


def test_additive_components_are_the_dense_ones_and_the_fit_finds_the_idle_one():
    rng, side = np.random.default_rng(0), 6
    field = np.exp(-np.abs(np.subtract.outer(np.arange(side), np.arange(side))) / 2)
    cells = rng.integers(side, size=(60, 2))
    sample = Sample.of(cells, np.sin(cells[:, 0]) + rng.normal(0, 0.05, 60), np.full(60, 0.0025))
    blocks = [field[np.ix_(at, at)] for at in cells.T]
    variances = fit_additive(blocks, sample)
    assert variances[0] > 30 * variances[1:].max()

    total = variances[0] * blocks[0] + variances[1] * blocks[1] + 1
    total += np.diag(sample.variances + variances[2])
    crosses = [field[at] for at in cells.T]
    parts = against_first(crosses, [field.diagonal()] * 2, cells.T, variances, sample)
    for k, (delta, spread) in enumerate(parts):
        cross, contrasts = variances[k] * crosses[k], np.eye(side)[cells[0, k]] - np.eye(side)
        gain = np.linalg.solve(total, cross).T
        covariance = variances[k] * field - gain @ cross
        np.testing.assert_allclose(delta, contrasts @ gain @ sample.values, atol=1e-7)
        np.testing.assert_allclose(spread, np.diag(contrasts @ covariance @ contrasts.T), atol=1e-7)
