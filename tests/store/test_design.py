import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import gmrf
from tests.searching import BOX, RULES, assert_same_history, bowl

SAMPLE = Path(__file__).parents[1] / "samples" / "design-1.json"


def run(search=gmrf.minimize, **options):
    return search(bowl, BOX, **{"method": "gmia", "max_iterations": 15, "rng": 4, **options})


@pytest.mark.parametrize("search", [gmrf.minimize, gmrf.maximize])
def test_a_run_from_a_saved_design_repeats_the_run_that_made_it(search, tmp_path):
    first = run(search)
    first.design.save(tmp_path / "design.json")
    design = gmrf.Design.load(tmp_path / "design.json")
    assert design == first.design
    assert design.prior == first.prior
    np.testing.assert_allclose(np.mean(design.outputs, axis=1), first.history["mean"][:20])
    assert_same_history(run(search, initial_points=design), first)


def test_the_default_search_repeats_from_its_saved_design_too(tmp_path):
    first = run(method="auto")
    first.design.save(tmp_path / "design.json")
    design = gmrf.Design.load(tmp_path / "design.json")
    assert_same_history(run(method="auto", initial_points=design), first)


@pytest.mark.parametrize("method", RULES)
def test_every_method_starts_from_a_design_and_pays_for_it(method):
    design, calls = run().design, []
    result = gmrf.minimize(
        lambda x, rng: calls.append(x) or bowl(x, rng),
        BOX,
        method=method,
        initial_points=design,
        max_replications=260,
        rng=0,
    )
    assert (result.nfev, len(calls)) == (260, 60)


def test_a_designs_prior_is_used_unless_another_is_asked_for():
    design = run().design
    design.prior = gmrf.Prior(3.0, 0.1, (0.2, 0.2))
    assert run(initial_points=design).prior == design.prior
    assert run(initial_points=design, prior="free").prior.boundary == "free"


def test_named_columns_are_matched_by_name():
    design = gmrf.Design([["b", 2], ["a", 1]], [[1, 2], [5, np.nan, 7]], names=["mode", "n"])
    bounds = {"n": (1, 3), "mode": gmrf.Levels(["a", "b"])}
    result = gmrf.Optimizer(bounds, max_replications=5, initial_points=design).result()
    assert (result.x, result.nfail) == ({"n": 2, "mode": "b"}, 1)
    with pytest.warns(UserWarning, match=r"initial_points .* 2 is not a value of axis 'n'"):
        gmrf.Optimizer({**bounds, "n": (3, 9)}, delta=1, initial_points=design)


def test_a_version_1_file_loads():
    design = gmrf.Design.load(SAMPLE)
    assert design.points.tolist() == [[1, 0.5], [3, 1.5]]
    np.testing.assert_array_equal(design.outputs, [[1.5, 2.5], [4.0, np.nan]])
    assert (design.names, design.prior) == (("s", "rate"), gmrf.Prior(2.0, 0.5, (0.2, 0.1), "free"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SAMPLE.read_bytes()[:60], "not a whole file"),
        (b"[1]", "not a whole file"),
        (pickle.dumps({"format": "gmrf design"}), "not a whole file"),
        (json.dumps(json.loads(SAMPLE.read_text()) | {"outputs": [[1]]}).encode(), "not a whole"),
        (b'{"format": "gmrf design", "version": 4}', "later version"),
    ],
    ids=["cut short", "other JSON", "a pickle", "a row missing", "later"],
)
def test_a_bad_file_is_refused_by_name(content, message, tmp_path):
    (tmp_path / "start.json").write_bytes(content)
    with pytest.raises(ValueError, match=f"start.json is .*{message}"):
        gmrf.Design.load(tmp_path / "start.json")
