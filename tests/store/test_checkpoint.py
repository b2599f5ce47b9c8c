import contextlib
import os
import pickle
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import gmrf
from gmrf.papers.gmia import Gmia
from gmrf.study import opening
from gmrf.study.streams import generator
from tests.searching import BOX, METHODS, RULES, assert_same_history, bowl, bowls, finish, step

SAMPLE = Path(__file__).parents[1] / "samples" / "checkpoint-1.db"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.db"


def run(path, simulate=bowl, bounds=BOX, search=gmrf.minimize, **options):
    options = {"method": "gmia", "max_replications": 300, "rng": 5, **options}
    return search(simulate, bounds, checkpoint=path, **options)


def execute(path, statement):
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


@pytest.mark.parametrize("method", METHODS)
def test_a_run_that_is_broken_again_and_again_equals_an_unbroken_one(method, path):
    draws = []

    def fragile(x, rng):
        if len(draws) in breaks:
            breaks.remove(len(draws))
            raise OSError("the licence server is down")
        draws.append(bowl(x, rng))
        return draws[-1]

    breaks = {0, 13, 200, 287, 431}
    for spent in sorted(breaks):
        with pytest.raises(gmrf.SimulationError) as caught:
            run(path, fragile, method=method, max_replications=500)
        assert caught.value.result.nfev == spent
    resumed = run(path, fragile, method=method, max_replications=500)
    assert_same_history(resumed, run(None, method=method, max_replications=500))
    assert len(draws) == len(set(draws)) == 500
    assert (np.diff(resumed.history["seconds"]) >= 0).all()
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("method", RULES)
@pytest.mark.parametrize("simulate", [bowl, bowls])
def test_larger_budgets_carry_on_as_if_given_from_the_start(method, simulate, path):
    options = {"method": method, "vectorized": simulate is bowls, "initial_points": 10}
    for budget in (125, 133, 201):
        assert run(path, simulate, max_replications=budget, **options).nfev <= budget
    assert opening.reopen(path, read_only=True).status() == 1
    assert_same_history(run(path, simulate, **options), run(None, simulate, **options))


def test_a_smaller_delta_carries_on(path):
    loose = run(path, delta=0.03, max_replications=None)
    tight = run(path, delta=0.01, max_replications=None, rng=None, method="auto")
    assert tight.nit > loose.nit
    assert_same_history(tight, run(None, delta=0.01, max_replications=None))


def test_a_finished_run_is_read_with_no_simulation_no_write_and_one_decision(path, monkeypatch):
    first, content, decisions = run(path), path.read_bytes(), []
    decide = Gmia.decide
    monkeypatch.setattr(Gmia, "decide", lambda *args: decisions.append(1) or decide(*args))
    assert_same_history(run(path, lambda x, rng: 1 / 0, rng=None), first)
    assert (len(decisions), path.read_bytes()) == (1, content)


@pytest.mark.parametrize(
    ("other", "word"),
    [
        ({"bounds": [(1, 12), (1, 10)]}, "bounds"),
        ({"bounds": [(2, 13), (1, 9)]}, "bounds"),
        ({"bounds": {"a": (1, 12), "b": (1, 9)}}, "bounds"),
        ({"search": gmrf.maximize}, "maximize"),
        ({"method": "rgmia"}, "method"),
        ({"rng": 6}, "rng"),
        ({"q": 2}, "q"),
        ({"prior": "free"}, "prior"),
        ({"initial_points": 5}, "initial_points"),
        ({"constraint": lambda x: True}, "constraint"),
        ({"constraint": LinearConstraint([1, 1], ub=99)}, "constraint"),
    ],
)
def test_another_search_is_refused_and_the_file_untouched(other, word, path):
    run(path, max_replications=30)
    content = path.read_bytes()
    with pytest.raises(ValueError, match=f"study.db .* differs in {word}"):
        run(path, **other)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (content, [path])


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda p: p.write_bytes(p.read_bytes()[:-4096]), "cut short"),
        (lambda p: p.write_bytes(p.read_bytes()[:-1]), "cut short"),
        (lambda p: p.write_bytes(b"S"), "cut short"),
        (lambda p: p.write_bytes(pickle.dumps(print).ljust(4096)), "not a gmrf checkpoint"),
        (lambda p: execute(p, "PRAGMA application_id = 0"), "not a gmrf checkpoint"),
        (lambda p: execute(p, "CREATE VIEW extra AS SELECT 1"), "not a gmrf checkpoint"),
        (lambda p: execute(p, "DELETE FROM journal WHERE id = 3"), "damaged"),
        (lambda p: execute(p, "UPDATE state SET value = '[]' WHERE key = 'plan'"), "damaged"),
        (
            lambda p: execute(p, """UPDATE journal SET entry = '["tell",[99,0],0,[1],0]'"""),
            "damaged",
        ),
        (lambda p: execute(p, "PRAGMA user_version = 4"), "later version"),
    ],
)
def test_a_harmed_file_is_refused_by_name_and_untouched(harm, message, path):
    run(path)
    harm(path)
    content = path.read_bytes()
    with pytest.raises(ValueError, match=f"study.db .*{message}"):
        run(path)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (content, [path])


