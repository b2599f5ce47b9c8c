"""Real signals, sent to real runs."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import gmrf
from gmrf.study import opening
from tests.processes import assert_ended, name_of, wait_until
from tests.searching import BOX, assert_same_history, bowl, bowls

# One interpreter forks a run for each line that it reads, which saves importing for each kill.
FORKER = """
import os, sys, time
import gmrf
from tests.searching import BOX, bowls

def simulate(x, n, rng):
    os.write(log, b".")
    if not os.fstat(log).st_size % 50:
        time.sleep(0.3)  # lets no run get far, however late its kill
    return bowls(x, n, rng)

minimize, log = gmrf.minimize, os.open(sys.argv[2], os.O_WRONLY | os.O_APPEND)
for line in sys.stdin:
    if not (child := os.fork()):
        print(os.getpid(), flush=True)
        minimize(simulate, BOX, vectorized=True, method=sys.argv[3], rng=1, max_iterations=10**6,
                 checkpoint=sys.argv[1])
    os.waitpid(child, 0)
    print("ended", flush=True)
"""

HANGING = """
import os, signal, sys, time
import gmrf

def simulate(x, n, rng):
    if x[0] > 2:
        open(f"{folder}/{os.getpid()}.pid", "w").close()
        time.sleep(600)
    return rng.normal(size=n)

signal.signal(signal.SIGINT, signal.default_int_handler)
folder = sys.argv[1]
try:
    gmrf.minimize(simulate, [(1, 9)], vectorized=True, initial_points=[1, 2, 3, 4], delta=0.1,
                  replications=10, workers=2, checkpoint=f"{folder}/study.db")
except KeyboardInterrupt as interrupt:
    print(interrupt.result.nfev)
"""

BUSY = """
import concurrent.futures, itertools, os, sys, time
import gmrf
from tests.searching import BOX, bowl

def simulate(x, rng, calls=itertools.count()):
    if next(calls) in (9, 20, 31, 42):
        os.write(1, b"stuck\\n")
        time.sleep(600)
    return bowl(x, rng)

gmrf.minimize(simulate, BOX, max_replications=60, rng=1, checkpoint=sys.argv[1], asynchronous=True,
              executor=concurrent.futures.ThreadPoolExecutor(4))
"""


def python(script, *arguments):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.Popen(command, text=True, env=environment, start_new_session=True, **pipes)


@pytest.mark.parametrize("method", ["sgmia", "two-scale"])
def test_a_run_killed_at_random_moments_equals_an_unbroken_one(method, tmp_path):
    path, log, rng, kills = tmp_path / "study.db", tmp_path / "calls", np.random.default_rng(0), 12
    log.touch()
    with python(FORKER, path, log, method) as forker:
        for kill in range(kills):
            goal = log.stat().st_size + (rng.integers(30) if kill else 0)
            print(file=forker.stdin, flush=True)
            child = int(forker.stdout.readline())
            try:
                wait_until(lambda goal=goal: log.stat().st_size >= goal)
                time.sleep(rng.random() * 0.003)
            finally:
                os.kill(child, signal.SIGKILL)
            assert forker.stdout.readline() == "ended\n"
    saved = opening.reopen(path, read_only=True).result()
    assert 0 <= log.stat().st_size - len(saved.history["x"]) <= kills  # only calls in progress
    options = {"vectorized": True, "method": method, "rng": 1, "max_iterations": saved.nit + 10}
    resumed = gmrf.minimize(bowls, BOX, checkpoint=path, **options)
    assert_same_history(resumed, gmrf.minimize(bowls, BOX, **options))
    assert {file.name for file in tmp_path.glob("study*")} == {"study.db"}


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "kill -9"])
def test_finished_batches_survive_and_no_process_does(how, tmp_path):
    with python(HANGING, tmp_path) as run:
        try:
            wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
            wait_until(
                lambda: opening.reopen(tmp_path / "study.db", read_only=True).ledger.spent == 20
            )
            with pytest.raises(ValueError, match="open in another run"):
                opening.reopen(tmp_path / "study.db")
            children = [child.pid for child in psutil.Process(run.pid).children(recursive=True)]
        finally:
            (os.killpg if how == signal.SIGINT else os.kill)(run.pid, how)
        out, err = run.communicate(timeout=120)
    assert_ended(children)
    if how == signal.SIGINT:
        assert (out, err) == ("20\n", "")
    with gmrf.Optimizer([(1, 9)], delta=0.1, checkpoint=tmp_path / "study.db") as optimizer:
        assert [request.x[0] for request in optimizer.ask()] == [3, 4]


def test_killing_an_asynchronous_run_loses_only_the_calls_in_progress(tmp_path):
    path, calls = tmp_path / "study.db", []

    def simulate(x, rng):
        calls.append(x)
        return bowl(x, rng)

    with python(BUSY, path) as run:
        try:
            assert [run.stdout.readline() for _ in range(4)] == ["stuck\n"] * 4
        finally:
            run.kill()
    outputs = gmrf.minimize(simulate, BOX, checkpoint=path).data.table()["y"]
    assert (len(calls), len(set(outputs))) == (60 - (43 - 4), 60)


def test_a_program_and_its_children_end_when_the_run_is_killed():
    arguments = ["--command", "sh -c 'sleep 600 & wait' {s}", "--var", "s=1:9", "--delta", "1"]
    with python("import sys, gmrf.cli; gmrf.cli.main(sys.argv[1:])", "run", *arguments) as run:
        try:
            me = psutil.Process(run.pid)
            wait_until(lambda: [*map(name_of, me.children(recursive=True))].count("sleep") == 1)
            wait_until(lambda: [*map(name_of, me.children())] == ["sh", "sh"])  # it, and its guard
            children = [child.pid for child in me.children(recursive=True)]
        finally:
            run.kill()
    assert_ended(children)
