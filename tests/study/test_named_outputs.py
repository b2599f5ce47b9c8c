"""Several outputs with names, and limits on them, through each door of the library."""

import collections
import dataclasses
import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest

import gmrf
from gmrf.rules import Answer
from gmrf.run.printed import parse_named, parse_outputs
from gmrf.run.program import Program
from gmrf.study import opening
from gmrf.study.inputs.named import read_named
from gmrf.study.optimizer import study_of
from gmrf.study.results.result import Status, make_result

BOUNDS = {"staff": (1, 12)}
NAMED = {"objective": "cost", "limits": {"wait": (None, 2.0)}, "max_replications": 30, "rng": 1}
NEEDED = ("cost", "wait")
ROWS = [{"cost": 1.0, "wait": 2.0}, {"cost": 3.0, "wait": 4.0}]
Pair = collections.namedtuple("Pair", "wait cost")
Record = dataclasses.make_dataclass("Record", NEEDED)


def desk(x, rng):
    return {"idle": rng.random(), "cost": x["staff"], "wait": 12 / x["staff"] + rng.normal() / 5}


@pytest.mark.parametrize(
    "given",
    [
        ROWS,
        [Pair(2, 1), Record(3, np.float32(4))],
        [pd.Series(row) for row in ROWS],
        {"cost": [1, 3], "wait": np.array([[2.0], [4.0]]), "trace": [1, 2, 3], "note": "text"},
        Pair(pd.Series([2, 4]), (1, 3)),
        pd.DataFrame(ROWS),
        pd.DataFrame(ROWS).to_records(index=False),
    ],
)
def test_every_form_of_named_outputs_is_read(given):
    assert read_named(given, NEEDED, 2) == (ROWS, None)


def test_a_single_number_holds_for_a_whole_batch_and_a_truth_is_a_number():
    rows = read_named({"cost": 5, "wait": np.array([True, False])}, NEEDED, 2)[0]
    assert rows == [{"cost": 5.0, "wait": 1.0}, {"cost": 5.0, "wait": 0.0}]


@pytest.mark.parametrize(
    ("returned", "said"),
    [
        ({"cost": 1.5, "wiat": 7.25}, "no output 'wait', only cost=1.5, wiat=7.25"),
        (
            {"cost": 1.5, "wait": math.nan},
            r"wait=nan, which is not a finite number \(beside cost=1.5",
        ),
        ({"cost": "dear", "wait": 1}, "cost='dear', which is not"),
        ({"cost": [1, 2], "wait": [1, 2, 3]}, "2 of 'cost', 3 of 'wait'"),
        ((1.5, 2.5), r"\(1.5, 2.5\), where outputs with names are needed"),
        (1.5, "1.5, where outputs with names are needed"),
    ],
)
def test_a_bad_output_is_named_with_those_that_came(returned, said):
    with pytest.raises(gmrf.SimulationError, match=said):
        gmrf.minimize(lambda x, rng: returned, BOUNDS, **NAMED)
    optimizer = gmrf.Optimizer(BOUNDS, **NAMED)
    with pytest.raises(ValueError, match=said):
        optimizer.tell({"staff": 3}, returned)
    assert optimizer.result().nfev == 0


def test_a_labelled_batch_with_no_objective_is_still_replications():
    def labelled(x, n, rng):
        return pd.DataFrame({"y": [1.0, np.nan, 3.0]})

    options = {"replications": 3, "max_replications": 3, "on_error": "skip"}
    assert gmrf.minimize(labelled, BOUNDS, vectorized=True, **options).nfail == 1


def test_names_with_no_objective_are_explained():
    with pytest.raises(gmrf.SimulationError, match=r"'idle', 'cost', 'wait'.*objective"):
        gmrf.minimize(desk, BOUNDS, max_replications=9)
    with pytest.raises(ValueError, match="objective"):
        gmrf.Optimizer(BOUNDS, delta=1).tell({"staff": 3}, {"cost": 1})
    assert "objective" in parse_outputs(b"cost,wait\n1.5,2", 1).failure.reason


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"limits": {"wait": (3, 2)}}, "'wait' cross"),
        ({"limits": {"wait": (2, 2)}}, "both 2"),
        ({"limits": {"wait": (None, None)}}, "open at both ends"),
        ({"limits": {"wait": (math.nan, 2)}}, "NaN"),
        ({"limits": {"wait": 2}}, r"\(low, high\)"),
        ({"limits": [("wait", 0, 2)]}, "dict"),
        ({"objective": None}, "give objective"),
        ({"objective": ["cost", "wait"]}, "one output"),
        ({"confidence": 90}, "probability"),
        ({"confidence": 0.8, "limits": None, "method": "gmia"}, "no use for confidence"),
        ({"initial_points": gmrf.Design([[3]], [[1.0]])}, "no names"),
        ({"initial_points": gmrf.Design([[3]], {"cost": [1.0]})}, "no output 'wait', only 'cost'"),
    ],
)
def test_bad_options_are_refused_before_anything_runs(options, said):
    with pytest.raises((ValueError, TypeError), match=said):
        gmrf.minimize(lambda x, rng: pytest.fail("ran"), BOUNDS, **NAMED | options)


