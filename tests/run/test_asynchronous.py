"""Asking for more while requests are outstanding, by hand and for free workers."""

import concurrent.futures as futures
import threading

import numpy as np
import pytest

import gmrf
from gmrf.study import opening
from gmrf.study.optimizer import study_of
from tests.searching import BOX, bowl, bowl_mean


def answer(optimizer, request):
    optimizer.tell(request.x, [bowl(request.x, rng) for rng in request.streams])


def step(optimizer, running, rng, workers):
    """Fill the free workers, and let one of them finish."""
    running += optimizer.ask(more=workers - len(running))
    assert len({tuple(request.x) for request in running}) == len(running)
    if running:
        answer(optimizer, running.pop(rng.integers(len(running))))


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize("workers", [1, 3, 20])
def test_more_keeps_so_many_going_within_the_budget(workers, crn):
    optimizer = gmrf.Optimizer(BOX, max_replications=200, crn=crn, rng=1)
    running, rng, going = [], np.random.default_rng(1), []
    while not optimizer.done:
        step(optimizer, running, rng, workers)
        going.append(len(running) + 1)
    result = optimizer.result()
    assert going[0] == max(going) == workers
    assert (running, result.status) == ([], 1)
    assert 180 <= result.nfev <= 200
    assert bowl_mean(result.x) <= 1


def test_the_design_is_handed_out_a_few_at_a_time():
    whole = [request.x.tolist() for request in gmrf.Optimizer(BOX, delta=1, rng=1).ask()]
    optimizer = gmrf.Optimizer(BOX, delta=1, rng=1)
    given = optimizer.ask(more=2) + optimizer.ask(more=0) + optimizer.ask(more=1)
    assert [request.x.tolist() for request in optimizer.ask()] == whole[:3]
    for request in given:
        answer(optimizer, request)
    assert [request.x.tolist() for request in optimizer.ask()] == whole[3:]


def test_outputs_count_under_the_iteration_in_which_they_arrive():
    optimizer = gmrf.Optimizer(BOX, max_iterations=3, rng=1)
    for request in optimizer.ask():
        answer(optimizer, request)
    requests = [request for _ in range(5) for request in optimizer.ask(more=1)]
    assert (len(requests), optimizer.done) == (3, False)
    for request in requests:
        answer(optimizer, request)
    assert [entry.iteration for entry in study_of(optimizer).ledger.observations.journal[-3:]] == [
        3
    ] * 3
    assert optimizer.result().history["iteration"][-3:].tolist() == [1, 2, 3]
    assert optimizer.done


def test_a_study_that_is_reopened_at_each_step_goes_the_same_way(tmp_path):
    options = {"max_replications": 45, "rng": 1}
    unbroken, running, rng = gmrf.Optimizer(BOX, **options), [], np.random.default_rng(2)
    while not unbroken.done:
        step(unbroken, running, rng, 4)
    rng, done = np.random.default_rng(2), False
    while not done:
        with gmrf.Optimizer(BOX, checkpoint=tmp_path / "study.db", **options) as optimizer:
            step(optimizer, running, rng, 4)
            done = optimizer.done
    assert optimizer.result().data == unbroken.result().data


def test_more_is_for_the_default_search():
    with pytest.raises(ValueError, match="sgmia has no use for more"):
        gmrf.Optimizer(BOX, method="sgmia", delta=1).ask(more=1)
    with pytest.raises(ValueError, match="more must be"):
        gmrf.Optimizer(BOX, delta=1).ask(more=-1)


class Straggler:
    """A simulator whose call number 10 lasts until 40 more have been made."""

    def __init__(self):
        self.calls, self.lock, self.passed = 0, threading.Lock(), threading.Event()

    def __call__(self, x, rng):
        with self.lock:
            self.calls = number = self.calls + 1
        if number == 50:
            self.passed.set()
        assert number != 10 or self.passed.wait(60)
        return bowl(x, rng)


def test_one_slow_call_holds_up_no_other_worker():
    simulate = Straggler()
    with futures.ThreadPoolExecutor(4) as executor:
        result = gmrf.minimize(
            simulate, BOX, executor=executor, asynchronous=True, max_replications=70, rng=1
        )
    assert (result.nfev, simulate.calls, result.nfail, result.success) == (70, 70, 0, True)


def test_an_error_loses_only_the_calls_in_progress(tmp_path):
    finished, lock = [], threading.Lock()

    def fragile(x, rng):
        with lock:
            finished.append(bowl(x, rng))
            if len(finished) == 30:
                raise OSError("the licence server is down")
            return finished[-1]

    options = {"max_replications": 60, "rng": 1, "checkpoint": tmp_path / "study.db"}
    with futures.ThreadPoolExecutor(4) as executor, pytest.raises(gmrf.SimulationError):
        gmrf.minimize(fragile, BOX, executor=executor, asynchronous=True, **options)
    saved = opening.reopen(options["checkpoint"], read_only=True).result().data.table()["y"]
    assert len(set(finished[:29]) - set(saved)) <= 3
    outputs = gmrf.minimize(bowl, BOX, **options).data.table()["y"]
    assert set(saved) < set(outputs)
    assert len(set(outputs)) == 60


def test_a_callback_stops_it_and_calls_in_progress_count():
    calls = []

    def enough(intermediate_result):
        if intermediate_result.nit >= 5:
            raise StopIteration

    def counted(x, rng):
        calls.append(x)
        return bowl(x, rng)

    with futures.ThreadPoolExecutor(3) as executor:
        result = gmrf.minimize(
            counted, BOX, executor=executor, asynchronous=True, callback=enough, delta=1e-9, rng=1
        )
    assert (result.status, result.nfev) == (5, len(calls))


def test_local_workers_and_dask_run_it():
    distributed = pytest.importorskip("distributed")
    options = {"asynchronous": True, "max_replications": 30, "rng": 1}
    assert gmrf.minimize(bowl, BOX, workers=2, **options).nfev == 30
    cluster = {"n_workers": 1, "threads_per_worker": 12, "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(processes=False, **cluster) as client:
        result = gmrf.minimize(bowl, BOX, executor=client, **options)
    assert result.nfev == 30
    assert (result.history["iteration"] == 0).sum() >= 12  # more than the design


def test_an_executor_of_unknown_size_needs_workers():
    class Inline(futures.Executor):
        def submit(self, function, *arguments):
            future = futures.Future()
            future.set_result(function(*arguments))
            return future

    options = {"executor": Inline(), "asynchronous": True, "max_replications": 20}
    with pytest.raises(ValueError, match="give that number as workers"):
        gmrf.minimize(bowl, BOX, **options)
    assert gmrf.minimize(bowl, BOX, workers=3, **options).nfev == 20
