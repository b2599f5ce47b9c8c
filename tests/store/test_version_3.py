"""Checkpoints of version 3, in each layout that a kill can leave, open whole for good."""

import json
import runpy
import shutil
from contextlib import closing
from pathlib import Path

import pytest

import gmrf
from gmrf.store.checkpoint import Checkpoint
from tests.store.studies import assert_holds_everything

SAMPLES = Path(__file__).parents[1] / "samples" / "version-3"
WRITER = runpy.run_path(str(SAMPLES / "write.py"))


def version_of(path):
    with closing(Checkpoint(path, read_only=True)) as file:
        return file.version


@pytest.mark.parametrize("name", WRITER["STUDIES"])
def test_a_killed_study_has_every_replication_and_request_and_goes_on(name, tmp_path):
    for file in SAMPLES.glob(f"{name}.db*"):
        shutil.copy(file, tmp_path)
    path, options = tmp_path / f"{name}.db", WRITER["STUDIES"][name]
    facts = json.loads((SAMPLES / f"{name}-told.json").read_text())
    assert version_of(path) == 3
    with gmrf.Optimizer(WRITER["BOUNDS"], checkpoint=path) as optimizer:
        requests = optimizer.ask()
        waiting = [[each.x, [rng.random() for rng in each.streams]] for each in requests]
        assert waiting == facts["outstanding"] != []
        assert_holds_everything((before := optimizer.result()).data, facts)
        for each in requests:
            optimizer.tell(each.x, [WRITER["simulate"](each.x, rng) for rng in each.streams])
        result = optimizer.result()
    assert result.nfev == before.nfev + sum(each.replications for each in requests)
    assert (result.nconfirm > 0) == ("confirm" in options)
    assert set(options.get("formulas", ())) <= set(result.outputs)
    assert (version_of(path), list(tmp_path.iterdir())) == (3, [path])


def test_a_version_is_never_lowered(tmp_path):
    with gmrf.Optimizer([(1, 9)], delta=1, checkpoint=tmp_path / "study.db") as optimizer:
        optimizer.tell_summary([1], 5.0, 1.0, 20)
        optimizer.ask(more=1)  # which needs only version 2
    assert version_of(tmp_path / "study.db") == 3