def test_one_nan_fails_a_replication_for_all_and_its_other_numbers_stay():
    def patchy(x, n, rng):
        return {"cost": np.arange(4.0), "wait": [5, np.nan, 7, 8], "idle": [np.nan, 1, 2, 3]}

    options = NAMED | {"max_replications": 4, "replications": 4, "initial_points": [[3]]}
    result = gmrf.maximize(patchy, BOUNDS, vectorized=True, on_error="skip", **options)
    assert (result.nfev, result.nfail, result.outputs["idle"][0]) == (4, 1, 2.0)
    assert pd.DataFrame(result.data.table()).fillna(-1).to_dict("list") == {
        "staff": [3] * 4,
        "cost": [0, 1, 2, 3],
        "wait": [5, -1, 7, 8],
        "idle": [-1, 1, 2, 3],
    }
    again = NAMED | {"initial_points": result.data, "maximize": True}
    with pytest.warns(UserWarning, match="1 of the 4 earlier replications have no 'wait'"):
        ledger = study_of(gmrf.Optimizer(BOUNDS, **again)).ledger
    assert list(ledger.observations.journal[0].outputs) == [0.0, None, -2.0, -3.0]
    assert ledger.limited[0].journal[0].outputs == [5.0, None, 7.0, 8.0]
    assert gmrf.Optimizer(BOUNDS, **again | {"limits": None}).result().nfail == 0


def test_the_limited_outputs_follow_the_objective_call_for_call():
    optimizer = gmrf.Optimizer(BOUNDS, crn=True, **NAMED | {"max_replications": 60})
    while requests := optimizer.ask():
        for request in requests:
            if request.x["staff"] < 3:
                optimizer.tell_failure(request.x)
            else:
                optimizer.tell(request.x, [desk(request.x, rng) for rng in request.streams])
    ledger = study_of(pickle.loads(pickle.dumps(optimizer))).ledger
    cost, wait = ledger.observations, ledger.limited[0]
    assert cost.failures == wait.failures != {}
    assert (cost.points, cost.log, cost.iteration) == (wait.points, wait.log, wait.iteration)
    assert [(e.iteration, e.point, len(e.outputs), e.paired) for e in cost.journal] == [
        (e.iteration, e.point, len(e.outputs), e.paired) for e in wait.journal
    ]


@pytest.mark.parametrize("method", ["auto", "sgmia"])
def test_an_objective_alone_is_the_search_on_that_output(method):
    options = {"method": method, "max_replications": 130, "rng": 2}
    named = gmrf.minimize(desk, BOUNDS, objective="wait", **options)
    plain = gmrf.minimize(lambda x, rng: desk(x, rng)["wait"], BOUNDS, **options)
    assert named.history["mean"].tolist() == plain.history["mean"].tolist()
    assert named.history["outputs"]["wait"] == pytest.approx(plain.history["mean"])
    assert (named.outputs["wait"], named.feasibility) == ((plain.fun, plain.stderr), 1.0)
    idle = pd.DataFrame(named.data.table()).query("staff == @named.x['staff']")["idle"]
    assert named.outputs["idle"] == pytest.approx((idle.mean(), idle.sem()), nan_ok=True)
    assert plain.outputs == {}


def test_a_checkpoint_keeps_the_outputs_and_a_misspelt_name_can_be_mended(tmp_path):
    path = tmp_path / "study.db"
    calls = []

    def counted(x, rng):
        calls.append(desk(x, rng))
        return calls[-1]

    misspelt = NAMED | {"limits": {"wiat": (0, 2)}, "checkpoint": path}
    for on_error in ("raise", "skip"):
        with pytest.raises(gmrf.SimulationError, match=r"no output 'wiat'.*mean 'wait'") as caught:
            gmrf.minimize(counted, BOUNDS, on_error=on_error, **misspelt)
        assert caught.value.outputs == calls[-1:]
    gmrf.minimize(counted, BOUNDS, checkpoint=path, confidence=0.8, **NAMED)
    assert len(calls) == 2 + 29
    resumed = gmrf.minimize(desk, BOUNDS, checkpoint=path, max_replications=50)
    unbroken = gmrf.minimize(desk, BOUNDS, confidence=0.8, **NAMED | {"max_replications": 50})
    assert resumed.data == unbroken.data
    assert resumed.outputs["wait"] == pytest.approx(unbroken.outputs["wait"], nan_ok=True)
    with pytest.raises(ValueError, match=r"differs in limits \(\{'wait': \(None, 2.0\)\}\)"):
        gmrf.minimize(desk, BOUNDS, checkpoint=path, **NAMED | {"limits": {"wait": (0, 3)}})


