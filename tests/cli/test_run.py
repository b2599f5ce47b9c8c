"""`gmrf run`, `report` and `info`."""

import csv
import json
import re
import runpy
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from scipy.optimize import LinearConstraint

import gmrf

MODEL = """\
import os, threading
from concurrent.futures import ThreadPoolExecutor
lock = threading.Lock()  # which cannot be pickled
def simulate(x, rng):
    with lock:
        return (x["s"] - 4) ** 2 + abs(x["q"] - 20) / 2 + rng.normal()
def batch(x, n, rng):
    return [simulate(x, rng) for _ in range(n)]
def chatty(x, rng):
    print("hello")
    os.write(1, b"from C")
    return simulate(x, rng)
def fragile(x, rng):
    return simulate(x, rng) / (x["s"] < 10)
def positional(x, rng):
    return x[0]
def even(x):
    return x["s"] % 2 == 0
def cheap(x):
    return (x["s"] - 5) ** 2
def pool():
    return ThreadPoolExecutor(2)
"""
BOUNDS = {"s": (1, 12), "q": (5, 50, 5)}
VARS = "--var s=1:12 --var q=5:50:5"
SHORT = f"{VARS} --seed 1 --method gmia --max-replications 240"


@pytest.fixture(autouse=True)
def model(cli):
    Path("model.py").write_text(MODEL)
    return runpy.run_path("model.py")


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--maximize --q 2 --screening-size 9", {"q": 2, "screening_size": 9}),
        ("--method rgmia --period 3 --search-set-size 8", {"period": 3, "search_set_size": 8}),
        ("--prior free --estimator moments", {"prior": "free", "estimator": "moments"}),
        ("--prior 9,0.1,0.2,0.25", {"prior": gmrf.Prior(9, 0.1, (0.2, 0.25))}),
        ("--replications 4,3 --initial-points 7", {"replications": (4, 3), "initial_points": 7}),
        ("--point 1,5 --point 9,30", {"initial_points": [(1, 5), (9, 30)]}),
        ("--constraint 's >= q' --threads 1", {"constraint": LinearConstraint([[1, -1]], 0)}),
        ("--constraint model.py:even", {"constraint": lambda x: x["s"] % 2 == 0}),
        ("--low-fidelity model.py:cheap", {"low_fidelity": [lambda x: (x["s"] - 5) ** 2]}),
        ("--max-iterations 3 --max-seconds 1e3", {"max_iterations": 3}),
        ("--workers 2 --timeout 600", {}),
        ("--executor model.py:pool", {}),
    ],
)
def test_flags_give_the_search_that_the_options_do(cli, model, flags, options):
    printed = strict(cli(f"run model.py:simulate {SHORT} {flags} --json").out)
    search = gmrf.maximize if "--maximize" in flags else gmrf.minimize
    method = "rgmia" if "rgmia" in flags else "gmia"
    result = search(
        model["simulate"], BOUNDS, rng=1, method=method, max_replications=240, **options
    )
    assert printed.pop("x") == result.x
    assert printed.pop("crn_gain") is printed.pop("gap_bound") is None
    assert printed.pop("rivals")["mean"] == pytest.approx(result.rivals["mean"])
    assert printed == pytest.approx({key: result[key] for key in printed})
    assert {"fun", "stderr", "gap", "success", "status", "message", "nit", "nfev"} < set(printed)


def test_a_built_in_problem_prints_a_short_answer_and_its_true_gap(cli):
    line = "run inventory_100 --method sgmia --max-iterations 5 --seed 1"
    x, problem = strict(cli(f"{line} --json").out)["x"], gmrf.problems.get("inventory_100")
    ran = cli(line)
    assert f"x = {x}" in ran.out and f"{problem.mean(x) - problem.optimum:.3g}" in ran.out
    assert len(ran.out.splitlines()) < 22 and ran.err == ""
    assert "reps" in cli(f"{line} --progress").err


