"""What a result says beside its answer: rivals, predictions, and how many runs it rests on."""

import pickle
import threading

import numpy as np
import pytest

import gmrf

BOX = {"a": (0, 9), "mean": (0, 4)}
GUESS = {"a": 9, "mean": 4}


def hill(x, rng):
    return -((x["a"] - 3) ** 2) - (x["mean"] - 1) ** 2 + rng.normal()


def named(x, rng):
    return {"cost": -hill(x, rng), "wait": x["a"] + rng.normal(), "idle": 2 * x["a"] + rng.normal()}


@pytest.mark.parametrize("method", ["two-scale", "gmia"])
def test_rivals_lead_with_the_answer_and_the_guess_in_the_users_sign(method):
    result = gmrf.maximize(hill, BOX, method=method, guess=GUESS, max_replications=300, rng=0)
    rivals = result.rivals
    assert list(rivals)[:5] == ["a", "mean", "replications", "gmrf_mean", "stderr"]
    assert [rivals["a"][0], rivals["mean"][0]] == list(result.x.values())
    assert (rivals["a"][1], rivals["mean"][1]) == (9, 4)
    assert (rivals["gmrf_mean"][0], rivals["stderr"][0]) == (result.fun, result.stderr)
    np.testing.assert_allclose(rivals["difference"], rivals["gmrf_mean"] - result.fun)
    assert rivals["difference"][1] == pytest.approx(-45, abs=5)
    table = result.data.table()
    for a, mean, count in zip(*list(rivals.values())[:3], strict=True):
        assert count == np.sum((table["a"] == a) & (table["mean"] == mean))
    assert f"({rivals['replications'][0]} replications at x)" in repr(result)
    if method == "gmia":
        assert np.isnan([result.gap_bound, rivals["low"][1], rivals["high"][1]]).all()
    else:
        assert rivals["low"][1] < rivals["difference"][1] < rivals["high"][1] < 0


def test_a_result_predicts_as_of_its_own_moment_and_after_pickling():
    limits, points = {"wait": (None, 6)}, [(2, 1), (7, 3)]
    options = {"objective": "cost", "limits": limits, "constraint": lambda x: x["a"] != 5}
    optimizer = gmrf.Optimizer(BOX, max_replications=60, rng=0, **options)
    while not optimizer.done:
        for request in optimizer.ask():
            optimizer.tell(request.x, [named(request.x, rng) for rng in request.streams])
    result, then = optimizer.result(), optimizer.predict(points, "wait")
    assert (abs(then[0] - [2, 7]) < 2 * then[1]).all() and then[1].max() < 2
    assert optimizer.predict(result.x)[0] == pytest.approx(result.fun)
    optimizer.tell((7, 3), [{"cost": 0.0, "wait": 100.0}] * 5)
    for each in (result, pickle.loads(pickle.dumps(result))):
        np.testing.assert_allclose(each.predict(points, output="wait"), then)
        assert each.predict([each.x])[0] == pytest.approx(each.fun)
    assert result.predict(points, "idle")[0] == pytest.approx([4, 14], abs=2)
    assert result.predict(result.rivals)[0] == pytest.approx(result.rivals["gmrf_mean"])
    with pytest.raises(ValueError, match="did you mean 'idle'"):
        result.predict(points, "idel")


def test_a_result_is_pickled_even_if_its_constraint_cannot_be():
    lock = threading.Lock()
    result = gmrf.maximize(hill, BOX, constraint=lambda x: not lock.locked(), max_replications=20)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.fun == result.fun
    with pytest.raises(ValueError, match="cannot be pickled"):
        copy.predict([copy.x])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"delta": "1"}, "or a percentage"),
        ({"delta": "0%"}, "between 0 and 100"),
        ({"delta": "nan%"}, "between 0 and 100"),
        ({"delta": "1%", "method": "gmia"}, "no use for delta as a percentage"),
        ({"confirm": 20}, "say when to stop"),
        ({"confirm": 20, "max_replications": 20}, "leaves none for the search"),
    ],
)
def test_bad_stops_are_refused(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        gmrf.Optimizer(BOX, **options)


@pytest.mark.parametrize("objective", ["cots", "total_cost"])
def test_a_misspelt_objective_is_told_the_nearest_output(objective):
    with pytest.raises(gmrf.SimulationError, match=r"Did you mean 'cost'\?$"):
        gmrf.minimize(named, BOX, objective=objective, max_replications=10)


def test_failures_at_the_answer_are_counted_in_the_message():
    def flaky(x, rng):
        return np.nan if rng.random() < 0.2 else hill(x, rng)

    options = {"on_error": "skip", "replications": 20, "max_replications": 300, "rng": 0}
    result = gmrf.maximize(flaky, BOX, **options)
    table = result.data.table()
    at_x = table["y"][(table["a"] == result.x["a"]) & (table["mean"] == result.x["mean"])]
    assert f"{np.isnan(at_x).sum()} of {len(at_x)} replications failed" in result.message
