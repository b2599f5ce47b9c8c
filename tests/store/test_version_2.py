"""Version 2 of the files, which only a study that uses something beyond version 1 has.

`python -m tests.store.test_version_2` wrote the samples.
"""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest

import gmrf
from gmrf.study import opening
from gmrf.study.optimizer import study_of
from tests.searching import BOX, step

SAMPLES = Path(__file__).parents[1] / "samples"
BOUNDS = {
    "staff": range(1, 10),
    "rate": gmrf.Real(0, 2),
    "cut": gmrf.Real(1e-3, 1, log=True),
    "rule": gmrf.Choice(["fifo", "edd"]),
}
GUESS = {"staff": 4, "rate": 0.3, "cut": 0.01, "rule": "edd"}
ELSEWHERE = GUESS | {"staff": 9}


def line(x, rng):
    wait = 8 / x["staff"] + (x["rule"] == "fifo") + rng.normal()
    return {"cost": x["staff"] + x["rate"] + x["cut"] + rng.normal(), "wait": wait, "idle": np.nan}


def version(path):
    with contextlib.closing(sqlite3.connect(path)) as database:
        return database.execute("PRAGMA user_version").fetchone()[0]


@pytest.mark.parametrize(
    ("bounds", "options", "expected"),
    [
        (BOX, {"crn": False, "limits": {}, "guess": []}, 1),
        (BOX, {"crn": True}, 2),
        (BOX, {"objective": "cost"}, 2),
        (BOX, {"guess": [2, 3]}, 2),
        ([gmrf.Real(0, 1)], {}, 2),
        ([gmrf.Choice([1, 2])], {}, 2),
    ],
)
def test_a_checkpoint_has_the_first_version_that_holds_it(bounds, options, expected, tmp_path):
    gmrf.Optimizer(bounds, delta=1, checkpoint=tmp_path / "study.db", **options).close()
    assert version(tmp_path / "study.db") == expected


def test_an_ordinary_study_is_stored_as_version_1_was_until_it_asks_for_more(tmp_path):
    def plan_of(path):
        with contextlib.closing(sqlite3.connect(path)) as database:
            return json.loads(dict(database.execute("SELECT * FROM state"))["plan"])

    path = tmp_path / "study.db"
    with gmrf.Optimizer(BOX, delta=1e-3, checkpoint=path, rng=1) as optimizer:
        step(optimizer)
    released = plan_of(shutil.copy(SAMPLES / "checkpoint-1-cut-listed.db", tmp_path))
    assert (version(path), plan_of(path).keys()) == (1, released.keys())
    assert plan_of(path)["options"].keys() == released["options"].keys()
    optimizer.result().data.save(tmp_path / "data.json")
    assert json.loads((tmp_path / "data.json").read_text())["version"] == 1
    with gmrf.Optimizer(BOX, checkpoint=path) as optimizer:
        optimizer.ask(more=1)
    assert version(path) == 2


def test_a_version_2_checkpoint_resumes_with_its_streams(tmp_path):
    path = shutil.copy(SAMPLES / "checkpoint-2.db", tmp_path)
    study = opening.reopen(path, read_only=True)
    assert study.space.bounds() == BOUNDS
    assert (study.plan.needed, study.plan.options.confidence) == (("cost", "wait"), 0.8)
    assert [study.space.x(point) for point in study.plan.guess] == [GUESS]
    assert (len(study.ledger.held), len(study.ledger.early), len(study.outstanding())) == (10, 1, 3)
    assert study.result().data == gmrf.Design.load(SAMPLES / "design-2.json")
    table = gmrf.minimize(line, BOUNDS, checkpoint=path, max_replications=70).data.table()
    noise = table["cost"] - table["staff"] - table["rate"] - table["cut"]
    paired = (table["seed"] > 0) & ~np.isnan(noise)
    assert (len(noise), np.isfinite(noise).sum()) == (70, 69)
    assert paired.sum() > 8  # the rest are on fresh streams, for the limit's sake
    for seed in set(table["seed"][paired]):
        assert np.ptp(noise[paired & (table["seed"] == seed)]) < 1e-9


def test_a_version_2_design_loads_and_pairs():
    design = gmrf.Design.load(SAMPLES / "design-2.json")
    assert (design.names, list(design.outputs)) == (tuple(BOUNDS), ["cost", "wait", "idle"])
    assert design.points[0].tolist() == list(GUESS.values())
    optimizer = gmrf.Optimizer(BOUNDS, objective="wait", crn=True, initial_points=design, delta=1)
    paired = study_of(optimizer).ledger.observations.paired.values()
    assert [[y is not None for y in ys] for ys in paired] == [
        [True] * 4,
        [False, True, True, True],
        [False, False, True],
    ]


def write_samples():
    """Keep a study part way through its design, with each kind of entry in its journal."""
    options = {"objective": "cost", "limits": {"wait": (None, 3)}, "confidence": 0.8, "rng": 1}
    options |= {"crn": True, "guess": GUESS, "replications": 4, "max_replications": 999}
    with gmrf.Optimizer(BOUNDS, checkpoint=SAMPLES / "checkpoint-2.db", **options) as optimizer:
        study, (first, second, third) = study_of(optimizer), optimizer.ask(more=3)
        study.set_aside(study.space.point(first.x), 0, [{"cost": 1.0}])
        optimizer.tell(first.x, [line(first.x, rng) for rng in first.streams])
        optimizer.tell_failure(second.x, 1)
        optimizer.tell(second.x, [line(second.x, rng) for rng in second.streams[1:]])
        optimizer.tell_summary(ELSEWHERE, {"cost": 9.3, "wait": 1}, {"cost": 1, "wait": 1}, 2)
        row = line(third.x, third.streams[2]) | {"idle": None}
        study.tell(study.space.point(third.x), [row], 2)
        optimizer.result().data.save(SAMPLES / "design-2.json")


if __name__ == "__main__":
    write_samples()
