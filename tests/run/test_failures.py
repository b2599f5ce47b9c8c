import pickle
import sys

import numpy as np
import pytest

import gmrf
from tests.searching import BOX, RULES, bowl, bowl_mean, bowls


def run(simulate, **options):
    return gmrf.minimize(simulate, BOX, **{"rng": 2, "max_replications": 900, **options})


def crash(x, rng):
    raise KeyError("no such queue")


@pytest.mark.parametrize("bad", [np.nan, -np.inf, None, "3.0", [1, 2], [], 1j, {}, np.ma.masked])
def test_an_output_that_is_no_number_names_the_point_and_keeps_the_run(bad):
    calls = []

    def simulate(x, rng):
        calls.append(x.tolist())
        return bad if len(calls) == 24 else bowl(x, rng)

    with pytest.raises(gmrf.SimulationError, match="returned") as caught:
        run(simulate, replications=10)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.x.tolist() == calls[-1]
    assert str(calls[-1]) in str(error)
    assert error.result.history["replications"].tolist() == [10, 10, 3]
    assert (error.result.success, error.result.status) == (False, 7)
    assert error.result.x.tolist() in calls


@pytest.mark.parametrize("outputs", [1.0, np.ones(9), np.ones(11), np.ones((2, 5)), None])
def test_a_batch_of_the_wrong_size_fails(outputs):
    with pytest.raises(gmrf.SimulationError, match="returned"):
        run(lambda x, n, rng: outputs, vectorized=True, replications=10)


@pytest.mark.parametrize(
    ("simulate", "cause"),
    [
        (crash, KeyError),
        (lambda x, rng: sys.exit(), SystemExit),
        (lambda x, rng: next(iter([])), StopIteration),
    ],
)
def test_an_exception_on_the_first_call_is_chained(simulate, cause):
    with pytest.raises(gmrf.SimulationError, match=cause.__name__) as caught:
        run(simulate)
    assert isinstance(caught.value.__cause__, cause)
    assert (caught.value.result.nfev, caught.value.result.x) == (0, None)
    assert "None" in repr(caught.value.result)


@pytest.mark.parametrize("method", RULES)
def test_the_search_goes_round_a_third_of_the_box_that_fails(method):
    def simulate(x, n, rng):
        return crash(x, rng) if x[0] <= 4 else bowls(x, n, rng)

    result = run(simulate, vectorized=True, method=method, on_error="skip", max_replications=1200)
    history, failing = result.history, result.history["x"][:, 0] <= 4
    assert result.status == 1
    assert 0 < result.nfail == history["replications"][failing].sum() < 600
    assert np.isnan(history["mean"]).tolist() == failing.tolist()
    assert (history["best"][:, 0] > 4).all()
    assert result.x[0] > 4
    assert bowl_mean(result.x) < 1.5


@pytest.mark.parametrize("method", RULES)
def test_failures_at_random_do_not_stop_the_search(method):
    def simulate(x, n, rng):
        return None if rng.random() < 1 / 3 else bowls(x, n, rng)

    result = run(simulate, vectorized=True, method=method, on_error="skip", initial_points=2)
    assert result.status == 1
    assert result.nfail > 150


def test_the_numbers_in_a_batch_are_kept_and_failed_streams_are_not_reused():
    draws = []

    def simulate(x, n, rng):
        draws.append(rng.random())
        return np.where(np.arange(n) % 2, np.nan, x[0])

    result = run(simulate, vectorized=True, on_error="skip", max_replications=300, method="gmia")
    assert result.nfail == result.nfev / 2
    assert result.history["mean"].tolist() == result.history["x"][:, 0].tolist()
    assert len(set(draws)) == len(draws)


@pytest.mark.parametrize("bounds", [BOX, [(1, 1)]])
def test_if_all_fail_it_stops_and_a_mended_simulator_can_go_on(bounds, tmp_path):
    options = {"on_error": "skip", "checkpoint": tmp_path / "study.db", "max_iterations": 3}
    with pytest.raises(gmrf.SimulationError, match="All 200 replications failed") as caught:
        gmrf.minimize(crash, bounds, method="gmia", **options)
    assert isinstance(caught.value.__cause__, KeyError)
    assert (caught.value.result.x, caught.value.result.status) == (None, 6)
    assert gmrf.minimize(lambda x, rng: rng.normal(), bounds, **options).success


def test_a_design_that_fails_whole_is_followed_by_another():
    def simulate(x, rng):
        return crash(x, rng) if x[0] == 1 else bowl(x, rng)

    result = run(simulate, on_error="skip", initial_points=[[1, 1], [1, 2]])
    assert (result.nfev, result.success) == (900, True)


@pytest.mark.parametrize("method", RULES)
def test_a_simulator_that_breaks_for_good_ends_the_run_with_its_answer(method):
    calls = []

    def simulate(x, n, rng):
        calls.append(x)
        return crash(x, rng) if len(calls) > 30 else bowls(x, n, rng)

    result = run(simulate, vectorized=True, method=method, on_error="skip", max_replications=10**5)
    assert result.status in (4, 6)
    assert len(calls) < 150
    assert result.x.tolist() in result.history["x"][:30].tolist()


def test_ctrl_c_carries_every_finished_replication():
    calls = []

    def simulate(x, rng):
        calls.append(x)
        if len(calls) == 246:
            raise KeyboardInterrupt
        return bowl(x, rng)

    with pytest.raises(KeyboardInterrupt) as caught:
        run(simulate, on_error="skip")
    result = caught.value.result
    assert (result.nfev, result.status, result.success) == (245, 8, False)
    assert np.isfinite([result.fun, result.stderr, result.gap]).all()
