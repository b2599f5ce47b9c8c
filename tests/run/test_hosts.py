"""Workers and clusters, under the settings and habits of the libraries that run them."""

import os
import time

import pytest

import gmrf
from gmrf.study.study import Study
from tests.searching import BOX


def run(simulate, **options):
    small = {"initial_points": 4, "replications": (3, 2), "max_iterations": 0}
    return gmrf.minimize(simulate, BOX, method="gmia-update", rng=1, **small, **options)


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


@pytest.mark.filterwarnings("ignore")  # Dask's own, about its sockets and event loops
@pytest.mark.parametrize("as_executor", [False, True])
def test_when_time_is_up_dask_finishes_the_calls_in_progress(as_executor, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    begun, late = tmp_path / "begun", tmp_path / "late"

    def simulate(x, rng):
        with begun.open("a") as file:
            file.write(".")
            first = file.tell() == 1
        while not (first or late.exists()):
            time.sleep(0.01)
        time.sleep(0 if first else 0.5)
        return 1.0

    def overdue(study):
        if study.ledger.spent and begun.stat().st_size > 1:
            late.touch()
        return late.exists()

    monkeypatch.setattr(Study, "overdue", property(overdue))
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(processes=False, **options) as client:
        executor = client.get_executor() if as_executor else client
        result = run(simulate, executor=executor, max_seconds=600)
    assert 2 <= result.nfev == begun.stat().st_size < 12
