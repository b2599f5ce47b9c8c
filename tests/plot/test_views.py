"""The pictures of the default search, on lattices too large to list."""

from functools import partial

import numpy as np
import pytest

import gmrf
from gmrf import plot
from gmrf.plot._effects import Effects
from gmrf.plot._panels import Panel, arrange
from gmrf.plot._trade_off import draw_curve
from gmrf.report.standings import Standings
from gmrf.study.optimizer import study_of

HUGE = {"a": (0, 10**12), "b": gmrf.Real(1e-3, 10, log=True), "c": gmrf.Choice(["p", "q"])}


def told(bounds, function, count=60, **options):
    optimizer = gmrf.Optimizer(bounds, initial_points=count, delta=1e-9, rng=1, **options)
    for request in optimizer.ask():
        optimizer.tell(request.x, [function(request.x, request.rng) for _ in range(2)])
    return optimizer


@pytest.fixture(scope="module")
def huge():
    def simulate(x, rng):
        bowl = 40 * (x["a"] / 1e12 - 0.3) ** 2 + np.log10(x["b"]) ** 2 / 2
        return -bowl - (x["c"] == "q") + rng.normal(0, 0.05)

    return told(HUGE, simulate, maximize=True)


def test_a_variables_effect_is_the_prediction_about_the_answer(huge):
    result, study = huge.result(), study_of(huge)
    effects = Effects(study, study.space.point(result.x), 0, 3)
    along_a, along_b, along_c = arrange([effects.panels()]).axes
    a, mean = along_a.lines[0].get_data()
    assert a[0] < result.x["a"] < a[-1] < a[0] + 0.7e12
    np.testing.assert_allclose(mean, huge.predict([result.x | {"a": int(v)} for v in a])[0])
    ticks = [float(tick.get_text()) for tick in along_b.get_xticklabels()]
    values = list(map(study.space.axes[1].value, along_b.get_xticks()))
    assert len(ticks) > 1 and ticks == pytest.approx(values)
    assert {line.get_linestyle() for line in along_c.lines} == {"None"}  # choices are not joined


def test_the_variables_that_matter_most_are_drawn(huge):
    effects = Effects(study_of(huge), study_of(huge).space.point(huge.result().x), 0, 2)
    assert [panel.title for panel in effects.panels()] == ["a", "b"] and effects.left_out == 1


def test_a_map_of_a_huge_lattice_is_the_prediction_at_its_corners(huge):
    mean = plot.posterior(huge, axes=["a", "b"]).axes[0].images[0].get_array()
    corners = [huge.result().x | {"a": a, "b": b} for b in (1e-3, 10) for a in (0, 10**12)]
    np.testing.assert_allclose(mean[[0, 0, -1, -1], [0, -1, 0, -1]], huge.predict(corners)[0])


@pytest.mark.parametrize(("side", "ends"), [(1, (None, 4.5)), (-1, (-4.5, None))])
def test_the_trade_off_gives_the_best_mean_for_each_limit(side, ends):
    def simulate(x, rng):
        return {
            "cost": x[0] + 3 * x[1],
            "wait": side * (10 - x[0] + x[1] / 2) + rng.normal(0, 0.01),
        }

    optimizer = told([(1, 9), (0, 1)], simulate, 18, objective="cost", limits={"wait": ends})
    standings = Standings(study_of(optimizer), optimizer.result())
    draw = partial(draw_curve, standings.study, 0, standings.curve(0), [standings.answer])
    steps, dots, star, limit = arrange([[Panel("", draw)]]).axes[0].lines
    wait, cost = dots.get_xydata().T
    np.testing.assert_allclose([side * wait, 10 - cost], [np.round(side * wait)] * 2, atol=0.3)
    assert {3, 4, 5, 6} <= set(np.round(side * wait)) and (np.diff(cost) < 0).all()
    assert (side * (steps.get_xdata() - wait) > 0).all()  # a limit is met only with a margin
    assert limit.get_xdata()[0] == side * 4.5
    np.testing.assert_allclose(star.get_xydata(), [[side * 4, 6]], atol=0.3)
