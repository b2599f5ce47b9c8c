"""What has labels is read by them, wherever a point, a design or a table is taken."""

from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

import gmrf

AXES = {"a": (0, 9), "b": (0, 9)}
FRAME = pd.DataFrame({"y": [0.5, 0.25], "b": [7, 1], "a": [2, 3]})
RECORDS = FRAME.to_records(index=False)
Backward = namedtuple("Backward", "b a")


def start(bounds=AXES, **options):
    return gmrf.Optimizer(bounds, method="gmia-update", max_replications=500, **options)


def told(x, bounds=AXES):
    optimizer = start(bounds)
    optimizer.tell_failure(x)
    optimizer.tell(x, 1.0)
    return optimizer.result().history["x"].tolist()


@pytest.mark.parametrize(
    "x",
    [
        pd.Series({"b": 7, "a": 2}),
        pd.Series({"B ": 7, "A": 2}),
        Backward(7, 2),
        FRAME.iloc[0],
        FRAME.iloc[:1],
        next(FRAME.itertuples()),
        RECORDS[0],
        np.asarray(RECORDS)[:1],
        # These labels say nothing against the order of the axes.
        pd.Series([2, 7]),
        pd.Series({"first": 2, "second": 7}),
        pd.Series({"a": 2, "other": 7}),
    ],
)
def test_a_point(x):
    assert told(x) == [[2, 7]]


def test_axes_without_names_are_x0_and_x1_and_names_may_differ_by_case():
    assert told(pd.Series({"x1": 7, "x0": 2}), [(0, 9), (0, 9)]) == [[2, 7]]
    assert told(Backward(7, 2), [(0, 9), (0, 9)]) == [[7, 2]]
    assert told(pd.Series({"S": 7, "s": 2}), {"s": (0, 9), "S": (0, 9)}) == [[2, 7]]


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (pd.Series({"b": 7, "c": 2}), "lack 'a'"),
        (pd.Series([1, 2, 3], ["a", "b", "a"]), "'a' comes twice"),
        (FRAME, "one row"),
    ],
)
def test_labels_that_leave_a_doubt_are_refused(x, message):
    with pytest.raises(ValueError, match=message):
        told(x)


TABLES = [FRAME, RECORDS, [Backward(7, 2), Backward(1, 3)], [row for _, row in FRAME.iterrows()]]


@pytest.mark.parametrize("table", [*TABLES, FRAME.set_index("a"), pd.DataFrame([[2, 7], [3, 1]])])
def test_initial_points(table):
    asked = [request.x for request in start(initial_points=table).ask()]
    assert asked == [{"a": 2, "b": 7}, {"a": 3, "b": 1}]


@pytest.mark.parametrize("names", [None, ("a", "b")])
@pytest.mark.parametrize(
    "table",
    [*TABLES, [{"b": 7, "a": 2}, {"a": 3, "b": 1}], pd.DataFrame({"p": [2, 3], "q": [7, 1]})],
)
def test_a_design(table, names):
    design = gmrf.Design(table, pd.DataFrame([[4.0, 6.0], [8.0, 10.0]]), names=names)
    history = start(initial_points=design).result().history
    assert (history["x"].tolist(), history["mean"].tolist()) == ([[2, 7], [3, 1]], [5, 9])


def test_a_design_keeps_its_labels_in_a_file(tmp_path):
    gmrf.Design(FRAME[["b", "a"]], FRAME["y"]).save(tmp_path / "design.json")
    optimizer = start(initial_points=gmrf.Design.load(tmp_path / "design.json"))
    assert optimizer.result().history["x"].tolist() == [[2, 7], [3, 1]]


def test_the_labels_of_a_frame_are_not_taken_for_outputs():
    optimizer = start()
    optimizer.tell([1, 1], pd.DataFrame([4.0, 6.0]))
    with pytest.raises(ValueError, match="shape"):
        optimizer.tell([1, 1], pd.DataFrame(np.ones((3, 2))))
    assert optimizer.result().history["mean"].tolist() == [5]


def test_a_pair_is_two_replications_as_the_docs_of_tell_say():
    optimizer = start()
    optimizer.tell([1, 1], (10.0, 0.1))
    (mean,) = optimizer.result().history["mean"]
    assert f"mean {mean:g}, never a mean and its error" in " ".join(optimizer.tell.__doc__.split())


@pytest.mark.parametrize("axis", [(0.0, 1.0), (-1, 1.0), np.array([0.0, 2.0])])
def test_float_ends_with_few_levels_get_a_warning_at_the_users_line(axis):
    with pytest.warns(UserWarning, match=r"whole numbers .* \(low, high, step\)") as caught:
        optimizer = start([axis, (0, 1), (0.0, 50.0), (0.0, 1.0, 1.0), (2.0, 2.0)])
    assert [each.filename for each in caught] == [__file__]
    assert optimizer.ask()[0].x.dtype == np.int64
