"""Standard output holds only what was asked for, and errors speak of what was typed."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

import gmrf

RUN = "run m.py:f --var s=1:9 --method gmia --max-replications 20 --seed 1"


@pytest.fixture
def study(cli):
    Path("m.py").write_text(
        "import ctypes\nprint('loaded')\ndef f(x, rng):\n"
        "    ctypes.CDLL(None).puts(b'from C')\n    return rng.normal()"
    )
    ran = cli(f"{RUN} --checkpoint s.db")
    assert "loaded" in ran.err and "from C" in ran.err
    assert "loaded" not in ran.out and "from C" not in ran.out


def test_what_the_solver_of_constraints_prints_stays_out_of_the_table(cli):
    variables = " ".join(f"--var {name}=0:1:0.05" for name in "abcdefgh")
    asked = cli(f"ask s.db {variables} --constraint '{'+'.join('abcdefgh')} == 1' --seed 1").out
    rows = list(csv.DictReader(asked.splitlines()))
    assert {round(sum(float(row[name]) for name in "abcdefgh"), 9) for row in rows} == {1}


@pytest.mark.parametrize("name", ["/dev/stdout", "-"])
def test_a_file_that_is_standard_output_has_it_alone(name, study, cli):
    cli("report s.db --csv h.csv --data d.csv --save-design d.json")
    for flag, file in ("--csv", "h.csv"), ("--data", "d.csv"), ("--save-design", "d.json"):
        ran = cli(f"report s.db {flag} {name}")
        assert ran.out == Path(file).read_text() and "s=" in ran.err
    assert "--json" in cli(f"report s.db --json --csv {name}", 2).err
    assert json.loads(cli("report s.db --json --csv /dev/null").out)["nfev"] == 20


def test_output_that_is_added_to_a_file_is_written_once(study, cli, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(gmrf.__file__).parents[1]))
    Path("all.csv").write_text("earlier\n")
    with open("all.csv", "a") as file:
        line = f"-m gmrf {RUN} --data /dev/stdout"
        subprocess.run([sys.executable, *line.split()], stdout=file, check=True)
    cli("report s.db --data d.csv")
    assert Path("all.csv").read_text() == "earlier\n" + Path("d.csv").read_text()


@pytest.mark.parametrize("name", ["s.db", "s.db-log", "other.db"])
def test_no_output_overwrites_a_study(name, study, cli):
    Path("other.db").write_bytes(Path("s.db").read_bytes())
    assert "would overwrite" in cli(f"report s.db --data {name}", 2).err


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("ask b.db --from a.db --limit 'wiat <= 2'", "the study of --from has no output 'wiat'"),
        ("ask b.db --from a.db --method gmia", "the crn of the study of --from: add --no-crn"),
        ("tell b.db t.csv --like a.db --method gmia", "the crn of the study of --like"),
        ("ask b.db --var s=1:9 --crn --method gmia", "no use for --crn: leave it out"),
        ("ask b.db --var s=1:9 --point 12", "in --point, 12 is not"),
        ("ask b.db --var s=1:9 --q 0", "--q must be"),
        ("ask a.db --replications 3", "differs in --replications"),
        ("run staffing --method gmia", "no use for the limits of the problem staffing: choose"),
        ("run inventory_100 --checkpoint a.db", "the variables of the problem inventory_100"),
    ],
)
def test_an_error_blames_no_flag_that_was_not_given(line, said, cli):
    Path("t.csv").write_text("s,cost,wait\n1,2,3\n")
    cli("tell a.db t.csv --var s=1:9 --objective cost --crn")
    assert said in cli(line, 2).err


@pytest.mark.filterwarnings("default")
def test_from_is_not_passed_over_in_silence(study, cli):
    assert cli("ask b.db --from s.db --max-replications 40").err == ""
    cli("ask unrun.db --var s=1:9")
    assert cli("ask c.db --from unrun.db").out.count("\n") > 1
    assert "b.db exists and goes on as it is" in cli("ask b.db --from s.db").err
