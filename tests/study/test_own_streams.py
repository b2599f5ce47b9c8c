"""Under crn, a decision can ask for streams that no other replication has."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gmrf
from gmrf.rules import Answer, Decision
from gmrf.study import methods, opening
from gmrf.study.optimizer import study_of

BOX = [(0, 3)]
OPTIONS = {"crn": True, "rng": 1, "max_replications": 36}


class Alternating:
    """Rules that visit two points, on their own streams in every odd iteration."""

    fit_seconds, first_visit = 0.0, 3

    def __init__(self, setting):
        pass

    def design(self, count, most):
        return [(0,), (1,)]

    def decide(self, memory, iteration):
        return self.more(memory, iteration, (), 2)

    def more(self, memory, iteration, pending, count):
        free = [point for point in [(0,), (1,)] if point not in dict(pending)]
        return Decision([(p, 3) for p in free], (0,), 1.0, None, memory, iteration % 2 == 1)

    def answer(self, memory):
        return Answer((0,), 0.0, 1.0, 1.0, None)

    def predict(self, memory, points):
        return np.zeros(len(points)), np.ones(len(points))

    differences = predict


@pytest.fixture(autouse=True)
def alternating(monkeypatch):
    row = methods.METHODS[methods.DEFAULT]._replace(rules=Alternating)
    monkeypatch.setitem(methods.METHODS, methods.DEFAULT, row)


def noise(x, rng):
    return rng.random()


def check_streams(data):
    """Outputs are equal just where their seeds are, and the seed 0 is that of an own stream."""
    table = data.table()
    own, common = table["y"][table["seed"] == 0], table["y"][table["seed"] != 0]
    assert len(set(own)) == len(own) > 0
    assert not set(own) & set(common)
    assert len(set(common)) == len(set(table["seed"])) - 1 < len(common)


def test_they_are_unpaired_and_use_up_no_common_stream():
    optimizer = gmrf.Optimizer(BOX, **OPTIONS)
    while requests := optimizer.ask():
        for request in requests:
            optimizer.tell(request.x, [noise(request.x, rng) for rng in request.streams])
    check_streams(optimizer.result().data)
    seen = study_of(optimizer).ledger.observations
    assert [entry.paired for entry in seen.journal] == [True, True, False, False] * 3
    assert seen.paired[0,] == seen.paired[1,]
    assert len(seen.paired[0,]) == 9
    assert optimizer.result().data == gmrf.minimize(noise, BOX, **OPTIONS).data


def test_workers_and_resumes_change_nothing(tmp_path):
    unbroken = gmrf.minimize(noise, BOX, **OPTIONS)
    with ThreadPoolExecutor(3) as pool:
        assert gmrf.minimize(noise, BOX, executor=pool, **OPTIONS).data == unbroken.data
        check_streams(gmrf.minimize(noise, BOX, executor=pool, asynchronous=True, **OPTIONS).data)
    path = tmp_path / "study.db"
    for budget in (8, 22, 36):
        resumed = gmrf.minimize(
            noise, BOX, checkpoint=path, **OPTIONS | {"max_replications": budget}
        )
    assert resumed.data == unbroken.data


def test_a_study_that_starts_from_the_data_repeats_no_own_stream():
    first = gmrf.minimize(noise, BOX, **OPTIONS)
    second = gmrf.minimize(noise, BOX, crn=True, initial_points=first.data, max_replications=60)
    check_streams(second.data)


def test_rows_find_their_own_streams_by_seed(tmp_path):
    with gmrf.Optimizer(BOX, checkpoint=tmp_path / "study.db", **OPTIONS) as optimizer:
        for request in optimizer.ask():
            optimizer.tell(request.x, np.zeros(3))
        optimizer.ask()
        rows = study_of(optimizer).outstanding()
        study_of(optimizer).tell_all([(point, [1.0], [seed]) for point, seed in rows[:0:-1]])
    assert len({seed for _, seed in rows}) == 6
    study = opening.reopen(tmp_path / "study.db")
    assert study.outstanding() == rows[:1]
    study.tell_all([(rows[0][0], [1.0], [rows[0][1]])])
    assert (study.ledger.waiting, study.ledger.strays, study.checkpoint.version) == ({}, 0, 3)
    study.close()
