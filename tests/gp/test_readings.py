"""The variances that the default search gives its means."""

import numpy as np
import pytest

from gmrf.data.observations import Observations
from gmrf.gp.inputs import InputTransform
from gmrf.gp.means import read
from gmrf.space.lattice import Lattice
from tests.dense_search import PLAIN_UNITS

LINE = np.arange(24)
MEANS = 1.4**LINE


def deviations(outputs):
    """Return the deviation of one output that the model takes at each point of a line."""
    observations = Observations(1)
    for x, some in enumerate(outputs):
        observations.add((x,), list(map(float, some)))
    rows = np.arange(len(outputs))
    return np.sqrt(
        read(observations, rows, InputTransform(Lattice((len(rows),))), PLAIN_UNITS).spread
    )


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
    for outputs in draw(np.random.default_rng(0).random((40, len(LINE), 2))):
        found = deviations(outputs)
        ratios.append(found[outputs.mean(axis=1).argmin()] / np.median(found))
    assert np.quantile(ratios, 0.25) > 0.5
