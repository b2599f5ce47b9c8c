"""Studies that are run by hand."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

import gmrf
from gmrf.study import opening

START = "--var s=1:12 --var q=5:50:5 --seed 1 --method gmia --initial-points 6 --replications 3 2"


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def output(s, q, seed):
    return (s - 4) ** 2 + abs(q - 20) / 2 + np.random.default_rng(seed).normal()


def save(rows, name="r.csv", columns=("s", "q", "seed")):
    lines = [",".join([*columns, "y"])]
    for row in rows:
        y = output(int(row["s"]), int(row["q"]), int(row["seed"]))
        lines.append(",".join([*(row[column] for column in columns), str(y)]))
    Path(name).write_text("\n".join(lines))


def told(cli):
    return json.loads(cli("report s.db --json").out)["nfev"]


def test_the_loop_ends_with_the_history_of_a_run_of_the_same_program(cli):
    rows = table(cli(f"ask s.db {START} --max-replications 60").out)
    assert list(rows[0]) == ["s", "q", "seed", "y"]
    assert len({row["seed"] for row in rows}) == len(rows) == 18
    while rows:
        Path("r.csv").write_text(
            "s,q,seed,y\n" + "".join("{s},{q},{seed},{seed}e-9\n".format(**row) for row in rows)
        )
        cli("tell s.db r.csv")
        rows = table((asked := cli("ask s.db")).out)
    assert "gmrf report s.db" in asked.err
    command = "sh -c 'echo $0e-9' {seed} {s} {q}"
    ran = cli(f'run --command "{command}" {START} --max-replications 60 --json')
    by_hand, by_run = json.loads(cli("report s.db --json").out), json.loads(ran.out)
    assert by_hand.pop("x") == by_run.pop("x")
    assert by_hand.pop("rivals")["mean"] == pytest.approx(by_run.pop("rivals")["mean"])
    assert by_hand == pytest.approx(by_run)
    assert len(table(cli("ask s.db --max-replications 62").out)) == 2


def test_asking_again_gives_the_rows_that_are_still_due_whatever_the_order_of_telling(cli):
    rows = table(cli(f"ask s.db {START}").out)
    assert table(cli("ask s.db").out) == rows
    save(rows[1::2])
    assert "waiting for 9" in cli("tell s.db r.csv").out
    assert table(cli("ask s.db").out) == rows[::2]


@pytest.mark.parametrize("columns", [("s", "q", "seed"), ("q", "s")])
def test_a_table_is_not_counted_twice_though_saved_again_or_grown(cli, columns):
    rows = table(cli(f"ask s.db {START}").out)
    save(rows[:10])
    cli("tell s.db r.csv")
    assert "already told" in cli("tell s.db r.csv", 2).err
    save(rows[9::-1], "again.csv", columns)
    assert "--repeats count" in cli("tell s.db again.csv", 2).err
    save(rows, "grown.csv", columns)
    assert "10 of its 18 rows" in cli("tell s.db grown.csv", 2).err
    assert told(cli) == 10
    cli("tell s.db grown.csv --repeats skip")
    assert told(cli) == 18
    cli("tell s.db r.csv --repeats count")
    assert told(cli) == 28


def test_equal_outputs_with_new_seeds_are_new_replications(cli):
    for seed in (1, 2):
        Path("r.csv").write_text(f"s,seed,y\n1,{seed},0\n")
        cli("tell s.db r.csv --var s=1:3")
    assert told(cli) == 2


def test_a_stored_receipt_of_version_1_is_still_understood(cli):
    study = opening.start({"s": (1, 3)}, checkpoint="s.db", need_stop=False)
    receipt = (
        '{"version":1,"tables":[{"rows": ["57feb26ce2c8b27b"], "seeds": ["4180e9ea95904c35"]}]}'
    )
    study.tell_all([((1,), [2.5])], receipt)
    study.close()
    for text in ("s,y\n2,2.5\n", "s,seed,y\n2,77,2.6\n"):
        Path("r.csv").write_text(text)
        assert "already told" in cli("tell s.db r.csv", 2).err


@pytest.mark.parametrize("fault", ["1,5,1,", "1,6,1,2", "12,50,1,2"])
def test_tables_go_in_whole_or_not_at_all(cli, fault):
    start = f"{START} --constraint 's + q <= 60'"
    Path("good.csv").write_text("s,q,y\n2,5,1\n")
    Path("bad.csv").write_text(f"s,q,seed,y\n3,5,1,1\n{fault}\n")
    assert "bad.csv: row 3" in cli(f"tell s.db good.csv bad.csv {start}", 2).err
    assert not Path("s.db").exists()
    cli(f"ask s.db {start}")
    before = Path("s.db").read_bytes()
    cli("tell s.db good.csv bad.csv", 2)
    assert Path("s.db").read_bytes() == before


def test_a_study_starts_from_earlier_results_and_remembers_its_flags(cli):
    Path("old.csv").write_text("s,profit\n1,5\n1,6\n4,20\n4,21\n7,9\n7,8\n")
    cli("tell s.db old.csv --output profit --var s=1:9 --maximize --q 2 --constraint 's <= 7'")
    assert json.loads(cli("report s.db --json").out)["x"] == {"s": 4}
    assert max(int(row["s"]) for row in table(cli("ask s.db --var s=1:9").out)) <= 7
    assert "differs in --var" in cli("ask s.db --var s=1:8", 2).err
    assert "differs in --seed" in cli("ask s.db --seed 5", 2).err


def test_failures_are_told_on_request(cli):
    Path("r.csv").write_text("s,y\n1,failed\n2,3\n")
    assert "--on-error skip" in cli("tell s.db r.csv --var s=1:3", 2).err
    assert "1 of them failed" in cli("tell s.db r.csv --var s=1:3 --on-error skip").out


def test_a_study_begun_in_python_goes_on_by_hand(cli):
    with gmrf.Optimizer([(0, 1, 0.25), range(9, 0, -2)], delta=1, rng=1, checkpoint="s.db") as opt:
        first = opt.ask()[0].x
    row = table(cli("ask s.db --seed 1").out)[0]
    assert [float(row["x0"]), float(row["x1"])] == first.tolist()


def test_the_users_text_stays_text(cli):
    variables = "--var =1+1=1:3 --var '<b>=a b,c;d,@e,<i>$_$'"
    asked = cli(f"ask s.db {variables} --seed 1 --initial-points 12 --replications 1").out
    assert asked.startswith("'=1+1,<b>,seed,y\n")
    assert {row["<b>"] for row in table(asked)} == {"a b", "c;d", "'@e", "<i>$_$"}
    assert asked.count("c;d") == asked.count('"c;d"')
    header, *lines = asked.replace('""', "").splitlines()
    Path("r.csv").write_text("\n".join([header, *(f"{row}{y}" for y, row in enumerate(lines))]))
    cli("tell s.db r.csv")
    cli("report s.db --html r.html --csv h.csv")
    cells = [cell for row in csv.reader(io.StringIO(Path("h.csv").read_text())) for cell in row]
    assert "'=1+1" in cells and not any(cell.startswith(("=", "@")) for cell in cells)
    page = Path("r.html").read_text()
    assert "&lt;b&gt;" in page and "<b>" not in page and "<i>" not in page


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("ask s.db", "--var s=1:100"),
        ("tell s.db r.csv --var s=1:3", "r.csv: No such file"),
        ("tell r.txt s.db", "the study comes first"),
        ("report s.db", "no study at s.db"),
        ("ask s.db --var s=1:3 --constraint m.py:f", "gmrf run"),
        ("ask s.db --var s=3:1", "put the smaller first"),
    ],
)
def test_mistakes(cli, line, advice):
    Path("r.txt").write_text("s,y\n")
    assert advice in cli(line, 2).err
    assert not Path("s.db").exists()
