"""The noise model of common numbers, against least squares over every single replication."""

import numpy as np
import pytest

from gmrf.data.observations import Observations
from gmrf.gp import stream_covariance
from gmrf.gp.sample import Sample
from gmrf.gp.streams import StreamTable
from gmrf.search.sampling.common import ladder, rung
from tests.dense_search import (
    CENTRE,
    PLAIN_UNITS,
    TRANSFORM,
    conditioned,
    process_of,
    ragged_streams,
    some_points,
    some_prior,
)


def some_covariance(rng):
    means, deviations = stream_covariance.hyperpriors(TRANSFORM)
    return stream_covariance.StreamCovariance(
        means + 0.4 * deviations * rng.normal(size=len(means)), 1.0, TRANSFORM
    )


def common_of(observations, variance=1.0):
    rows = np.arange(len(observations))
    spread = (
        variance * np.where(rows == 3, 100, 1) if variance < 1 else np.full(len(rows), variance)
    )
    return StreamTable(Sample(observations, rows, TRANSFORM, PLAIN_UNITS), spread, variance)


@pytest.mark.parametrize("seed", range(5))
def test_the_posterior_is_that_of_all_single_replications(seed):
    rng = np.random.default_rng(seed)
    prior, shared, points = some_prior(rng), some_covariance(rng), some_points(rng, 30)
    observations, (at, streams, outputs) = ragged_streams(rng, points[:18])
    common = common_of(observations, 0.3)
    one_stream = shared.matrix(points[:18]) * common.deviations * common.deviations[:, None]
    noise = one_stream[np.ix_(at, at)] * (streams == streams[:, None])
    alone = np.flatnonzero(streams >= 1000)
    noise[alone, alone] = common._spread[at[alone]]
    wanted = conditioned(prior, points, at, outputs, noise)
    for ours, theirs in zip(
        process_of(prior, common.read(shared)).joint(points), wanted, strict=True
    ):
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-6)


def test_visits_foretell_the_posterior_that_their_outputs_give():
    rng = np.random.default_rng(5)
    prior, shared, points = some_prior(rng), some_covariance(rng), some_points(rng, 12)
    table = rng.normal(size=(12, 16))
    held = np.array([16, 12, 8, 8, 4, 4, 2, 2, 0, 0, 0, 0])
    heights = np.array([16, 16, 12, 16, 8, 16, 4, 8, 2, 4, 12, 16])
    observations = Observations(3)
    for point, row, count in zip(points.tolist(), table, held, strict=True):
        observations.add(tuple(point), row[:count].tolist(), paired=True)
    common, spans = common_of(observations), np.array([held, heights])[:, 1:]
    process, visits = (
        process_of(prior, common.read(shared)),
        common.visits(shared, points[1:], np.ones(11), spans),
    )
    mean, covariance = process.joint(points[1:], visits.weights)
    noise = visits.covariance + np.diag(shared.white / (spans[1] - spans[0]))
    values = [row[start:end].mean() for row, start, end in zip(table[1:], *spans, strict=True)]
    values = values - visits.told + visits.weights @ process.fitted
    gain = np.linalg.solve(covariance[11:, 11:] + noise, covariance[11:, :11]).T
    ours = (
        mean[:11] + gain @ (values - mean[11:]),
        covariance[:11, :11] - gain @ covariance[11:, :11],
    )

    # What is read is every earlier output, and each visit's mean.
    at, streams = np.nonzero(np.arange(16) < heights[:, None])
    owner = np.where(streams < held[at], 12 + np.arange(len(at)), at)
    sums = owner == np.unique(owner)[:, None]
    sums = sums / sums.sum(axis=1, keepdims=True)
    noise = sums @ (shared.matrix(points)[np.ix_(at, at)] * (streams == streams[:, None])) @ sums.T
    mean, covariance = conditioned(
        prior, points, at[sums.argmax(axis=1)], sums @ table[at, streams], noise
    )
    assert (common.deviations == 1).all()
    np.testing.assert_allclose(ours[0], mean[1:], atol=1e-6)
    np.testing.assert_allclose(ours[1], covariance[1:, 1:], atol=1e-6)


def test_the_cost_of_a_covariance_is_the_restricted_likelihood_and_has_its_gradient():
    rng = np.random.default_rng(6)
    points, counts = some_points(rng, 7), np.array([12, 8, 8, 5, 4, 2, 2])
    table = np.where(np.arange(12) < counts[:, None], rng.normal(size=(7, 12)), np.nan)
    at, streams = np.nonzero(np.isfinite(table))

    def restricted(logs):
        noise = stream_covariance.StreamCovariance(logs, 1.0, TRANSFORM).matrix(points)[
            np.ix_(at, at)
        ]
        inverse, design = np.linalg.inv(noise * (streams == streams[:, None])), np.eye(7)[at]
        precision, y = design.T @ inverse @ design, table[at, streams]
        left = y - design @ np.linalg.solve(precision, design.T @ inverse @ y)
        logdets = np.linalg.slogdet(precision)[1] - np.linalg.slogdet(inverse)[1]
        return (left @ inverse @ left + logdets - np.log(counts).sum()) / 2

    shared = some_covariance(rng)
    cost, gradient = shared.cost(points, table)
    steps = 1e-4 * np.eye(len(gradient))
    slopes = [(restricted(shared.vector + h) - restricted(shared.vector - h)) / 2e-4 for h in steps]
    assert cost == pytest.approx(restricted(shared.vector), rel=1e-10)
    np.testing.assert_allclose(gradient, slopes, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize(
    ("offset", "low", "high"), [(0.0, -0.1, 0.15), (1.0, 0.4, 0.65), (30.0, 0.98, 1)]
)
def test_a_fit_finds_how_much_of_the_noise_is_shared(offset, low, high):
    rng = np.random.default_rng(7)
    points, observations, common = (
        some_points(rng, 30),
        Observations(3),
        offset * rng.normal(size=48),
    )
    for point in points.tolist():
        observations.add(tuple(point), (common + rng.normal(size=48)).tolist(), paired=True)
    matrix = common_of(observations, 1 + offset**2).fit(CENTRE, None).matrix(points)
    assert low < np.median(matrix / matrix[0, 0]) < high


def test_a_count_off_the_ladder_is_taken_to_the_next_rung():
    assert ladder(60, None).tolist() == [0, 2, 4, 8, 12, 16, 24, 32, 48, 64]
    assert ladder(9, (5, 3)).tolist() == [0, 5, 8, 11]
    assert [count + rung(count, None) for count in (1, 3, 5, 17, 47)] == [2, 4, 8, 24, 48]
    assert [count + rung(count, (5, 3)) for count in (2, 6)] == [5, 8]
