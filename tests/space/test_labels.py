"""What has labels is read by them, wherever a point, a design or a table is taken."""

from collections import namedtuple
from dataclasses import make_dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import gmrf
from gmrf.space.space import Space

AXES = {"a": (0, 9), "b": (0, 9)}
FRAME = pd.DataFrame({"y": [0.5, 0.25], "b": [7, 1], "a": [2, 3]})
RECORDS = FRAME.to_records(index=False)
ARROW = pa.table(FRAME)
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
        make_dataclass("Setting", ["b", "a"])(7, 2),
        ARROW.slice(0, 1),
        FRAME.set_index("a").iloc[:1],
        pd.Series({"columns": 0, "b": 7, "a": 2}),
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
TABLES += [ARROW, FRAME.rename(columns={"y": "columns"}).to_records(), FRAME.convert_dtypes()]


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


@pytest.mark.parametrize("table", [*TABLES, FRAME.set_index("a")])
def test_guesses(table):
    assert [each.x for each in start(guess=table).ask()[:2]] == [{"a": 2, "b": 7}, {"a": 3, "b": 1}]


def test_flat_columns_are_a_table_of_points():
    columns = {"b": np.array([7, 1]), "a": [2, 3]}
    assert Space.from_bounds(AXES).points(columns) == [(2, 7), (3, 1)]
    assert gmrf.Design(columns, [1, 2]) == gmrf.Design([[7, 2], [1, 3]], [1, 2], names="ba")


BOTH = pd.DataFrame({"cost": [1.0, 2.0], "wait": [7.0, 9.0]})
Both = namedtuple("Both", "cost wait")
NAMED = [BOTH, pa.table(BOTH), BOTH.to_records(index=False)]
ROWS = [BOTH.iloc[0], BOTH.iloc[:1], Both(1, 7), NAMED[1].slice(0, 1), NAMED[2][0], NAMED[2][:1]]


@pytest.mark.parametrize("outputs", [*NAMED, BOTH.to_dict(), *([row, Both(2, 9)] for row in ROWS)])
def test_cost_and_wait_in_a_design_are_two_outputs(outputs):
    design = gmrf.Design([[1, 1], [2, 2]], outputs)
    assert design == gmrf.Design([[1, 1], [2, 2]], {"cost": [1, 2], "wait": [7, 9]})
    with pytest.raises(ValueError, match="'cost', 'wait': give one as objective"):
        start(initial_points=design)


@pytest.mark.parametrize("row", ROWS)
def test_cost_and_wait_are_never_two_replications(row):
    with pytest.raises(ValueError, match=r"'cost', 'wait'.* objective"):
        start().tell([1, 1], row)
    with pytest.raises(gmrf.SimulationError, match=r"'cost', 'wait'.* objective"):
        gmrf.minimize(lambda x, n, rng: row, AXES, vectorized=True, replications=2, delta=1)
    optimizer = gmrf.Optimizer(AXES, objective="wait", delta=1)
    optimizer.tell([1, 1], row)
    assert optimizer.result().history["mean"].tolist() == [7]


@pytest.mark.parametrize(
    "outputs",
    [
        pd.Series([4.0, 6.0]),
        pd.Series([4, 6], pd.date_range("2030", periods=2), name="cost", dtype="Int64"),
        pd.Series([4, 6], ["base", "base"]),
        pd.DataFrame({"cost": [4, 6]}),
        pd.DataFrame({"0": [4], "1": [6]}),
        pa.table({"cost": [4, 6]}),
        pa.chunked_array([[4], [6]]),
        np.rec.fromarrays([[4, 6]], names="columns"),
    ],
)
def test_one_name_or_none_is_replications(outputs):
    optimizer = start()
    optimizer.tell([1, 1], outputs)
    assert optimizer.result().history["mean"].tolist() == [5]


def test_a_missing_number_is_a_failure_however_it_is_marked():
    holed = pd.DataFrame({"cost": [1, 2], "wait": [7, pd.NA]}, dtype="Int64")
    for table in (holed, pa.table(holed), dict(holed), [row for _, row in holed.iterrows()]):
        waits = gmrf.Design([[1], [2]], table).outputs["wait"]
        np.testing.assert_array_equal(waits, [[7], [np.nan]])
        optimizer = gmrf.Optimizer([(1, 9)], objective="cost", delta=1)
        optimizer.tell([1], table)
        np.testing.assert_array_equal(optimizer.result().data.outputs["wait"], [[7, np.nan]])
    np.testing.assert_array_equal(gmrf.Design([[1]], [holed["wait"]]).outputs, [[7, np.nan]])
    with pytest.raises(ValueError, match="tell_failure"):
        start().tell([1, 1], holed["wait"])


def test_labels_that_contradict_their_use_are_not_passed_over():
    with pytest.raises(ValueError, match="comes twice"):
        gmrf.Optimizer(AXES, objective="cost", delta=1).tell([1, 1], BOTH[["cost", "cost"]])
    with pytest.warns(UserWarning, match="labelled 'cost', but count as 'wait'"):
        design = gmrf.Design([[1, 1], [2, 2]], BOTH[["cost"]])
        gmrf.Optimizer(AXES, objective="wait", delta=1, initial_points=design)
    with pytest.warns(UserWarning, match="same index in different orders"):
        gmrf.Design(FRAME[["a", "b"]], FRAME["y"].sort_values())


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