def test_bad_arguments_leave_no_file(path):
    with pytest.raises(ValueError, match="period"):
        run(path, period=3)
    with pytest.raises(ValueError, match="folder that exists"):
        run(path / "inner.db")
    with pytest.raises(ValueError, match="cannot be saved"):
        run(path, bounds=[gmrf.Levels([min, max])])
    assert not list(path.parent.iterdir())


def test_an_open_file_can_be_read_but_not_run(path):
    with gmrf.Optimizer(BOX, max_iterations=5, checkpoint=path) as optimizer:
        step(optimizer)
        with pytest.raises(ValueError, match=r"study\.db is open in another run"):
            gmrf.Optimizer(BOX, max_iterations=5, checkpoint=path)
        assert_same_history(opening.reopen(path, read_only=True).result(), optimizer.result())
        finish(pickle.loads(pickle.dumps(optimizer)))  # a copy does not write
        assert opening.reopen(path, read_only=True).result().nit == 0
    with pytest.raises(ValueError, match="closed"):
        optimizer.tell([1, 1], 0.0)
    for _ in range(2):  # one that is dropped lets go of the file
        assert not gmrf.Optimizer(BOX, max_iterations=5, checkpoint=path).done


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_does_not_keep_the_file_of_a_parent_that_died(path):
    keep, hold = os.pipe()
    if not (parent := os.fork()):
        try:
            optimizer = gmrf.Optimizer(BOX, delta=0.1, checkpoint=path)
            optimizer.tell([1, 1], 0.0)
            if not os.fork():
                os.close(hold)
                os.read(keep, 1)
        finally:
            os._exit(0)
    try:
        os.waitpid(parent, 0)
        study = opening.reopen(path)
        study.close()
        assert study.ledger.spent == 1
    finally:
        os.close(hold)
        os.close(keep)


def test_a_study_reopens_from_its_file_alone(path):
    constraint = LinearConstraint([1, 1], ub=9)
    result = run(path, search=gmrf.maximize, constraint=constraint, prior="free")
    study = opening.reopen(path, max_replications=400)
    with pytest.raises(ValueError, match="not feasible"):
        study.tell_all([((0, 0), [1.0]), ((11, 8), [1.0])], "refused")
    assert (study.result().fun, study.result().nfev) == (result.fun, 300)
    study.tell_all([((0, 0), [1.0, None]), ((0, 0), [2.0])], "three rows")
    study.close()
    study = opening.reopen(path, read_only=True)
    assert (study.notes, study.result().nfev, study.status()) == (["three rows"], 303, None)


def test_a_study_that_had_functions_can_only_be_read_without_them(path):
    result = run(path, constraint=lambda x: x[0] > 5, search=gmrf.maximize)
    with pytest.raises(ValueError, match="Python functions"):
        opening.reopen(path)
    read = opening.reopen(path, read_only=True).result()
    assert_same_history(read, result)
    assert (read.fun, read.stderr, read.gap) == (result.fun, result.stderr, result.gap)


def sample_run(path, budget):
    """With a budget of 151 and a new path, this wrote the sample file."""

    def simulate(x, rng):
        return np.nan if x["s"] == 12 else -bowl([x["s"], x["rate"] * 10], rng) - len(x["mode"])

    bounds = {"s": (1, 12), "rate": (0.1, 0.9, 0.1), "mode": gmrf.Levels(["on", "off"])}
    constraint = LinearConstraint([1, 10, 0], ub=18)
    options = {"initial_points": 10, "on_error": "skip", "constraint": constraint}
    return run(path, simulate, bounds, gmrf.maximize, max_replications=budget, **options)


def test_a_version_1_file_resumes_with_its_random_streams(path):
    shutil.copy(SAMPLE, path)
    study = opening.reopen(path, read_only=True)
    design = study.result().design
    row = int(np.flatnonzero(design.points[:, 0] != 12)[0])
    s, rate, mode = design.points[row]
    rng = generator(study.streams.key(study.space.point([s, rate, mode]), 3))
    assert design.outputs[row][3] == pytest.approx(-bowl([s, rate * 10], rng) - len(mode))
    resumed = sample_run(path, 250)
    assert (study.ledger.spent, resumed.nfev) == (151, 250)
    before = study.result().history["x"]
    assert resumed.history["x"][: len(before)].tolist() == before.tolist()
    assert resumed.prior == study.result().prior
