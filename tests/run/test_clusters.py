"""Real clusters of Dask and ipyparallel, started here on the loopback interface."""

import logging
import os
import time
import warnings

import numpy as np
import pytest

import gmrf
from gmrf.study.study import Study
from tests.searching import BOX, assert_same_history, bowl

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore")  # theirs, about their sockets and event loops
LOCAL = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def run(simulate, **options):
    small = {"initial_points": 4, "replications": (3, 2), "max_iterations": 0}
    return gmrf.minimize(simulate, BOX, method="gmia-update", rng=1, **small | options)


@pytest.fixture(scope="module")
def engine(tmp_path_factory):
    ipyparallel = pytest.importorskip("ipyparallel")
    profile = str(tmp_path_factory.mktemp("profile"))
    local = {"controller_ip": "127.0.0.1", "controller_location": "127.0.0.1"}
    with ipyparallel.Cluster(n=1, profile_dir=profile, log_level=logging.ERROR, **local) as client:
        yield client


@pytest.fixture
def thread():
    with distributed.Client(processes=False, n_workers=1, threads_per_worker=1, **LOCAL) as client:
        yield client


@pytest.mark.parametrize("kind", ["engine", "process"])
def test_a_cluster_gives_the_serial_history_and_the_simulators_errors(kind, request):
    def simulate(x, rng):
        x += 1  # which is the call's own copy
        return x.sum() + rng.normal()

    client = request.getfixturevalue(kind)
    executor = client.executor() if kind == "engine" else client.get_executor()
    assert_same_history(
        run(simulate, executor=executor, max_iterations=2), run(simulate, max_iterations=2)
    )
    options = {"asynchronous": True, "max_replications": 24}
    assert gmrf.minimize(simulate, BOX, executor=executor, **options).nfev == 24
    with pytest.raises(gmrf.SimulationError, match="ZeroDivisionError"):
        run(lambda x, rng: 1 / 0, executor=executor)


def test_a_view_that_runs_each_call_on_every_engine_is_refused(engine):
    with pytest.raises(TypeError, match=r"client\.executor\(\)"):
        run(bowl, executor=engine[:].executor)


@pytest.mark.parametrize("kind", ["client", "get_executor", "executor"])
def test_when_time_is_up_the_calls_in_progress_count(kind, request, tmp_path, monkeypatch):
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
    client = request.getfixturevalue("engine" if kind == "executor" else "thread")
    executor = client if kind == "client" else getattr(client, kind)()
    result = run(simulate, executor=executor, max_seconds=600)
    if kind == "executor":
        executor.submit(abs, 1).result()  # after any call that was left in its queue
    assert 2 <= result.nfev == begun.stat().st_size < 12


@pytest.fixture(scope="module")
def process():
    options = {"n_workers": 1, "threads_per_worker": 3, "scheduler_kwargs": {"allowed_failures": 0}}
    with distributed.Client(**options, **LOCAL, set_as_default=False) as client:
        yield client


@pytest.mark.parametrize("careless", [True, False])
def test_threads_that_share_numpys_generator_get_a_warning(careless, process, tmp_path):
    def simulate(x, rng):
        (tmp_path / str(x)).touch()
        while len(list(tmp_path.iterdir())) < 2:  # so that calls overlap
            time.sleep(0.01)
        return (np.random if careless else rng).random()

    with warnings.catch_warnings(record=True, action="always") as caught:
        run(simulate, executor=process, replications=1)
    assert sum("global generator" in str(each.message) for each in caught) == careless


def test_only_the_call_that_kills_a_dask_worker_fails(process, tmp_path):
    def simulate(x, rng):
        (tmp_path / str(x)).touch()
        while len(list(tmp_path.iterdir())) < 3 + (x[0] < 12):
            time.sleep(0.01)
        if x[0] == 12:
            (tmp_path / "dying").touch()
            os._exit(1)
        time.sleep(0.1)
        return 1.0

    points = {"initial_points": [[12, 1], [1, 1], [2, 1]], "replications": 1}
    result = run(simulate, executor=process.get_executor(), on_error="skip", **points)
    np.testing.assert_array_equal(result.design.outputs, [[np.nan], [1], [1]])


def test_an_adaptive_cluster_grows_under_an_asynchronous_search():
    def enough(_):
        if len(client.nthreads()) == 3:
            raise StopIteration

    def simulate(x, rng):
        time.sleep(0.2)
        return rng.normal()

    with distributed.Client(processes=False, n_workers=0, threads_per_worker=1, **LOCAL) as client:
        client.cluster.adapt(maximum=3, interval="100ms", target_duration="1s")
        options = {"asynchronous": True, "max_replications": 300, "callback": enough}
        assert gmrf.minimize(simulate, BOX, executor=client, rng=1, **options).nfev < 300
