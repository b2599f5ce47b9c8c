"""The variances that the default search gives its means."""

import numpy as np
import pytest

from gmrf.data.observations import Observations
from gmrf.gp.cheap_models import CheapModels
from gmrf.gp.fits import FromOutputs, Occasion
from gmrf.gp.inputs import InputTransform
from gmrf.gp.noise_models import IndependentStreams
from gmrf.space.lattice import Lattice

LINE = np.arange(24)
MEANS = 1.4**LINE


def deviations(outputs):
    """Return the deviation of one output that the model takes at each point of a line."""
    observations, rows = Observations(1), np.arange(len(outputs))
    for x, some in enumerate(outputs):
        observations.add((x,), list(map(float, some)))
    transform, centre, fit = InputTransform(Lattice((len(rows),))), np.zeros(1, np.int64), None
    fitter = FromOutputs(transform, IndependentStreams(), CheapModels(()), lambda *_: None)
    for turn in range(2):
        fit = fitter.fit(observations, fit, Occasion(rows, centre, rows, turn, lambda: False))
    return np.sqrt(fit.model(observations, rows, centre).mode.spread) * fit.scaling.unit


def queue(seed):
    return MEANS[:, None] * np.random.default_rng(seed).gamma(9, 1 / 9, (len(LINE), 2))


@pytest.mark.parametrize("seed", range(5))
def test_loud_poor_points_do_not_drown_the_quiet_best_ones(seed):
    ratios = deviations(queue(seed)) / (MEANS / 3)
    assert 1 / 3 < np.median(ratios[:6]) < 3
    assert 1 / 3 < np.median(ratios[-6:]) < 3


def test_one_lucky_output_among_poor_points_is_not_taken_for_quiet():
    outputs = list(queue(0))
    outputs[20] = [1.0]
    assert deviations(outputs)[20] > MEANS[20] / 3 / 10


@pytest.mark.parametrize("draw", [lambda u: -np.log(u), lambda u: u < 0.7], ids=["skewed", "0/1"])
def test_noise_on_a_level_surface_seldom_makes_the_lucky_seem_quiet(draw):
    ratios = []
    for outputs in draw(np.random.default_rng(0).random((12, len(LINE), 2))):
        found = deviations(outputs)
        ratios.append(found[outputs.mean(axis=1).argmin()] / np.median(found))
    assert np.quantile(ratios, 0.25) > 0.5


def test_single_outputs_show_the_noise_when_the_one_repeat_nearly_tied():
    outputs = [[y] for y in np.random.default_rng(0).normal(np.arange(60) / 3 - 10)]
    outputs[30] = [0.0, 0.05]
    assert 0.6 < np.median(deviations(outputs)) < 1.5


def test_a_noisy_half_does_not_drown_the_quiet_one():
    sizes = np.where(np.arange(120) < 60, 1, 20)
    found = deviations(sizes[:, None] * np.random.default_rng(0).normal(size=(120, 3)))
    assert np.median(found[:45]) < 4 < 12 < np.median(found[75:])
