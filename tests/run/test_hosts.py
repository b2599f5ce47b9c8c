"""Workers, under the settings and habits of the libraries that run them."""

import itertools
import multiprocessing
import os
import pickle
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import gmrf
from gmrf.run import timer
from gmrf.run.program import Program
from gmrf.study import streams
from tests.searching import BOX


def run(simulate, **options):
    small = {"initial_points": 4, "replications": (3, 2), "max_iterations": 0}
    return gmrf.minimize(simulate, BOX, method="gmia-update", rng=1, **small | options)


def test_a_worker_whose_simulator_keeps_a_large_cache_is_not_replaced():
    def simulate(x, rng):
        from loky import process_executor

        # As if each call took a second and kept 400 MB.
        process_executor._MEMORY_LEAK_CHECK_DELAY = 0
        process_executor._get_memory_usage = lambda *_, **__: time.time_ns()
        time.sleep(0.4 if x[0] % 2 else 0)
        return os.getpid()

    result = run(simulate, timeout=600, on_error="skip")
    assert result.nfail == 0
    assert len(set(result.history["mean"])) == 1


@pytest.mark.parametrize("value", ["1", "1,1"])
def test_the_users_limit_on_openmp_holds_for_blas_in_a_worker(value, monkeypatch):
    def simulate(x, rng):
        import scipy.linalg  # noqa: F401
        import threadpoolctl

        return max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())

    for name in [name for name in os.environ if name.endswith("_THREADS")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert set(run(simulate, timeout=600).history["mean"]) == {1}


def with_timeout(_):
    return run(lambda x, rng: time.sleep(600 * (x[0] > 9)) or 1, **SLOW).nfail


SLOW = {"timeout": 0.5, "on_error": "skip", "initial_points": [[1, 1], [12, 1]], "replications": 1}


def test_timeout_works_in_a_daemonic_process():
    with (
        warnings.catch_warnings(action="ignore"),
        multiprocessing.get_context("fork").Pool(1) as pool,
    ):
        assert pool.map(with_timeout, [0]) == [1]


@pytest.mark.parametrize("where", ["worker", "executor", "program"])
def test_a_call_goes_on_after_the_machine_has_slept(where, tmp_path, monkeypatch):
    begun, woken, looks = tmp_path / "begun", tmp_path / "woken", itertools.count()

    def clock():  # it jumps by an hour once the call has begun, and the call ends a little later
        if begun.exists() and next(looks) > 3:
            woken.touch()
        return time.monotonic() + 3600 * begun.exists()

    def simulate(x, rng):
        begun.touch()
        while not woken.exists():
            time.sleep(0.01)
        return 1.0

    monkeypatch.setattr(timer, "time", SimpleNamespace(monotonic=clock))
    if where == "program":
        script = f"touch {begun}; until [ -e {woken} ]; do sleep 0.01; done; echo 1"
        simulate = Program(f"sh -c '{script}' {{x0}} {{x1}}", ["x0", "x1"])
    with ThreadPoolExecutor(1) as threads:
        executor = threads if where == "executor" else None
        assert run(simulate, timeout=600, max_replications=1, executor=executor).nfev == 1


def test_a_stream_that_was_sent_to_a_worker_spawns_as_it_does_here(monkeypatch):
    monkeypatch.setattr(streams, "_Generator", streams._Spawning)  # as under NumPy 1
    rng = gmrf.Optimizer(BOX, delta=1).ask()[0].rng
    rng.spawn(2), rng.random()
    sent = pickle.loads(pickle.dumps(rng))
    assert (sent.random(), sent.spawn(1)[0].random()) == (rng.random(), rng.spawn(1)[0].random())
