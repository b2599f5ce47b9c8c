"""A summary takes a few bytes however many replications it has, wherever it goes.

`python -m tests.study.test_summaries` wrote the samples of version 3.
"""

import copy
import shutil
from pathlib import Path

import numpy as np
import pytest

import gmrf
from gmrf.data.summary import Summary
from gmrf.study.optimizer import study_of

SAMPLES = Path(__file__).parents[1] / "samples"
BOUNDS = {"s": (1, 9)}
NAMED = {"objective": "cost", "limits": {"wait": (None, 3)}, "crn": True, "rng": 1, "delta": 1}


def tell_named(optimizer):
    optimizer.tell([2], [{"cost": 4.0, "wait": 1.0}])
    optimizer.tell_summary([2], {"cost": 5, "wait": 2}, {"cost": 0.5, "wait": 0.25}, 3)
    means, errors = {"cost": 7, "wait": 1, "idle": 0.5}, {"cost": 0.01, "wait": 0, "idle": 0.001}
    optimizer.tell_summary([7], means, errors, 10**6)


@pytest.mark.parametrize("options", [{"delta": 1, "maximize": True}, NAMED])
def test_large_summaries_are_never_spread_out(options, tmp_path, monkeypatch):
    monkeypatch.setattr(Summary, "stand_ins", None)

    def each(value):
        return {"cost": value, "wait": value / 9} if "limits" in options else value

    with gmrf.Optimizer(BOUNDS, checkpoint=tmp_path / "a.db", **options) as optimizer:
        for s in range(1, 10):
            optimizer.tell_summary([s], each((s - 4) ** 2), each(0.001), 10**6)
    with gmrf.Optimizer(BOUNDS, checkpoint=tmp_path / "a.db", **options) as optimizer:
        copy.copy(optimizer).result().data.save(tmp_path / "data.json")
    design = gmrf.Design.load(tmp_path / "data.json")
    assert repr(design) == "<Design of 9 points and 9000000 replications>"
    for _ in range(2):
        with gmrf.Optimizer(
            BOUNDS, initial_points=design, checkpoint=tmp_path / "b.db", **options
        ) as optimizer:
            result = optimizer.result()
    assert (result.nfev, result.x) == (9 * 10**6, {"s": 4 if "limits" in options else 9})
    assert max(path.stat().st_size for path in tmp_path.iterdir()) < 30_000


def test_a_summary_among_single_outputs_has_the_statistics_of_the_whole_sample():
    sample = np.random.default_rng(1).normal([5, 2], 1, (30, 2))
    part, names = sample[4:25], ("cost", "wait")
    optimizer = gmrf.Optimizer(BOUNDS, objective="cost", maximize=True, delta=1)
    optimizer.tell([3], dict(zip(names, sample[:4].T, strict=True)))
    statistics = part.mean(axis=0), part.std(axis=0, ddof=1) / 21**0.5
    optimizer.tell_summary([3], *(dict(zip(names, s, strict=True)) for s in statistics), 21)
    optimizer.tell([3], dict(zip(names, sample[25:].T, strict=True)))
    (cost, wait), result = sample.T, optimizer.result()
    observed = study_of(optimizer).ledger.observations.statistics(0)
    assert observed == pytest.approx((30, -cost.mean(), 30 * cost.var()))
    assert result.outputs["wait"] == pytest.approx((wait.mean(), wait.std(ddof=1) / 30**0.5))
    assert result.history["mean"] == pytest.approx([cost.mean()])
    assert result.history["outputs"]["wait"] == pytest.approx([wait.mean()])
    (shown,) = result.data.outputs["wait"]
    assert (len(shown), shown.mean(), shown.var()) == pytest.approx((30, wait.mean(), wait.var()))


def test_looking_at_the_stand_ins_keeps_the_summary_and_editing_them_counts(tmp_path):
    optimizer = gmrf.Optimizer(BOUNDS, delta=1)
    optimizer.tell_summary([3], 5, 1, 1000)
    design, path = optimizer.result().data, tmp_path / "data.json"
    assert len(design.table()["y"]) == 1000
    design.save(path)
    assert path.stat().st_size < 300
    design.outputs[0][0] = np.nan
    assert gmrf.Optimizer(BOUNDS, initial_points=design, delta=1).result().nfail == 1


def test_a_study_begun_from_stand_ins_resumes_from_their_summary(tmp_path):
    optimizer = gmrf.Optimizer(BOUNDS, delta=1)
    optimizer.tell_summary([3], 5, 1, 10)
    data, options = optimizer.result().data, {"delta": 1, "checkpoint": tmp_path / "study.db"}
    for design in (gmrf.Design(data.points, data.outputs, names=data.names), data):
        with gmrf.Optimizer(BOUNDS, initial_points=design, **options) as resumed:
            assert resumed.result().nfev == 10


def test_the_samples_of_version_3_open_whole(tmp_path):
    fresh = gmrf.Optimizer(BOUNDS, **NAMED)
    tell_named(fresh)
    path = shutil.copy(SAMPLES / "checkpoint-3-summaries.db", tmp_path)
    with gmrf.Optimizer(BOUNDS, checkpoint=path) as kept:
        assert study_of(kept).checkpoint.version == 3
        designs = kept.result().data, gmrf.Design.load(SAMPLES / "design-3.json")
    for design in designs:
        assert design._parts() == fresh.result().data._parts()
        assert design.outputs["cost"][0].tolist() == pytest.approx([4, 4.134, 5, 5.866], abs=1e-3)


if __name__ == "__main__":
    with gmrf.Optimizer(BOUNDS, checkpoint=SAMPLES / "checkpoint-3-summaries.db", **NAMED) as study:
        tell_named(study)
        study.result().data.save(SAMPLES / "design-3.json")