def test_a_built_in_problem_needs_no_stop_and_keeps_its_constraint(cli, monkeypatch):
    monkeypatch.setattr("gmrf.cli.run.BUILT_IN_BUDGET", 60)
    printed = strict(cli("run housing --low-fidelity --seed 1 --json --html r.html").out)
    constraint = gmrf.problems.get("housing").constraint
    assert 0 < printed["nfev"] <= 60 and printed["gap"] > 0
    assert constraint.A @ printed["x"] <= constraint.ub
    assert "What each variable does" in Path("r.html").read_text()


def test_what_the_simulator_prints_stays_out_of_the_json(cli):
    ran = cli(f"run model.py:chatty {SHORT} --json")
    assert strict(ran.out)["nfev"] == 240 and "hello" in ran.err and "from C" in ran.err


def test_a_failure_names_the_line_and_still_gives_the_run_so_far(cli):
    ran = cli(f"run model.py:fragile {SHORT} --point 1,5 --point 11,5 --json", 1)
    assert "s=11, q=5" in ran.err and "model.py, line 14" in ran.err
    assert "--on-error skip" in ran.err
    assert strict(ran.out)["x"] == {"s": 1, "q": 5} and not strict(ran.out)["success"]
    assert strict(cli(f"run model.py:fragile {SHORT} --on-error skip --json").out)["nfail"] > 0
    assert "x is a dict" in cli(f"run model.py:positional {SHORT}", 1).err
    assert "Traceback" in cli(f"run model.py:positional {SHORT} --traceback", 1).err


def test_a_run_goes_on_from_its_checkpoint_and_from_a_saved_design(cli):
    line = f"run model.py:batch --vectorized {SHORT} --json"
    whole = cli(f"{line} --save-design d.json").out
    cli(f"{line} --max-iterations 2 --checkpoint s.db")
    assert strict(cli(f"{line} --checkpoint s.db").out)["fun"] == strict(whole)["fun"]
    assert strict(cli(f"{line} --initial-points d.json").out)["fun"] == strict(whole)["fun"]


def test_a_checkpoint_is_confirmed_without_its_question_being_repeated(cli):
    Path("hill.py").write_text("def f(x, rng): return x['a'] + x['b'] + rng.normal(0, 0.1)")
    question = "--var a=1:9 --var b=1:9 --maximize --q 2 --constraint 'a + 2*b <= 11' --seed 1"
    cli(f"run hill.py:f {question} --max-replications 40 --checkpoint s.db")
    printed = json.loads(cli("run hill.py:f --checkpoint s.db --confirm 12 --json").out)
    assert printed["x"] == {"a": 9, "b": 1} and 0 < printed["nconfirm"] <= 12


def test_a_report_agrees_with_the_history(cli):
    cli(f"run model.py:simulate {SHORT} --maximize --checkpoint s.db")
    text = cli("report s.db --csv h.csv --html r.html").out
    totals = {}
    for row in csv.DictReader(Path("h.csv").read_text().splitlines()):
        count, total = totals.get(key := f"s={row['s']}, q={row['q']}", (0, 0))
        n = int(row["replications"])
        totals[key] = count + n, total + n * float(row["mean"])
    rows = re.findall(r"(?m)^(s=\d+, q=\d+) +([-\d.]+) ± .*  (\d+)  +\D+$", text)
    assert len(rows) == 6 and rows[0][0] == max(totals, key=lambda k: totals[k][1] / totals[k][0])
    for key, mean, count in rows:
        assert (int(count), int(count) * float(mean)) == pytest.approx(totals[key], rel=0.01)
    page = Path("r.html").read_text()
    assert re.findall(r'"Setting">(s=\d+, q=\d+)', page) == [key for key, _, _ in rows]
    assert page.count("<img") == page.count('src="data:') == 5
    assert "<script" not in page and "http:" not in page and "https:" not in page
    assert "would overwrite the study" in cli("report s.db --csv ./s.db", 2).err