def test_a_mended_simulator_runs_the_bad_call_again(tmp_path):
    options = NAMED | {"checkpoint": tmp_path / "study.db"}
    with pytest.raises(gmrf.SimulationError):
        gmrf.minimize(lambda x, rng: {"cost": 1.0}, BOUNDS, **options)
    assert gmrf.minimize(desk, BOUNDS, **options).data == gmrf.minimize(desk, BOUNDS, **NAMED).data


def test_a_study_with_functions_is_read_as_it_ended(tmp_path):
    path = tmp_path / "study.db"
    result = gmrf.minimize(desk, BOUNDS, checkpoint=path, constraint=lambda x: True, **NAMED)
    record = opening.reopen(path, read_only=True)
    assert repr(record.result()) == repr(result)
    with pytest.raises(ValueError, match="Python functions"):
        record.outlook([(3,)])


@pytest.mark.parametrize(
    ("feasibility", "wait", "said"),
    [(0.95, 1.5, None), (0.6, 1.9, "More replications"), (0.01, 3.1, "wait is 3.1, above 2")],
)
def test_success_needs_the_confidence(feasibility, wait, said):
    study = study_of(optimizer := gmrf.Optimizer(BOUNDS, **NAMED))
    optimizer.tell({"staff": 3}, ROWS)
    answer = Answer((2,), 2.0, 0.5, 0.1, None, math.nan, feasibility, ((wait, 0.1),))
    result = make_result(study.plan, study.ledger, answer, Status.REPLICATIONS)
    assert (result.success, result.feasibility) == (said is None, feasibility)
    assert result.outputs == {"cost": (2.0, 0.5), "wait": (wait, 0.1)}
    assert (said or "spent.") in result.message


def test_limits_that_nothing_meets_end_a_search_that_has_only_delta():
    def batch(x, n, rng):
        return {"cost": x["staff"], "wait": 12 / x["staff"] + rng.normal(size=n)}

    options = {"objective": "cost", "limits": {"wait": (None, 0.5)}, "delta": 0.5, "rng": 1}
    result = gmrf.minimize(batch, BOUNDS, vectorized=True, **options)
    assert (result.status, result.success, result.x) == (4, False, {"staff": 12})
    assert "above 0.5: loosen the limits" in result.message


@pytest.mark.parametrize(
    "printed",
    [
        "cost,wait\n1,2\n3,4\n",
        '"","cost","wait"\r\n"1",1,2\r\n"2",3,4\r\n',
        "wait\tcost\tthe note\n2\t1\tall well\n4\t3\tall well",
        "  cost   wait\n 1.0D+00  2\n\n 3\t4e0",
        "cost; wait\n1; 2\n3; 4",
        "\n".join(map(json.dumps, ROWS)),
        json.dumps(ROWS, indent=1),
        '{"cost": [1, 3], "wait": [2, 4], "note": "nan"}',
    ],
)
def test_a_program_prints_a_table_or_json(printed):
    assert parse_named(printed.encode(), 2, NEEDED) == (ROWS, None)


@pytest.mark.parametrize(
    ("printed", "said"),
    [
        ("", "nothing"),
        ("1,2\n3,4", "where a header with 'cost' belongs"),
        ("cost,wiat\n1,2\n3,4", "no output 'wait', only cost=1.0, wiat=2.0"),
        ("cost,wait\n1,2", "1 rows in place of 2"),
        ("cost,wait\n1,5,2,5\n3,4", "4 values, under the 2 names"),
        ("cost;wait\n1,5;2\n3;4", "cost='1,5'"),
        ("cost,wait,cost\n1,2,3", "'cost' twice"),
        ("Starting up\ncost,wait\n1,2\n3,4", "'Starting up'"),
        ('{"cost": 1, "wait": 2}\ndone', "'done', which is not JSON"),
        ('{"cost": 1, "wait": -nan}\n{"cost": 1, "wait": 2}', "wait=nan"),
    ],
)
def test_what_a_program_should_not_print_is_named(printed, said):
    assert said in parse_named(printed.encode(), 2, NEEDED).failure.reason


def test_programs_and_workers_bring_names_back():
    command = "awk 'BEGIN { print \"cost wait\"; print {staff}, 12 / {staff} + {seed} % 9 / 99 }'"
    options = NAMED | {"max_replications": 8}
    table = gmrf.minimize(Program(command, ["staff"]), BOUNDS, **options).data.table()
    assert table["cost"].tolist() == table["staff"].tolist()
    assert table["wait"] == pytest.approx(12 / table["staff"], abs=0.1)
    sent = gmrf.minimize(lambda x, rng, f: f(x, rng), BOUNDS, args=desk, workers=2, **options)
    assert sent.data == gmrf.minimize(desk, BOUNDS, **options).data
