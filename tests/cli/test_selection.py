"""--candidates, --method select, --confirm and --delta as a percentage."""

import csv
import io
import json
from pathlib import Path

import pytest

pytestmark = pytest.mark.filterwarnings("default::UserWarning")

START = "--var s=1:99 --var rule=choice:a,b --candidates list.csv --seed 1"
COMMAND = """--command "sh -c 'echo $0.$1' {s} {seed} {rule}" """


@pytest.fixture(autouse=True)
def candidates(cli):
    Path("list.csv").write_text("rule;note;s\nb;today;30\na;;20\nb;;21\n")


def answer(cli, study):
    result = json.loads(cli(f"report {study} --json").out)
    return result["x"], result["nfev"], result["fun"]


@pytest.mark.parametrize("crn", ["", "--crn"])
def test_a_selection_by_hand_is_confirmed_later_as_a_program_is_at_once(cli, crn):
    flags = f"{START} --method select --delta 1% --confidence 0.95 {crn}"
    cli(f"run {COMMAND} {flags} --confirm 8 --checkpoint run.db")
    for more in (flags, "--confirm 8"):
        while rows := list(csv.DictReader(io.StringIO(cli(f"ask hand.db {more}").out))):
            lines = ["{s},{rule},{seed},{s}.{seed}\n".format(**row) for row in rows]
            Path("told.csv").write_text("s,rule,seed,y\n" + "".join(lines))
            cli("tell hand.db told.csv")
    assert answer(cli, "hand.db") == answer(cli, "run.db")
    assert answer(cli, "run.db")[:2] == ({"s": 20, "rule": "a"}, 38)

    cli("ask narrower.db --from run.db --var s=21:99")
    assert answer(cli, "narrower.db")[0] == {"s": 21, "rule": "b"}


def test_rows_that_repeat_or_lie_outside_are_named(cli):
    Path("list.csv").write_text("s,rule\n5,a\n6,a\n5,a\n")
    assert "number 3 repeats 1 (s=5, rule='a')" in cli(f"ask one.db {START} --delta 1").err
    Path("list.csv").write_text("s,rule\n5,a\n100,a\n")
    assert "--candidates list.csv: row 3" in cli(f"ask two.db {START} --delta 1", 2).err
