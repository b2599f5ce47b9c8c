"""Several outputs, limits on them, and rows that are means."""

import csv
import io
import json
import math
import re
import runpy
from pathlib import Path

import pytest

import gmrf
from gmrf.cli.limits import parse_limits
from gmrf.study import opening

MODEL = """
def simulate(x, rng, wage=10):
    wait = 12 / x["staff"] + {"fifo": 1, "edd": 0}[x["rule"]] + rng.normal(0, 0.05)
    return {"cost": wage * x["staff"], "wait": wait, "idle": x["staff"] + rng.normal(0, 0.1)}
"""
DESK = "--var staff=1:12 --var rule=choice:fifo,edd --objective cost --limit 'wait <= 2.2'"
ONE = "--var s=1:9 --objective cost --limit 'wait <= 2'"


def data(path="s.db"):
    table = opening.reopen(path, read_only=True).result().data.table()
    return {name: column.tolist() for name, column in table.items()}


@pytest.mark.parametrize(
    ("arguments", "limits"),
    [
        (["wait <= 2"], {"wait": (None, 2)}),
        (["2.5>wait"], {"wait": (None, 2.5)}),
        (["fill rate ≥ 9.5e-1"], {"fill rate": (0.95, None)}),
        (["-1 <= p95 <= 4"], {"p95": (-1, 4)}),
        (["4 >= a >= −1", "b<inf"], {"a": (-1, 4), "b": (None, None)}),
        (["a >= 1", "a <= 3"], {"a": (1, 3)}),
    ],
)
def test_limits_as_people_write_them(arguments, limits):
    assert parse_limits(arguments) == limits


@pytest.mark.parametrize(
    "text",
    ["wait", "wait = 2", "wait <= 2,5", "a <= b", "1 <= 2", "<= 2", "1 <= a >= 2", "a <= 1 <= 2"],
)
def test_what_is_no_limit(text):
    with pytest.raises(ValueError, match=re.escape(f"--limit {text!r}: ")):
        parse_limits([text])


def test_the_flags_give_the_search_that_the_options_do_and_the_report_explains_it(cli):
    Path("model.py").write_text(MODEL)
    flags = "--confidence 0.95 --guess rule=fifo,staff=11 --args 7 --max-replications 150 --seed 1"
    printed = json.loads(cli(f"run model.py:simulate {DESK} {flags} --checkpoint s.db --json").out)
    result = gmrf.minimize(
        runpy.run_path("model.py")["simulate"],
        {"staff": (1, 12), "rule": gmrf.Choice(["fifo", "edd"])},
        **{"objective": "cost", "limits": {"wait": (None, 2.2)}, "confidence": 0.95},
        **{"guess": [(11, "fifo")], "args": (7,), "max_replications": 150, "rng": 1},
    )
    assert printed["x"] == result.x == {"staff": 6, "rule": "edd"}
    assert printed["feasibility"] == result.feasibility
    assert {n: (y["mean"], y["stderr"]) for n, y in printed["outputs"].items()} == result.outputs
    assert [guess["improvement"] for guess in printed["guesses"]] == [7 * (11 - 6)]

    text = cli("report s.db").out
    assert "your guess (staff=11, rule=fifo), the answer's cost is lower by 35, or 45%." in text
    assert "better setting: at staff=5, rule=edd, cost is better by 7 but wait is 2." in text
    assert re.search(r"wait is [12]\.\d+ ± \S+, which meets its limit of at most 2.2", text)
    assert re.search(r"(?m)^idle +[56]\.\d+ ± \S+ \(\d+ replications\)$", text)
    rows = re.findall(r"(?m)^staff=\d+, rule=\w+ +(\d+) .*  (\D+)$", text)
    assert {int(cost) > 42 for cost, verdict in rows if verdict.endswith("worse")} == {True}
    assert set(printed["rivals"]["mean"]) >= {int(cost) for cost, _ in rows}


def test_the_report_names_the_one_limit_that_binds_or_says_that_none_is_met(cli):
    rows = [f"{s},{s},{9 - s + e},{s + e}" for s in range(1, 10) for e in (-0.1, 0, 0.1)]
    Path("r.csv").write_text("\n".join(["s,cost,wait,size", *rows]))
    cli("tell s.db r.csv --var s=1:9 --objective cost --limit 'size <= 8.5' --limit 'wait <= 4.5'")
    binding = r"limit on (\w+) keeps out a better setting: at s=(\d)"
    assert re.findall(binding, cli("report s.db").out) == [("wait", "4")]
    cli("ask both.db --from s.db --limit 'size >= 4.2'")  # s=4 breaks both, and wait by more
    assert [name for name, _ in re.findall(binding, cli("report both.db").out)] == ["wait"]
    cli("ask loose.db --from s.db --limit 'wait <= inf'")
    assert "No limit keeps out" in cli("report loose.db").out
    cli("ask tight.db --from s.db --limit 'wait <= -5'")
    text = cli("report tight.db").out
    assert "No setting is known to meet the limits" in text and "keeps out" not in text


def test_without_the_model_runners_up_that_meet_the_limits_come_first(cli):
    Path("model.py").write_text(MODEL + "def open_(x): return x['staff'] != 8")
    flags = "--constraint model.py:open_ --initial-points 22 --max-iterations 0 --replications 2"
    cli(f"run model.py:simulate {DESK} {flags} --seed 1 --checkpoint s.db")
    waits = re.findall(r"(?m)^staff=\d+, rule=\w+ +\d+ +\S* +(\S+) ±", cli("report s.db").out)
    assert len(waits) == 6 and max(map(float, waits)) <= 2.2


