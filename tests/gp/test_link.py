"""Links, and the posterior's mode under them, against a general-purpose optimiser."""

import numpy as np
import pytest
import scipy.optimize
from scipy.special import expit

from gmrf.data.observations import Observations
from gmrf.gp import mode
from gmrf.gp.link import LOGIT_SCALE, Logit, SoftLog
from gmrf.gp.noise_models import IndependentStreams
from gmrf.gp.posterior import ProcessPrior
from gmrf.gp.sample import Sample
from gmrf.gp.variance import Binomial, Power
from tests.dense_search import CENTRE, PLAIN_UNITS, TRANSFORM, prior_of, some_points, some_prior


@pytest.mark.parametrize(
    ("link", "means"),
    [
        (SoftLog(-1.0, 0.3, 0.05, 0.2, 1.7), [-1e4, -2, -0.5, 0.31, 2, 1e6]),
        (Logit(-2.0, 3.0, 0.4), [-1.99, 0, 2.5]),
    ],
)
def test_a_link_has_its_slope_and_can_be_undone(link, means):
    means = np.array(means)
    (latent, slopes), steps = link.apply(means), 1e-6 * (1 + abs(means))
    np.testing.assert_allclose(link.undo(latent), (means, slopes), rtol=1e-9, atol=1e-12)
    rise = link.apply(means + steps)[0] - link.apply(means - steps)[0]
    np.testing.assert_allclose(slopes, rise / steps / 2, rtol=1e-5)


@pytest.fixture
def to_the_end(monkeypatch):
    monkeypatch.setattr(mode, "TOLERANCE", 1e-9)
    monkeypatch.setattr(mode, "ROUNDS", 200)


def test_the_mode_under_a_logit_is_that_of_the_binomial_posterior(to_the_end):
    rng = np.random.default_rng(0)
    prior, points, observations = some_prior(rng), some_points(rng, 15), Observations(3)
    for point in points.tolist():
        events = rng.random(rng.integers(1, 9)) < point[0] / 12
        observations.add(tuple(point), (events * 1.0).tolist())
    sample = Sample(observations, np.arange(15), TRANSFORM, PLAIN_UNITS)
    at_data = ProcessPrior(prior, points, CENTRE, TRANSFORM.polynomials)
    kinds = Logit(0.0, 1.0, -0.5), Binomial(0.0, 1.0), IndependentStreams()
    ours = mode.Mode(at_data, *kinds, sample).process

    mean, matrix = prior_of(prior, points)
    root, counts = np.linalg.cholesky(matrix), observations.count

    def cost(white):
        odds = LOGIT_SCALE * (mean + root @ white) - 0.5
        return white @ white / 2 + counts @ (np.logaddexp(0, odds) - observations.mean * odds)

    latent = mean + root @ scipy.optimize.minimize(cost, np.zeros(15), tol=1e-10).x
    chances = expit(LOGIT_SCALE * latent - 0.5)
    curvature = np.linalg.inv(matrix) + np.diag(LOGIT_SCALE**2 * counts * chances * (1 - chances))
    np.testing.assert_allclose(ours.fitted, latent, atol=1e-5)
    np.testing.assert_allclose(ours.variances, np.linalg.inv(curvature).diagonal(), rtol=1e-4)


@pytest.mark.parametrize("output", [0.0, 1.0, 400.0])
def test_one_reading_under_a_log_gives_the_mode_of_an_exponential_outputs_posterior(
    output, to_the_end
):
    log, squared = SoftLog(-np.inf, 1e-3, 1e-3, 0.0, 1e-3), Power(1e-3, 1e-3, 2.0)
    mean, variance = log.apply(np.array(2.0))[0].item(), 0.7
    read, noise = mode.reading(log, squared, np.array(output), 1, 1e-6, np.array([mean, variance]))

    def cost(f):
        return (f - np.log(2)) ** 2 / variance / 2 + f + output * np.exp(-f)

    ours = log.undo(np.array(mean + (read - mean) * variance / (variance + noise)))[0]
    assert np.log(ours) == pytest.approx(scipy.optimize.minimize_scalar(cost).x, abs=1e-4)
