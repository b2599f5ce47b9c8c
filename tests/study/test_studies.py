"""Guesses, tables, summaries, and starting again from what a study has found."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint

import gmrf
from gmrf.study.optimizer import study_of
from tests.searching import BOX, bowl

LINE = {"staff": (1, 9), "rate": gmrf.Real(0, 2), "rule": gmrf.Choice(["fifo", "edd", "spt"])}


def line(x, rng):
    cost = (x["staff"] - 4) ** 2 + x["rate"] + (x["rule"] != "edd") + rng.normal()
    return {"cost": cost, "mean": x["rate"], "staff": x["staff"]}


@pytest.fixture(scope="module")
def first():
    return gmrf.minimize(bowl, BOX, max_replications=80, rng=1)


@pytest.mark.parametrize("method", ["auto", "sgmia"])
@pytest.mark.parametrize(
    "guess", [[[2, 3]], [2, 3], np.array([2, 3]), pd.Series({"x1": 3, "x0": 2})]
)
def test_a_guess_comes_first_beside_the_design(method, guess):
    plain, guessed = (
        [r.x.tolist() for r in gmrf.Optimizer(BOX, method=method, delta=1, rng=4, guess=g).ask()]
        for g in (None, guess)
    )
    assert guessed == [[2, 3]] + [x for x in plain if x != [2, 3]]


def test_a_guess_is_tried_beside_data_and_is_kept(first, tmp_path):
    options = {"max_replications": 99, "checkpoint": tmp_path / "study.db"}
    with gmrf.Optimizer(BOX, initial_points=first.data, guess=[[2, 3], [4, 4]], **options) as one:
        assert [request.x.tolist() for request in one.ask()] == [[2, 3], [4, 4]]
    with gmrf.Optimizer(BOX, **options) as again:
        assert study_of(again).plan.guess == study_of(one).plan.guess
    with pytest.raises(ValueError, match="differs in guess"):
        gmrf.Optimizer(BOX, guess=[5, 5], **options)


def test_a_bad_guess_is_refused():
    with pytest.raises(ValueError, match="in guess, 99 is not a value"):
        gmrf.Optimizer(BOX, delta=1, guess=[[99, 3]])
    with pytest.raises(ValueError, match="not feasible"):
        gmrf.Optimizer(BOX, delta=1, guess=[[2, 3]], constraint=lambda x: x[0] > 2)


def test_args_follow_the_simulators_own():
    def scaled(x, n, rng, scale, shift):
        return np.full(n, scale * x[0] + shift)

    result = gmrf.minimize(scaled, [(1, 1)], args=(2, 5), vectorized=True, max_replications=1)
    assert result.data.outputs[0].tolist() == [7.0]
    with pytest.raises(TypeError, match="1 values of args"):
        gmrf.minimize(scaled, BOX, args=(2,), vectorized=True, delta=1)


def test_tables_have_flat_columns_of_the_right_types():
    result = gmrf.minimize(line, LINE, objective="cost", max_replications=40, rng=1)
    result = pickle.loads(pickle.dumps(result))
    batches, rows = pd.DataFrame(result.table()), pd.DataFrame(result.data.table())
    assert list(rows) == ["staff", "rate", "rule", "cost", "mean", "gmrf_staff"]
    assert (len(rows), batches["replications"].sum()) == (40, 40)
    assert rows["mean"].tolist() == rows["rate"].tolist()
    assert batches["gmrf_mean"].tolist() == pytest.approx(batches["rate"].tolist())
    assert batches["cost"].tolist() == pytest.approx(batches["mean"].tolist())
    assert batches["cost"] @ batches["replications"] == pytest.approx(rows["cost"].sum())
    for column in (rows["staff"], batches["staff"], batches["best_staff"]):
        assert column.dtype == np.int64
    assert batches["rate"].dtype == float


def test_tables_of_nothing_are_empty():
    result = gmrf.Optimizer(LINE, objective="cost", delta=1).result()
    assert pd.DataFrame(result.table()).empty
    assert list(pd.DataFrame(result.data.table())) == ["staff", "rate", "rule", "cost"]


@pytest.mark.parametrize("method", ["auto", "sgmia"])
def test_a_summary_counts_as_a_sample_with_that_mean_and_error(method):
    samples = {x: np.random.default_rng(x).normal((x - 5) ** 2 / 9, 1, 12) for x in range(1, 10)}
    told, summed = (gmrf.Optimizer([(1, 9)], method=method, delta=1e-3, rng=1) for _ in range(2))
    for x, ys in samples.items():
        told.tell([x], ys)
        summed.tell_summary([x], ys.mean(), ys.std(ddof=1) / math.sqrt(12), 12)
    points = [[x] for x in samples]
    assert np.array(summed.predict(points)) == pytest.approx(np.array(told.predict(points)), 1e-3)
    assert summed.result().nfev == 108


def test_summaries_with_names_and_bad_ones():
    optimizer = gmrf.Optimizer(BOX, objective="cost", crn=True, delta=1)
    optimizer.tell_summary([2, 3], {"cost": 5, "wait": 2}, {"cost": 0, "wait": 0.25}, 7)
    assert study_of(optimizer).samples((1, 2))["wait"] == pytest.approx((2, 0.25))
    for mean, stderr, count, said in [
        (5, 1, 7, "dict with 'cost'"),
        ({"cost": 5}, {"cost": -1}, 7, "from 0 up"),
        ({"cost": math.nan}, {"cost": 1}, 7, "finite mean"),
        ({"cost": 5}, {"cost": 1}, 1, "at least 2"),
        ({"cost": 5}, {"cost": 1}, 10**9, "batches"),
    ]:
        with pytest.raises(ValueError, match=said):
            optimizer.tell_summary([2, 3], mean, stderr, count)
    with pytest.raises(ValueError, match="output of each replication"):
        optimizer.tell_summary(optimizer.ask()[0].x, {"cost": 5}, {"cost": 1}, 4)
    assert optimizer.result().nfev == 7


def test_an_edited_export_has_the_posterior_of_those_data_told_from_the_start(first):
    frame = pd.DataFrame(first.data.table()).drop(index=[3, 40])
    wider = [(low - 4, high + 4) for low, high in BOX]
    options = {"max_replications": 200, "rng": 2}
    edited = gmrf.Design(frame[["x0", "x1"]], frame["y"])
    retold = gmrf.Optimizer(wider, initial_points=edited, **options)
    direct = gmrf.Optimizer(wider, initial_points=0, **options)
    for row in frame.itertuples():
        direct.tell(row, row.y)
    assert retold.result().nfev == 78
    assert retold.posterior().mean.tolist() == direct.posterior().mean.tolist()
    assert retold.posterior().variance.tolist() == direct.posterior().variance.tolist()


def test_points_that_the_new_space_cannot_hold_are_counted(first):
    frame = pd.DataFrame(first.data.table())
    lost = frame[(frame.x0 > 8) | (frame.x0 + frame.x1 > 15)]
    points = len(lost.groupby(["x0", "x1"]))
    said = f"{points} of the {len(first.data)} points .* their {len(lost)} replications"
    options = {"initial_points": first.data, "max_replications": 200}
    with pytest.warns(UserWarning, match=said):
        narrow = gmrf.Optimizer(
            [(1, 8), BOX[1]], constraint=LinearConstraint([1, 1], ub=15), **options
        )
    assert narrow.result().nfev == 80 - len(lost)
    with pytest.warns(UserWarning, match="their 80 replications"):
        elsewhere = gmrf.Optimizer([(100, 120)] * 2, **options)
    assert len(elsewhere.ask()) > 4  # a design
    with pytest.raises(ValueError, match="3 values"):
        gmrf.Optimizer([(1, 9)] * 3, **options)


@pytest.mark.parametrize("method", ["gmia", "rgmia", "dasso"])
def test_data_start_another_method(first, method):
    result = gmrf.minimize(bowl, BOX, method=method, initial_points=first.data, max_iterations=3)
    assert (result.design.outputs[0] == first.data.outputs[0]).all()
    assert result.nit == 3


def test_a_simulator_that_mostly_fails_is_not_given_up():
    def flaky(x, rng, calls=iter(range(1000))):  # noqa: B008
        return bowl(x, rng) if next(calls) >= 45 else math.nan

    result = gmrf.minimize(flaky, BOX, on_error="skip", max_replications=70, rng=1)
    assert (result.nfail, result.success) == (45, True)


def test_a_new_limit_says_how_many_replications_lack_its_output():
    first = gmrf.Optimizer([(1, 9)], objective="cost", delta=1)
    first.tell_summary([1], {"cost": 5}, {"cost": 1}, 20)
    first.tell([2], {"cost": [1, 2, 3, 4], "wait": [1, np.nan, np.nan, 2]})
    first.tell_failure([3])
    options = {"objective": "cost", "limits": {"wait": (None, 3)}, "delta": 1}
    with pytest.warns(UserWarning) as caught:
        result = gmrf.Optimizer([(1, 9)], initial_points=first.result().data, **options).result()
    assert [str(each.message) for each in caught] == [
        "20 of the 25 earlier replications have no 'wait', and are left out, being in summaries",
        "2 of the 25 earlier replications have no 'wait', and count as failed",
    ]
    assert (result.nfev, result.nfail) == (5, 3)