def test_a_table_has_a_column_for_each_output_and_any_other_numbers_are_recorded(cli):
    assert cli(f"ask other.db {ONE}").out.startswith("s,seed,cost,wait\n")
    Path("r.csv").write_text("Wait;note;s;idle;Cost\n1,5;ok;2;0,25;20\n2,5;late;3;;30\n")
    assert "; also recorded idle." in cli(f"tell s.db r.csv {ONE}").out
    assert str(data()) == str(
        {"s": [2, 3], "cost": [20.0, 30.0], "wait": [1.5, 2.5], "idle": [0.25, math.nan]}
    )
    Path("r.csv").write_text("s,cost,wait\n2,20,1.75\n3,30,2.5\n")  # the same costs, but new runs
    cli("tell s.db r.csv")


@pytest.mark.parametrize(
    ("table", "advice"),
    [
        ("s,cost,wiat\n1,2,3", "no column 'wait': row 1 has 's', 'cost', 'wiat'"),
        ("s,cost,wait\n1,2,", "row 2, column 'wait': the cell is empty"),
        ("s,cost,wait\n1,2,NaN", "column 'wait': 'NaN' is not a finite number"),
        ("s,cost,wait,stderr,replications\n1,2,3,1,5", "no column 'wait_stderr'"),
    ],
)
def test_a_missing_output_is_named(cli, table, advice):
    Path("r.csv").write_text(table)
    assert advice in cli(f"tell s.db r.csv {ONE}", 2).err


def test_a_failure_of_one_output_keeps_the_others_and_survives_an_export(cli):
    Path("r.csv").write_text("s,cost,wait\n1,2,nan\n2,failed,\n3,4,1\n")
    assert "2 of them failed" in cli(f"tell s.db r.csv {ONE} --on-error skip --guess 2").out
    assert "Your guess (s=2) has given no output" in cli("report s.db --data d.csv").out
    cli("tell t.db d.csv --like s.db")
    assert str(data("t.db")) == str(data()) and data()["cost"][0] == 2


def test_rows_that_are_means_give_what_tell_summary_does(cli):
    Path("r.csv").write_text("s,y,stderr,replications\n2,5.5,0.25,10\n4,3,0.5,4\n7,9,,\n8,7,,1\n")
    assert "16 replications at 4 points, with 2 rows" in cli("tell s.db r.csv --var s=1:9").out
    optimizer = gmrf.Optimizer({"s": (1, 9)}, delta=1)
    optimizer.tell_summary({"s": 2}, 5.5, 0.25, 10)
    optimizer.tell_summary({"s": 4}, 3, 0.5, 4)
    assert data()["y"] == [*optimizer.result().data.table()["y"], 9, 7]

    Path("r.csv").write_text("s,runs,cost,se,wait,wait stderr\n2,9,5.5,0.25,1.5,0.125\n")
    cli(f"tell t.db r.csv {ONE} --stderr se --count runs")
    samples = opening.reopen("t.db", read_only=True).samples((1,))
    assert samples == {"cost": pytest.approx((5.5, 0.25)), "wait": pytest.approx((1.5, 0.125))}


@pytest.mark.parametrize("row", ["2,5,-1,4", "2,5,1,2.5", "2,5,,4", "2,5,1,", "2,5,1,0"])
def test_a_mean_needs_a_sound_error_and_count(cli, row):
    Path("r.csv").write_text(f"s,y,stderr,replications\n{row}\n")
    assert re.search(
        "row 2, column '(stderr|replications)'", cli("tell s.db r.csv --var s=1:9", 2).err
    )


@pytest.mark.filterwarnings("default")
def test_errors_without_counts_are_not_ignored_in_silence(cli):
    Path("r.csv").write_text("s,y,stderr\n2,5,1\n")
    assert "'stderr' is ignored" in cli("tell s.db r.csv --var s=1:9").err


def test_a_simulators_names_for_its_outputs_stay_text(cli):
    names = ["=SUM(A1)", "<b>\x1b[2J", "seed", "s"]
    Path("odd.py").write_text(f"def f(x, rng): return dict(zip({names}, rng.random(4)))")
    line = "run odd.py:f --var s=1:3 --objective '=SUM(A1)' --limit 's <= 9' --crn"
    ran = cli(f"{line} --seed 1 --max-replications 12 --checkpoint s.db --data d.csv --csv h.csv")
    assert "\x1b" not in ran.out and "<b>\\x1b[2J" in ran.out
    for name in ("d.csv", "h.csv"):
        header = next(csv.reader(io.StringIO(Path(name).read_text())))
        assert "'=SUM(A1)" in header and len(set(header)) == len(header)
    assert cli("tell t.db d.csv --like s.db").err == ""
    copied, first = (sorted(zip(*data(path).values(), strict=True)) for path in ("t.db", "s.db"))
    assert copied == first  # those on no common stream come last in the copy


def test_a_selection_gives_its_feasibility_as_a_confidence_and_not_a_chance(cli):
    Path("model.py").write_text(MODEL)
    line = "run model.py:simulate --args 7 --var staff=9:10 --var rule=choice:fifo,edd --seed 1"
    line += " --objective cost --method select --max-replications 200"
    text = cli(f"{line} --limit 'wait <= 9'").out
    assert re.search("Feasibility +shown with .*% confidence", text)
    assert "no other candidate that is clearly within the limits" in text
    assert re.search("Feasibility +not shown", cli(f"{line} --limit 'wait <= -1'").out)
