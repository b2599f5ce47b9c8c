"""The pictures of the default search, on lattices too large to list."""

import numpy as np
import pytest

import gmrf
from gmrf import plot
from gmrf.plot import _limits, _slices, _views
from gmrf.plot._panels import arrange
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


def test_main_effects_are_those_of_an_additive_function(huge):
    study = study_of(huge)
    best = study.space.point(huge.result().x)
    a, b, c = _views.main_effects(study, best)
    truth = -40 * (a.coordinates / 1e12 - 0.3) ** 2
    np.testing.assert_allclose(a.change, truth - truth[a.coordinates == best[0]], atol=1)
    assert (b.size, c.size) == pytest.approx((4.5, 1), rel=0.2)


def test_a_constraint_that_cuts_off_some_lines_does_not_tilt_an_effect():
    table = np.add.outer([0.0, 100, 200, 300], [1, 2, 4, 8, 16])
    table[np.add.outer(range(4), range(5)) > 3] = np.nan
    effects = _views._column_effects(table)
    np.testing.assert_allclose(effects - effects[0], [0, 1, 3, 7, np.nan], atol=1e-9)


def test_the_close_up_is_the_prediction_about_the_answer(huge):
    result = huge.result()
    _, along_a, along_b, _ = arrange([_slices.Slices(study_of(huge), result).close_up()]).axes[:4]
    a, mean = along_a.lines[0].get_data()
    assert a[0] < result.x["a"] < a[-1] < a[0] + 0.7e12
    np.testing.assert_allclose(mean, huge.predict([result.x | {"a": int(v)} for v in a])[0])
    axis = study_of(huge).space.axes[1]
    ticks = [float(tick.get_text()) for tick in along_b.get_xticklabels()]
    assert len(ticks) > 1 and ticks == pytest.approx(list(map(axis.value, along_b.get_xticks())))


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
    (axes,) = arrange([_limits.trade_offs(study_of(optimizer), optimizer.result())]).axes
    frontier, limit, star = axes.lines
    wait, cost = frontier.get_xydata()[:9].T
    np.testing.assert_allclose([side * wait, cost], [range(1, 10), range(9, 0, -1)], atol=0.3)
    assert limit.get_xdata()[0] == side * 4.5
    np.testing.assert_allclose(star.get_xydata(), [[side * 4, 6]], atol=0.3)
