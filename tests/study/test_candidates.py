"""`candidates`: a list of the only settings that may be simulated."""

import numpy as np
import pytest

import gmrf

BOX = [(0, 49)] * 5
ROWS = np.random.default_rng(0).integers(50, size=(500, 5))
MEANS = ((ROWS - 20) ** 2).sum(axis=1) / 100


def bowl(x, rng):
    return ((x - 20) ** 2).sum() / 100 + rng.normal(0, 0.3)


def test_the_search_keeps_to_the_list_and_finds_its_best(tmp_path):
    path = tmp_path / "study.db"
    gmrf.minimize(bowl, BOX, candidates=ROWS, max_replications=40, rng=0, checkpoint=path)
    result = gmrf.minimize(bowl, BOX, max_replications=120, checkpoint=path)
    assert set(map(tuple, result.history["x"])) <= set(map(tuple, ROWS))
    assert ((result.x - 20) ** 2).sum() / 100 <= MEANS.min() + 0.3
    with pytest.raises(ValueError, match="differs in candidates"):
        gmrf.Optimizer(BOX, candidates=ROWS[1:], checkpoint=path)


def test_the_same_list_as_a_predicate_claims_no_gap_and_names_candidates():
    allowed = set(map(tuple, ROWS))
    options = {"constraint": lambda x: tuple(x) in allowed, "initial_points": ROWS[:12]}
    result = gmrf.minimize(bowl, BOX, delta=0.1, max_replications=60, rng=0, **options)
    assert np.isnan([result.gap, result.gap_bound]).all()
    assert not result.success
    assert "give them as candidates" in result.message


def test_a_table_is_read_by_its_names_and_odd_rows_are_named():
    bounds = {"beds": (1, 9), "rule": gmrf.Choice(["fifo", "edd"])}
    table = {"rule": ["edd", "fifo", "edd", "edd"], "note": [*"abcd"], "beds": [2, 3, 2, 9]}
    options = {"method": "select", "delta": 1, "constraint": lambda x: x["beds"] < 9}
    with pytest.warns(UserWarning, match="Counted from 1") as caught:
        optimizer = gmrf.Optimizer(bounds, candidates=table, **options)
    assert "number 3 repeats 1 (beds=2, rule='edd')" in str(caught[0].message)
    assert "number 4 (beds=9, rule='edd')" in str(caught[1].message)
    assert [request.x["beds"] for request in optimizer.ask()] == [2, 3]
    with pytest.raises(ValueError, match="is not among the candidates"):
        optimizer.tell({"beds": 2, "rule": "fifo"}, 1.0)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"candidates": [ROWS[0], [0, 0, 0, 0, 50]]}, "1 of the 2 candidates .* number 2: "),
        ({"candidates": []}, "1 to 100,000 settings, not 0"),
        ({"candidates": "list.csv"}, "a list of settings, or a table"),
        ({"candidates": ROWS, "guess": [0] * 5}, "not among the candidates"),
        ({"candidates": ROWS, "constraint": lambda x: False}, "none of the candidates"),
        ({"candidates": ROWS, "method": "pgmia"}, "no use for candidates"),
    ],
)
def test_bad_candidates_are_refused(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        gmrf.Optimizer(BOX, max_replications=10, **options)
