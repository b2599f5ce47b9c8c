"""Formulas on the command line."""

import json
from pathlib import Path

import pytest

ROWS = "a,lost,arrived\n" + "".join(
    f"{a},{(20 - 4 * a + k) * (k + 4)},{100 * (k + 4)}\n" for a in range(1, 5) for k in (-1, 0, 1)
)
QUESTION = "--formula 'refused = lost / arrived' --objective cost --limit 'refused <= 0.15'"


def test_a_table_is_told_and_priced_again(cli):
    Path("rows.csv").write_text(ROWS)
    cli(f"tell a.db rows.csv --var a=1:4 --formula 'cost=10 * a' {QUESTION} --max-replications 12")
    assert "already told" in cli("tell a.db rows.csv", 2).err
    first = json.loads(cli("report a.db --json").out)
    cli("ask b.db --from a.db --formula '`cost` = 100 - 10 * a'")
    second = json.loads(cli("report b.db --json --data data.csv").out)
    assert first["fun"] == 10 * first["x"]["a"] < 40
    assert (second["x"], second["fun"], second["nfev"]) == ({"a": 4}, 60, 12)
    assert Path("data.csv").read_text(encoding="utf-8-sig").startswith("a,lost,arrived,")


def test_a_programs_bare_number_is_y(cli):
    line = "run --command 'echo {a}' --var a=1:5 --max-replications 5 --initial-points 5 --json"
    found = json.loads(cli(f"{line} --formula 'f = abs(y - 3) + a / 10' --objective f").out)
    assert (found["x"], found["fun"]) == ({"a": 3}, pytest.approx(0.3, abs=1e-3))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--formula 'a == 2'", "begin with a name and ="),
        ("--formula 'f = a' --formula 'f = 2 * a'", "twice"),
        ("--formula 'f = a ^ 2'", "    a ^ 2\n      ^"),
        ("--tradeoff wait=1", "LOW:HIGH"),
        ("--tradeoff wait=-1:2", "'wait' has none"),
    ],
)
def test_bad_flags(cli, flags, message):
    assert message in cli(f"ask a.db --var a=1:4 --objective f {flags}", 2).err
