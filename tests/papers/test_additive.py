"""DASSO's additive model against dense algebra, and the readings that the unlisted rules share."""

import numpy as np

from gmrf.data.observations import Observations
from gmrf.papers.additive import against_first, fit_additive
from gmrf.papers.prior.likelihood import StandardisedMeans
from gmrf.papers.readings import Readings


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
    sample = StandardisedMeans.of(
        cells, np.sin(cells[:, 0]) + rng.normal(0, 0.05, 60), np.full(60, 0.0025)
    )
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
