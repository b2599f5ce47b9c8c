"""What `crn=True` does to the streams, and how outputs are paired by them."""

import copy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gmrf
from gmrf.rules import Answer
from gmrf.study import opening
from gmrf.study.optimizer import study_of
from gmrf.study.results.result import Status, make_result
from tests.searching import BOX, bowl, bowl_mean


def noise_by_point(result):
    data = result.data
    return [ys - bowl_mean(x) for x, ys in zip(data.points, data.outputs, strict=True)]


def same_history(one, other):
    keys = ("iteration", "x", "replications", "mean", "best")
    return all(np.array_equal(one.history[key], other.history[key]) for key in keys)


def started(**options):
    """Return an optimiser that has asked for four replications at each of two points."""
    options = {"initial_points": [[2, 3], [5, 6]], "replications": 4, "rng": 1, **options}
    optimizer = gmrf.Optimizer(BOX, crn=True, max_replications=500, **options)
    return optimizer, study_of(optimizer), optimizer.ask()


@pytest.mark.parametrize("vectorized", [False, True])
def test_replication_i_has_one_stream_at_every_point(vectorized):
    def many(x, n, rng):
        return bowl_mean(x) + rng.normal(size=n)

    simulate = many if vectorized else lambda x, rng: many(x, 1, rng)
    options = {"vectorized": vectorized, "max_replications": 60, "rng": 1, "replications": 4}
    noises = noise_by_point(gmrf.minimize(simulate, [(3, 5), (5, 7)], crn=True, **options))
    longest = max(noises, key=len)
    assert len(np.unique(longest)) == len(longest) > 4
    for noise in noises:
        assert noise == pytest.approx(longest[: len(noise)])
    first, second, *_ = noise_by_point(gmrf.minimize(simulate, BOX, **options))
    assert first[0] != pytest.approx(second[0])


@pytest.mark.parametrize("crn", [False, True])
def test_a_requests_streams_are_those_of_minimize(crn):
    options = {"crn": crn, "max_replications": 60, "rng": 2, "replications": 4}
    optimizer = gmrf.Optimizer(BOX, **options)
    while requests := optimizer.ask():
        for request in requests:
            assert request.streams is request.streams
            optimizer.tell(request.x, [bowl(request.x, rng) for rng in request.streams])
    rows = len(optimizer.result().history["mean"])  # which never cuts a request to the budget
    means = gmrf.minimize(bowl, BOX, **options).history["mean"]
    assert optimizer.result().history["mean"][: rows - 2].tolist() == means[: rows - 2].tolist()


def test_the_history_depends_neither_on_workers_nor_on_a_resume(tmp_path):
    options = {"max_replications": 90, "rng": 3, "replications": 4}
    unbroken = gmrf.minimize(bowl, BOX, crn=True, **options)
    with ThreadPoolExecutor(3) as pool:
        assert same_history(unbroken, gmrf.minimize(bowl, BOX, crn=True, executor=pool, **options))
    path = tmp_path / "study.db"
    gmrf.minimize(bowl, BOX, crn=True, checkpoint=path, **options | {"max_replications": 50})
    resumed = gmrf.minimize(bowl, BOX, checkpoint=path, **options)  # crn keeps its saved value
    assert same_history(unbroken, resumed)
    assert resumed.data == unbroken.data
    with pytest.raises(ValueError, match="differs in crn"):
        gmrf.minimize(bowl, BOX, checkpoint=path, crn=False, **options)


def test_failures_keep_their_place_and_other_data_use_no_stream(tmp_path):
    optimizer, study, (first, _) = started(checkpoint=tmp_path / "study.db", maximize=True)
    optimizer.tell([9, 9], [7.0, 8.0])
    optimizer.tell(first.x, 1.0)
    optimizer.tell_failure(first.x, 1)
    optimizer.tell(first.x, [2.0, 3.0, 4.0])  # one more than is owed
    optimizer.close()
    point = study.space.point(first.x)
    twins = (
        study,
        opening.reopen(tmp_path / "study.db", read_only=True),
        study_of(copy.copy(optimizer)),
    )
    for ledger in (twin.ledger for twin in twins):
        assert ledger.observations.paired == {point: [-1.0, None, -2.0, -3.0]}
        assert (ledger.turns, ledger.spent, ledger.observations.total) == ({point: 4}, 7, 6)


