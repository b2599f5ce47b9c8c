"""Common random numbers, further requests, and changing one's mind."""

import csv
import io
import json
import random
from pathlib import Path

import numpy as np
import pytest

import gmrf
from gmrf.study import opening

pytestmark = pytest.mark.filterwarnings("default::UserWarning")

MODEL = """
def simulate(x, rng):
    return (x["s"] - 6) ** 2 / 4 + abs(x["r"] - 0.3) + 3 * rng.normal()
def astray(x, rng):
    rng.bit_generator.advance(hash((x["s"], x["r"])) % 2**60)
    return simulate(x, rng)
"""
VARS = "--var s=1:12 --var r=real:0:1"


@pytest.fixture(autouse=True)
def model(cli):
    Path("model.py").write_text(MODEL)


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def save(rows, name="r.csv"):
    with open(name, "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def filled(rows):
    noise = [np.random.default_rng(int(row["seed"])).normal() for row in rows]
    return [row | {"y": (int(row["s"]) - 6) ** 2 + e} for row, e in zip(rows, noise, strict=True)]


def study(path):
    return opening.reopen(path, read_only=True)


def test_under_crn_points_share_seeds_and_rows_are_paired_by_them_in_any_order(cli):
    for name in ("a.db", "b.db"):
        rows = filled(table(cli(f"ask {name} --var s=1:12 --crn --replications 2 --seed 1").out))
    seeds = {s: [row["seed"] for row in rows if row["s"] == s] for s in {row["s"] for row in rows}}
    assert len(seeds) > 1 and len(set(map(tuple, seeds.values()))) == 1
    save(rows)
    assert cli("tell a.db r.csv").err == ""
    random.Random(1).shuffle(rows)
    save(rows[:9])
    cli("tell b.db r.csv")
    due = {(row["s"], row["seed"]) for row in table(cli("ask b.db").out)}
    assert due == {(row["s"], row["seed"]) for row in rows[9:]}
    save(rows[9:])
    cli("tell b.db r.csv")
    assert study("b.db").ledger.observations.paired == study("a.db").ledger.observations.paired
    assert cli("ask b.db").out == cli("ask a.db").out
    save([{"s": 3, "seed": 12345, "y": 1}])
    assert "1 replication had to count as independent" in cli("tell b.db r.csv").err


def test_a_real_value_that_a_spreadsheet_rounded_is_the_one_that_was_asked_for(cli):
    rows = filled(table(cli(f"ask s.db {VARS} --seed 1").out))
    save([row | {"r": round(float(row["r"]), 6)} for row in rows])
    assert "waiting" not in cli("tell s.db r.csv").out
    assert "already told" in cli("tell s.db r.csv", 2).err
    save(rows)
    assert "already told" in cli("tell s.db r.csv", 2).err


def test_a_program_gets_the_seeds_that_ask_prints(cli):
    flags = "--var s=1:12 --crn --seed 1 --max-iterations 0"
    cli(f"run --command \"sh -c 'echo $0' {{seed}} {{s}}\" {flags} --data d.csv")
    asked = [(row["s"], float(row["seed"])) for row in table(cli(f"ask s.db {flags}").out)]
    assert [(row["s"], float(row["y"])) for row in table(Path("d.csv").read_text())] == asked


def test_the_summary_says_what_common_numbers_gained_or_what_to_do(cli):
    flags = f"{VARS} --crn --seed 1 --max-replications 600"
    good, bad = (cli(f"run model.py:{name} {flags}").out for name in ("simulate", "astray"))
    assert "times smaller" in good and "out of step" not in good
    assert "Common numbers" in bad and "out of step" in bad


def test_more_gives_only_further_points_and_ask_then_lists_them_all(cli):
    first = table(cli(f"ask s.db {VARS} --seed 1").out)
    more = table(cli("ask s.db --more 3").out)
    assert len({(row["s"], row["r"]) for row in more}) == 3
    assert table(cli("ask s.db").out) == first + more
    assert "--more" in cli("ask t.db --var s=1:9 --method gmia --more 2", 2).err
    assert "from 1 up" in cli("ask s.db --more 0", 2).err


def test_a_guess_is_asked_for_first_and_may_be_negative(cli):
    first = table(cli("ask s.db --var s=-9:9 --var r=real:-1:1 --guess -5,-.25").out)[0]
    assert (first["s"], first["r"]) == ("-5", "-0.25")


def test_asynchronous_work_is_asked_for(cli):
    Path("pool.py").write_text("from concurrent.futures import ThreadPoolExecutor as threads")
    line = f"run model.py:simulate {VARS} --asynchronous --max-replications 30"
    assert (
        json.loads(cli(f"{line} --executor pool.py:threads --workers 3 --json").out)["nfev"] == 30
    )
    assert "--asynchronous" in cli(f"{line.replace('real:', '')} --method gmia", 2).err


@pytest.mark.parametrize("crn", ["", "--crn"])
def test_data_exported_edited_and_told_to_a_wider_study_give_that_studys_posterior(cli, crn):
    cli(f"run model.py:simulate {VARS} {crn} --seed 1 --max-replications 70 --checkpoint s.db")
    cli("report s.db --data d.csv")
    rows = table(Path("d.csv").read_text())
    assert len(rows) == study("s.db").ledger.spent
    del rows[5]
    save(rows)
    assert "--like s.db" in cli("tell s.db r.csv", 2).err
    assert cli("tell wide.db r.csv --like s.db --var s=-5:20").err == ""

    design = gmrf.Design(
        [{"s": int(row["s"]), "r": float(row["r"])} for row in rows],
        [float(row["y"]) for row in rows],
        seeds=[int(row["seed"]) for row in rows] if crn else None,
    )
    bounds, wide = {"s": (-5, 20), "r": gmrf.Real(0, 1)}, study("wide.db")
    direct = gmrf.Optimizer(bounds, initial_points=design, crn=bool(crn), rng=1, delta=1)
    points = [(-5, 0.5), (6, 0.25), (9, 1), (20, 0)]
    told = wide.predict(wide.space.points(points))
    np.testing.assert_allclose(told, direct.predict(points), rtol=1e-6)


def test_a_run_from_another_study_repeats_nothing_and_counts_what_it_cannot_hold(cli):
    old = "--maximize --q 2 --constraint 's <= 11' --guess 2,0.5 --guess 9,0.5"
    cli(f"run model.py:simulate {VARS} {old} --seed 1 --max-replications 40 --checkpoint s.db")
    before = study("s.db").result().data.table()
    held = before["s"] <= 5
    line = "run model.py:simulate --from s.db --var s=1:5 --checkpoint t.db --max-replications"
    assert f"with their {(~held).sum()} replications" in cli(f"{line} {held.sum() + 4}").err
    cli(f"{line} {held.sum() + 8}")
    new = study("t.db")
    after = new.result().data.table()["y"]
    assert set(before["y"][held]) < set(after) and len(set(after)) == held.sum() + 8
    assert (new.plan.maximize, new.plan.options.q, len(new.plan.guess)) == (True, 2, 1)
    assert new.space.to_json()["linear"] == study("s.db").space.to_json()["linear"]

    cli("report s.db --data d.csv")
    assert "--outside skip" in cli("tell u.db d.csv --like t.db", 2).err
    assert (
        f"left out {(~held).sum()} of the 40"
        in cli("tell u.db d.csv --like t.db --outside skip").err
    )
    assert study("u.db").ledger.spent == held.sum()


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("ask s.db --var s=1:20 --var r=real:0:1", "from its data with --from"),
        ("ask s.db --crn", "differs in --crn"),
        ("ask s.db --from s.db", "a file of its own"),
        ("ask t.db --from s.db --var z=1:3", "no variable 'z', only s, r"),
        ("ask t.db --from u.db", "no study at u.db"),
        ("ask t.db --var s=1:3 --initial-points s.db", "give it as --from"),
        (f"ask t.db {VARS} --guess s=1,t=2", "(s, r), or each as NAME=VALUE"),
        (f"ask t.db {VARS} --guess 13,0.5", "in --guess, 13 is not a value"),
        (f"ask t.db {VARS} --limit 'w <= 1'", "give --objective too"),
        (f"ask t.db {VARS} --objective c --limit '3 <= w <= 1'", "cross"),
        ("report s.db --data s.db", "would overwrite the study"),
        ("run model.py:simulate --from s.db --data s.db", "would overwrite the study s.db"),
        ("run inventory_100 --limit 'w <= 1'", "has one output"),
    ],
)
def test_mistakes(cli, line, advice):
    cli(f"ask s.db {VARS}")
    assert advice in cli(line, 2).err
    assert not Path("t.db").exists()
