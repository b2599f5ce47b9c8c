"""`confirm`: fresh replications of a short list, after any search."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import gmrf
from gmrf.study import opening
from tests.searching import assert_same_history

BOX = [(0, 9), (0, 9)]
OPTIONS = {"max_replications": 100, "confirm": 60, "guess": (9, 9), "rng": 2}


def bowl(x, rng):
    return ((x[0] - 3) ** 2 + (x[1] - 5) ** 2) / 4 + rng.normal()


def drive(optimizer, searching, confirming):
    """Run a study whose simulator changes at the confirmation. Return the result, and the list."""
    while requests := optimizer.ask():
        fresh = optimizer._study.ledger.confirmation
        short = [tuple(request.x.tolist()) for request in requests]
        for request, x in zip(requests, short, strict=True):
            run = (lambda x, rng: confirming(short.index(x), rng)) if fresh else searching  # noqa: B023
            optimizer.tell(x, [run(x, rng) for rng in request.streams])
    return optimizer.result(), short


@pytest.mark.parametrize("options", [{}, {"crn": True}, {"method": "gmia", "initial_points": 3}])
def test_the_figures_come_from_fresh_streams_alone(options):
    calls = []

    def simulate(x, rng):
        draw = rng.random()
        calls.append((tuple(x), draw, bowl(x, rng) + x[0] * rng.random()))
        return calls[-1][2]

    result = gmrf.minimize(simulate, BOX, **OPTIONS, **options)
    assert (result.nfev, result.nconfirm, result.success) == (100, 60, True)
    assert not {call[1] for call in calls[:40]} & {call[1] for call in calls[40:]}
    assert len({call[1] for call in calls[40:]}) == (15 if "crn" in options else 60)
    rivals = result.rivals
    points = list(zip(rivals["x0"], rivals["x1"], strict=True))
    assert points[0] == tuple(result.x)
    assert (9, 9) in points
    fresh = np.array([[y for x, _, y in calls[40:] if x == point] for point in points])
    assert (result.fun, result.stderr) == pytest.approx((fresh[0].mean(), stats.sem(fresh[0])))
    ends = stats.ttest_rel(fresh[1:], fresh[:1], axis=1).confidence_interval(1 - 0.1 / 6)
    np.testing.assert_allclose([rivals["low"][1:], rivals["high"][1:]], ends)
    assert sum(map(len, result.design.outputs)) <= 40


@pytest.mark.parametrize(("lead", "place"), [(0.5, 0), (3, 2)])
def test_the_answer_gives_way_only_to_a_rival_that_is_clearly_better(lead, place):
    optimizer = gmrf.Optimizer(BOX, **OPTIONS)
    result, short = drive(optimizer, bowl, lambda at, rng: rng.normal() - lead * (at == 2))
    assert tuple(result.x) == short[place]
    assert ("is worse than x" in result.message) == bool(place)


@pytest.mark.parametrize("others", [0, 9])
def test_an_answer_that_breaks_a_limit_is_replaced_or_disowned(others):
    def searching(x, rng):
        return {"cost": float(x[0] + x[1]), "wait": 9 - x[0] - x[1] + rng.normal(), "idle": 1.0}

    def confirming(at, rng):
        return {"cost": float(at), "wait": (others if at else 9) + rng.normal(), "idle": 2.0}

    optimizer = gmrf.Optimizer(BOX, objective="cost", limits={"wait": (None, 3.5)}, **OPTIONS)
    result, short = drive(optimizer, searching, confirming)
    assert (tuple(result.x), result.success) == ((short[0], False) if others else (short[1], True))
    assert "breaks the limit on wait" in result.message
    assert np.isnan(result.gap_bound)
    assert result.outputs["idle"] == (2, 0)
    assert result.rivals["replications"].max() == 30


@pytest.mark.parametrize("crn", [False, True])
def test_a_finished_study_is_confirmed_later_as_if_at_once(tmp_path, crn):
    path, options = tmp_path / "study.db", {"guess": (9, 9), "rng": 2, "crn": crn}
    unbroken = gmrf.minimize(bowl, BOX, max_replications=100, confirm=60, **options)
    gmrf.minimize(bowl, BOX, max_replications=40, checkpoint=path, **options)
    with pytest.raises(ValueError, match="give max_replications=60"):
        gmrf.minimize(bowl, BOX, max_replications=40, confirm=20, checkpoint=path)
    with gmrf.Optimizer(BOX, confirm=60, checkpoint=path) as optimizer:
        request = optimizer.ask()[1]
        optimizer.tell(request.x, [bowl(request.x, rng) for rng in request.streams[:4]])
    with ThreadPoolExecutor(2) as executor:
        later = gmrf.minimize(bowl, BOX, checkpoint=path, executor=executor)
    assert_same_history(later, unbroken)
    for result in (later, opening.reopen(path, read_only=True).result()):
        assert (result.fun, result.message) == (unbroken.fun, unbroken.message)
        np.testing.assert_equal(result.rivals, unbroken.rivals)

    assert gmrf.minimize(bowl, BOX, max_replications=40, checkpoint=path).fun == later.fun
    longer = gmrf.minimize(bowl, BOX, confirm=80, checkpoint=path)
    assert (longer.nfev, longer.nconfirm, longer.nit) == (120, 80, later.nit)
    further = gmrf.minimize(bowl, BOX, max_replications=220, checkpoint=path)
    assert further.nit > later.nit
    assert 76 <= further.nconfirm <= 80


def test_data_alone_can_be_confirmed_and_no_stream_comes_twice():
    def simulate(x, rng):
        draws.append(rng.random())
        return bowl(x, rng)

    draws = []
    result = gmrf.minimize(simulate, BOX, crn=True, **OPTIONS)
    earlier = set(draws)
    again = gmrf.minimize(simulate, BOX, crn=True, initial_points=result.data, confirm=30)
    assert (again.nfev, again.nconfirm, again.nit, again.success) == (130, 30, 0, True)
    assert len(set(draws) - earlier) == 30 / len(again.rivals["mean"])


def test_a_reader_without_the_constraint_sees_the_confirmation(tmp_path):
    path = tmp_path / "study.db"
    result = gmrf.minimize(bowl, BOX, constraint=lambda x: x[0] != 1, checkpoint=path, **OPTIONS)
    np.testing.assert_equal(opening.reopen(path, read_only=True).result().rivals, result.rivals)


@pytest.mark.parametrize(
    "options",
    [
        {"max_seconds": 1e-9},
        {"max_seconds": 0.02, "asynchronous": True, "workers": 3},
        {"max_replications": 60, "asynchronous": True, "workers": 3},
        {"delta": 5, "method": "select", "candidates": [(3, 5), (0, 0)]},
    ],
)
def test_it_follows_every_kind_of_stop(options):
    with ThreadPoolExecutor(3) as executor:
        result = gmrf.minimize(bowl, BOX, confirm=30, rng=0, executor=executor, **options)
    assert result.success
    assert result.nconfirm == result.rivals["replications"].sum() == 30


def test_an_event_that_the_search_saw_keeps_the_intervals_open():
    optimizer = gmrf.Optimizer(BOX, **OPTIONS)
    result, _ = drive(optimizer, lambda x, rng: 5 + 100 * (rng.random() < 0.3), lambda *_: 5.0)
    assert (result.rivals["high"][1:] > 5).all()
    assert result.stderr > 2


def test_a_stored_confirmation_of_a_selection_goes_on(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "samples/checkpoint-3-confirmed.db", tmp_path)
    result = gmrf.minimize(lambda x, rng: x["a"] + rng.normal(), {"a": (0, 99)}, checkpoint=path)
    assert (result.x, result.nfev, result.nconfirm) == ({"a": 3}, 42, 12)
    assert result.fun == pytest.approx(3.143673)
    options = {"candidates": [3, 7, 40], "delta": "10%", "confidence": 0.8, "confirm": 12, "rng": 5}
    unbroken = gmrf.minimize(
        lambda x, rng: x["a"] + rng.normal(), {"a": (0, 99)}, method="select", **options
    )
    np.testing.assert_equal(result.rivals, unbroken.rivals)
