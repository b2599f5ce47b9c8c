"""Checkpoints and designs of version 2, as commit 421c688 wrote them, open whole for good."""

import json
import runpy
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import gmrf
from tests.store.studies import assert_holds_everything

SAMPLES = Path(__file__).parents[1] / "samples" / "421c688"
WRITER = runpy.run_path(str(SAMPLES / "write.py"))
STUDIES, simulate = WRITER["STUDIES"], WRITER["simulate"]

pytestmark = pytest.mark.parametrize("name", STUDIES)


def facts_of(name):
    return json.loads((SAMPLES / f"{name}-told.json").read_text())


def resumed(name, folder):
    for path in SAMPLES.glob(f"{name}.db*"):
        shutil.copy(path, folder)
    bounds, options = STUDIES[name]
    return gmrf.Optimizer(bounds, checkpoint=folder / f"{name}.db", **options)


def test_the_samples_are_of_version_2_and_one_needs_its_log(name, tmp_path):
    uri = f"{(SAMPLES / f'{name}.db').as_uri()}?immutable=1"
    with closing(sqlite3.connect(uri, uri=True)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (2,)
    (bounds, options), path = STUDIES[name], shutil.copy(SAMPLES / f"{name}.db", tmp_path)
    with gmrf.Optimizer(bounds, checkpoint=path, **options) as optimizer:
        whole = optimizer.result().data == gmrf.Design.load(SAMPLES / f"{name}.json")
    assert whole == (name != "killed")


def test_a_checkpoint_has_every_replication_and_request_and_goes_on(name, tmp_path):
    facts, (bounds, options) = facts_of(name), STUDIES[name]
    with resumed(name, tmp_path) as optimizer:
        before = optimizer.result()
        assert_holds_everything(before.data, facts_of(name))
        assert before.nfail == sum(output is None for _, output in facts["told"]) > 0
        waiting = [[r.x, [rng.random() for rng in r.streams]] for r in optimizer.ask()]
        assert waiting == facts["outstanding"] != []
        for _ in range(3):
            for request in optimizer.ask():
                outputs = [simulate(request.x, g, "objective" in options) for g in request.streams]
                optimizer.tell(request.x, outputs)
        after = optimizer.result()
    assert after.nit >= before.nit + 2
    assert np.isfinite(after.fun)
    with gmrf.Optimizer(bounds, checkpoint=tmp_path / f"{name}.db", **options) as optimizer:
        assert optimizer.result().data == after.data


def test_a_design_has_every_replication_and_starts_a_search(name, tmp_path):
    design, (bounds, options) = gmrf.Design.load(SAMPLES / f"{name}.json"), STUDIES[name]
    assert_holds_everything(design, facts_of(name))
    assert (design.seeds is not None) == ("crn" in options)
    with resumed(name, tmp_path) as optimizer:
        assert optimizer.result().data == design
    optimizer = gmrf.Optimizer(bounds, initial_points=design, max_replications=10**4, **options)
    assert optimizer.result().nfev == len(design.table()["staff"])
    assert optimizer.ask()