def test_a_study_with_a_predicate_is_reported_without_it(cli):
    ran = cli(f"run model.py:simulate {SHORT} --constraint model.py:even --checkpoint s.db --json")
    read = cli("report s.db --json --html r.html").out  # whose rivals have no model behind them
    assert strict(read) | {"rivals": None} == strict(ran.out) | {"rivals": None}


@pytest.mark.filterwarnings("default")
def test_a_page_needs_no_matplotlib(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.delitem(sys.modules, "gmrf.report.pictures", raising=False)
    assert "pip install matplotlib" in cli(f"run model.py:simulate {SHORT} --html r.html").err
    assert "its rivals" in Path("r.html").read_text()


def test_termination_keeps_the_finished_batches(cli, monkeypatch):
    Path("slow.py").write_text(
        "import time\ndef f(x, rng):\n    if x['s'] == 2:\n"
        "        print('waiting', flush=True)\n        time.sleep(600)\n    return rng.normal()"
    )
    line = "-m gmrf run slow.py:f --var s=1:9 --point 1 --point 2 --delta 1 --checkpoint s.db"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    monkeypatch.setenv("PYTHONPATH", str(Path(gmrf.__file__).parents[1]))
    with subprocess.Popen([sys.executable, *line.split()], **pipes) as process:
        process.stderr.readline()
        process.send_signal(signal.SIGTERM)
        out, err = process.communicate()
    assert process.returncode == 130 and "s=1" in out and "Traceback" not in err
    assert strict(cli("report s.db --json").out)["nfev"] > 0


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("", "gmrf run inventory_100"),
        ("run", "FILE.py:FUNCTION"),
        ("run inventory", "inventory_100"),
        ("run inventory_100 --var s=1:5", "drop --var"),
        ("run inventory_100 --rng 1", "did you mean --seed"),
        ("run inventory_100 --max_replications 9", "did you mean --max-replications"),
        ("run inventory_100 --max-replications 1.5", "whole number"),
        ("run inventory_100 --delta -1", "--delta must be positive"),
        ("run inventory_100 --method best", "sgmia"),
        ("run inventory_100 --method gmia --search-set-size 9", "no use for --search-set-size"),
        ("run inventory_100 --low-fidelity", "no built-in cheap model"),
        ("run inventory_100 --html nowhere/r.html", "folder that exists"),
        ("run model.py:simulate --delta 1", "--var s=1:100"),
        ("run model.py:simulate --var s=1:5 q=1:5", "--var before each"),
        (f"run model.py:simulate {VARS}", "give --delta, --max-replications"),
        (f"run model.py {SHORT}", "write model.py:simulate or"),
        (f"run model.py:simulat {SHORT}", "write model.py:simulate or"),
        (f"run absent.py:f {SHORT}", "no file absent.py"),
        (f"run broken.py:f {SHORT}", "broken.py, line 2"),
        (f"run model.py:simulate {SHORT} --constraint model.py:positional", "must take (x)"),
        (f"run model.py:simulate {SHORT} --executor model.py:cheap", "must take no argument"),
        (f"run model.py:simulate {SHORT} --groups s,t", "choose from the variables s, q"),
        (f"run model.py:batch {SHORT}", "--vectorized"),
        (f"run --command ./sim {{s}} {SHORT}", "quotes round the whole command"),
        (f"run --command 'echo {{s}}' {SHORT}", "add {q}"),
    ],
)
def test_a_mistake_gets_advice_and_status_2(cli, line, advice):
    Path("broken.py").write_text("\nimport no_such_module\n")
    ran = cli(line, 2)
    assert advice in ran.err and ran.out == ""


def test_info(cli):
    assert "CHOLMOD" in cli("info").out
    assert strict(cli("info --json").out)["gmrf"] in cli("--version").out