def test_rows_pair_by_seed_in_any_order(tmp_path):
    optimizer, study, _ = started(checkpoint=tmp_path / "study.db")
    point = study.owed()[0][0]
    seeds = [seed for at, seed in study.outstanding() if at == point]
    study.tell_all([(point, [3.0, 9.0, 1.0], [seeds[3], 12345, seeds[1]])])
    optimizer.close()
    study = opening.reopen(tmp_path / "study.db")
    assert [seed for at, seed in study.outstanding() if at == point] == [seeds[0], seeds[2]]
    assert sorted(study.result().data.outputs[0]) == [1.0, 3.0, 9.0]
    study.tell_all([(point, [2.0], [None]), (point, [0.0], [seeds[0]])])
    study.close()
    assert study.ledger.observations.paired[point] == [0.0, 1.0, 2.0, 3.0]
    assert point not in study.ledger.waiting
    assert study.ledger.spent == 5


def test_a_new_study_goes_on_with_the_streams_of_its_data(tmp_path):
    first = gmrf.minimize(bowl, BOX, crn=True, max_replications=60, replications=4)
    first.data.save(tmp_path / "data.json")
    wider = [(low - 3, high + 3) for low, high in BOX]
    data = gmrf.Design.load(tmp_path / "data.json")
    second = gmrf.minimize(bowl, wider, crn=True, initial_points=data, max_replications=120)
    longest = max(noises := noise_by_point(second), key=len)
    assert len(np.unique(longest)) == len(longest)
    for noise in noises:
        assert noise == pytest.approx(longest[: len(noise)])
    other = gmrf.Optimizer(wider, crn=True, initial_points=data, max_replications=120, rng=5)
    assert study_of(other).ledger.observations.paired == {}


def test_a_dropped_row_leaves_the_others_paired():
    optimizer, study, requests = started()
    for request in requests:
        optimizer.tell(request.x, [0.0, 1.0, 2.0, 3.0])
    table = optimizer.result().data.table()
    kept = [7, 0, 6, 3, 2, 4, 5]
    points = np.column_stack([table["x0"], table["x1"]])[kept]
    edited = gmrf.Design(points, table["y"][kept], seeds=table["seed"][kept])
    again = gmrf.Optimizer(BOX, crn=True, initial_points=edited, max_replications=99, rng=1)
    assert study_of(again).ledger.observations.paired == {
        study.space.point([2, 3]): [0.0, None, 2.0, 3.0],
        study.space.point([5, 6]): [0.0, 1.0, 2.0, 3.0],
    }
    assert (again.result().nfev, again.result().nfail) == (7, 0)


@pytest.mark.parametrize(("gain", "advised"), [(1.05, True), (3.0, False), (np.nan, False)])
def test_the_message_advises_when_little_was_gained(gain, advised):
    optimizer, study, (first, _) = started()
    optimizer.tell(first.x, [1.0, 2.0])
    answer = Answer(study.space.point(first.x), 1.5, 0.5, 0.1, None, gain)
    result = make_result(study.plan, study.ledger, answer, Status.REPLICATIONS)
    assert ("out of step" in result.message) == advised
    assert result.crn_gain == pytest.approx(gain, nan_ok=True)


@pytest.mark.parametrize("method", ["gmia", "sgmia", "rgmia", "pgmia", "dasso", "multiresolution"])
@pytest.mark.parametrize(
    ("name", "bounds", "options"),
    [
        ("crn", BOX, {"crn": True}),
        ("limits", BOX, {"objective": "cost", "limits": {"wait": (0, 1)}}),
        ("asynchronous", BOX, {"asynchronous": True}),
        ("Choice", [(1, 9), gmrf.Choice(["a", "b", "c"])], {}),
        ("Real", [(1, 9), gmrf.Real(0, 1)], {}),
    ],
)
def test_the_published_methods_refuse_by_name(method, name, bounds, options):
    with pytest.raises(ValueError, match=f"{method}.*{name}|{name}.*{method}"):
        gmrf.minimize(
            lambda x, rng: pytest.fail("ran"), bounds, method=method, max_iterations=1, **options
        )
