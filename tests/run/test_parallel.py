"""Simulators here are local functions, which travel by value, so workers need not import tests."""

import multiprocessing
import os
import random
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import gmrf
from gmrf.study import opening
from tests.processes import assert_ended
from tests.searching import BOX, assert_same_history

SMALL = {"initial_points": 4, "replications": (3, 2), "method": "gmia", "rng": 1}


def run(simulate, **options):
    return gmrf.minimize(simulate, BOX, **{**SMALL, "max_replications": 45, **options})


def jittery():
    def simulate(x, rng):
        time.sleep(random.SystemRandom().random() * 0.004)
        return np.nan if rng.random() < 0.1 else (x[0] - 4) ** 2 + x[1] + rng.normal()

    return simulate


@pytest.fixture(scope="module")
def serial():
    return run(jittery(), on_error="skip", q=2)


@pytest.fixture(autouse=True)
def no_worker_is_left():
    yield
    assert not multiprocessing.active_children()


def test_workers_with_random_delays_give_the_serial_history(serial):
    assert serial.nfail
    assert_same_history(run(jittery(), on_error="skip", q=2, workers=3), serial)


@pytest.mark.parametrize(
    "make",
    [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, multiprocessing.get_context("spawn"))],
    ids=["threads", "processes"],
)
def test_an_executor_gives_the_serial_history_and_stays_open(make, serial):
    with make(2) as executor:
        assert_same_history(run(jittery(), on_error="skip", q=2, executor=executor), serial)
        assert executor.submit(abs, -1).result() == 1


def test_one_points_replications_are_shared_out_and_batches_are_not():
    meeting, sizes = threading.Barrier(3, timeout=20), []
    options = {"initial_points": 1, "max_replications": 3}
    with ThreadPoolExecutor(3) as executor:
        assert run(lambda x, rng: meeting.wait(), executor=executor, **options).nfev == 3
        run(lambda x, n, rng: sizes.append(n) or range(n), vectorized=True, executor=executor)
    assert sizes[:4] == [3] * 4


def test_workers_share_the_cores_and_never_repeat_a_global_draw(monkeypatch):
    def simulate(x, rng):
        import threadpoolctl

        if not hasattr(np, "seeded"):  # as a model does that seeds when it is imported
            np.seeded = np.random.seed(0), random.seed(0)  # noqa: NPY002
            return np.nan
        assert all(pool["num_threads"] <= share for pool in threadpoolctl.threadpool_info())
        return np.random.random() if x[0] % 2 else random.random()  # noqa: NPY002

    share = max(1, os.cpu_count() // 2)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "64")
    result = run(simulate, workers=2, on_error="skip", initial_points=15)
    draws = np.concatenate(result.design.outputs)
    assert result.nfail <= 2
    assert len(np.unique(draws[~np.isnan(draws)])) == 45 - result.nfail


def test_a_hang_and_a_death_cost_only_their_own_calls(tmp_path):
    def simulate(x, n, rng):
        if x[0] == 1:
            child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
            (tmp_path / "child").write_text(str(child.pid))
            child.wait()
        if x[0] == 2:
            os._exit(1)
        return rng.normal(size=n)

    points = [[1, 1], [2, 1], [3, 1], [4, 1], [5, 1]]
    options = {"vectorized": True, "initial_points": points, "max_iterations": 0}
    result = run(simulate, workers=2, timeout=2, on_error="skip", **options)
    assert result.history["failures"].tolist() == [3, 3, 0, 0, 0]
    assert_ended([int((tmp_path / "child").read_text())])


@pytest.mark.parametrize(
    ("simulate", "timeout", "message"),
    [
        (lambda x, rng: time.sleep(600), 0.05, "timed out after 0.05 seconds"),
        (lambda x, rng: os.kill(os.getpid(), 9), 600, "death of its worker"),
    ],
)
def test_a_hang_or_a_death_is_a_simulation_error(simulate, timeout, message):
    with pytest.raises(gmrf.SimulationError, match=message) as caught:
        run(simulate, timeout=timeout, initial_points=[[2, 3]])
    assert caught.value.x.tolist() == [2, 3]


def test_an_exception_that_cannot_be_pickled_still_arrives_with_its_traceback():
    def simulate(x, rng):
        raise RuntimeError("jammed", threading.Lock())

    with pytest.raises(gmrf.SimulationError, match="jammed") as caught:
        run(simulate, timeout=600)
    assert "in simulate" in caught.value.__cause__.__notes__[0]


def test_a_simulator_that_cannot_travel_is_refused():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent"):
        run(lambda x, rng: lock.locked(), workers=2)
    with ThreadPoolExecutor(1) as executor, pytest.raises(ValueError, match="not both"):
        run(jittery(), workers=2, executor=executor)


def test_a_time_limit_holds_on_an_executor():
    release = threading.Event()
    with ThreadPoolExecutor(1) as executor, pytest.raises(gmrf.SimulationError, match="timed out"):
        run(lambda x, rng: release.wait(), executor=executor, timeout=0.01)
    release.set()


def test_replications_that_finish_after_an_earlier_one_failed_are_kept(tmp_path):
    def simulate(x, rng):
        draws.append(rng.normal())
        return draws[-1]

    def first_fails_last(x, rng):
        if (draw := rng.normal()) != unbroken.design.outputs[0][0]:
            draws.append(draw)
            return draw
        while opening.reopen(path, read_only=True).ledger.spent < 9 or len(draws) < 11:
            time.sleep(0.01)
        raise OSError

    draws, path = [], tmp_path / "study.db"
    unbroken = run(simulate)
    draws.clear()
    with ThreadPoolExecutor(2) as executor, pytest.raises(gmrf.SimulationError) as caught:
        run(first_fails_last, executor=executor, checkpoint=path)
    assert caught.value.result.nfev == 11
    assert_same_history(run(simulate, checkpoint=path), unbroken)
    assert len(draws) == 45
