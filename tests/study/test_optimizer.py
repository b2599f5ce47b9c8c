import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.stats import qmc

import gmrf
from gmrf.study import state
from gmrf.study.streams import Streams, generator
from tests.searching import BOX, METHODS, assert_same_history, bowls, finish, step


def new(**options):
    return gmrf.Optimizer(BOX, **{"max_iterations": 25, "rng": 3, **options})


def asked(optimizer):
    return [(r.x.tolist(), r.replications, r.rng.random()) for r in optimizer.ask()]


@pytest.mark.parametrize("method", METHODS)
def test_the_order_and_grouping_of_tells_and_looking_change_nothing(method):
    plain = gmrf.minimize(bowls, BOX, vectorized=True, method=method, max_iterations=25, rng=3)
    optimizer, rng = new(method=method), np.random.default_rng(0)
    while not optimizer.done:
        for request in rng.permutation(optimizer.ask()):
            outputs = bowls(request.x, request.replications, request.rng)
            for part in np.array_split(outputs, min(2, len(outputs))):
                optimizer.tell(request.x, part)
                if rng.random() < 0.05:
                    optimizer.result()
    assert_same_history(optimizer.result(), plain)


@pytest.mark.parametrize("method", METHODS)
def test_copies_go_their_own_way_to_the_same_end(method):
    optimizer = new(method=method, constraint=lambda x: x[0] != 7)
    for _ in range(8):
        step(optimizer)
    first = optimizer.ask()[0]
    optimizer.tell(first.x, bowls(first.x, first.replications, first.rng))
    twins = [pickle.loads(pickle.dumps(optimizer)), copy.deepcopy(optimizer), copy.copy(optimizer)]
    result = finish(optimizer)
    for twin in twins:
        assert twin.result().nit == 8
        assert_same_history(finish(twin), result)


def test_asking_again_gives_what_is_outstanding():
    optimizer = new(method="gmia")
    first = asked(optimizer)
    assert len(first) == 20
    assert asked(optimizer) == first
    optimizer.tell(first[0][0], np.arange(10))
    optimizer.tell(first[1][0], [1, 2, 3])
    (x, count, draw), *rest = asked(optimizer)
    assert (x, count, rest) == (first[1][0], 7, first[2:])
    assert draw != first[1][2]


def test_a_request_can_be_changed_or_pickled_without_harm():
    optimizer = new()
    request, before = optimizer.ask()[0], asked(optimizer)
    request.rng.random()
    assert pickle.loads(pickle.dumps(request)).rng.random() == request.rng.random()
    request.x[:] = -1
    assert asked(optimizer) == before


def test_told_data_are_a_warm_start_and_count_in_the_budget():
    optimizer = new(initial_points=0, max_replications=100, max_iterations=None)
    with pytest.raises(ValueError, match="tell some"):
        optimizer.ask()
    with pytest.raises(ValueError, match="tell some"):
        optimizer.posterior()
    assert optimizer.result().x is None
    for x in ([1, 1], [4, 5], [9, 2], [12, 9]):
        optimizer.tell(x, bowls(x, 10, np.random.default_rng(x)))
    result = finish(optimizer)
    assert 90 < result.nfev <= 100
    assert (result.history["iteration"] == 0).sum() == 4
    assert optimizer.ask() == []


def test_data_told_meanwhile_cut_what_is_outstanding():
    optimizer = new(max_replications=50, method="gmia")
    x = optimizer.ask()[0].x
    optimizer.tell(x, np.arange(37))
    assert [request.replications for request in optimizer.ask()] == [10]


@pytest.mark.parametrize(
    "outputs", [[1, np.nan], np.inf, None, "3", [], [1j], np.ones((2, 2)), {1: 2}]
)
def test_a_tell_that_is_not_all_numbers_is_refused_whole(outputs):
    optimizer = new()
    before = asked(optimizer)
    with pytest.raises(ValueError, match="finite numbers"):
        optimizer.tell(before[0][0], outputs)
    assert asked(optimizer) == before


def test_a_failure_can_be_told():
    optimizer = new(replications=10)
    first, second, *rest = optimizer.ask()
    optimizer.tell_failure(first.x)
    optimizer.tell_failure(second.x, 4)
    assert [request.replications for request in optimizer.ask()] == [6] + [10] * len(rest)
    assert finish(optimizer).nfail == 14


def test_the_posterior_is_in_the_users_sign():
    low, high = new(method="gmia"), new(method="gmia", maximize=True)
    finish(low)
    finish(high, lambda *arguments: -bowls(*arguments))
    for name, sign in (("best", 1), ("mean", -1), ("variance", 1), ("covariance", 1), ("cei", 1)):
        np.testing.assert_array_equal(
            getattr(high.posterior(), name), sign * getattr(low.posterior(), name)
        )
    assert low.posterior().mean.shape == (12, 9)


def test_the_limit_on_seconds_stops_a_round_part_way(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(state, "perf_counter", lambda: now[0])

    def slow(x, n, rng):
        now[0] += 1
        return bowls(x, n, rng)

    result = gmrf.minimize(slow, BOX, vectorized=True, max_seconds=4.5, rng=0, method="gmia")
    assert (result.status, result.success, result.nfev) == (3, True, 50)
    assert result.history["seconds"].tolist() == [1, 2, 3, 4, 5]


def test_an_interrupt_inside_a_decision_leaves_the_search_whole(monkeypatch):
    from gmrf.papers.listed_model import ListedModel

    optimizer = new(method="sgmia")
    for _ in range(5):
        step(optimizer)

    def half_done(model):
        model.engine = None
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(ListedModel, "catch_up", half_done)
        optimizer.ask()
    assert_same_history(finish(optimizer), finish(new(method="sgmia")))


def test_optimisers_in_threads_do_not_disturb_each_other():
    def search(method):
        return finish(gmrf.Optimizer([(1, 40), (1, 30)], method=method, max_iterations=60, rng=1))

    methods = ["sgmia", "auto", "gmia-update", "sgmia"]
    with ThreadPoolExecutor(2) as threads:
        together = list(threads.map(search, methods))
    for method, result in zip(methods, together, strict=True):
        assert_same_history(result, search(method))


def test_streams_are_independent_standard_generators():
    keys = [Streams(s, 2).key((a, 0), i) for s in (0, 1) for a in range(30) for i in range(30)]
    draws = np.array([generator(key).normal(size=2) for key in keys])
    assert len(np.unique(draws)) == draws.size
    neighbours = np.column_stack([draws, np.roll(draws, 1, axis=0), np.roll(draws, 30, axis=0)])
    np.testing.assert_allclose(np.cov(neighbours.T), np.eye(6), atol=0.12)

    def derived(rng):
        children = [child.random() for child in rng.spawn(2)]
        return [*children, *qmc.Sobol(1, seed=rng).random(1)[0], rng.bit_generator.seed_seq.entropy]

    assert derived(generator(keys[0])) == derived(generator(keys[0]))
    assert len({*derived(generator(keys[0])), *derived(generator(keys[1]))}) == 8
