"""Importing gmrf, or running it, leaves the rest of a program as it was."""

import os
import subprocess
import sys
from pathlib import Path

import gmrf

GUEST = """
import gc, logging, multiprocessing, os, pickle, random, signal, sys, threading, warnings
import numpy as np, scipy.fft, scipy.optimize, scipy.sparse, scipy.stats, threadpoolctl

def state():
    return {
        "numpy": (pickle.dumps(np.random.get_state()), np.geterr(), np.get_printoptions()),
        "random": random.getstate(),
        "warnings": (list(warnings.filters), warnings.showwarning),
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "mask": signal.pthread_sigmask(signal.SIG_BLOCK, []),
        "logging": (logging.root.level, list(logging.root.handlers), logging.getLoggerClass()),
        "environment": dict(os.environ),
        "threads": (threading.active_count(), gc.isenabled(), os.getcwd()),
        "start method": multiprocessing.get_start_method(allow_none=True),
        "limits": {pool["filepath"]: pool["num_threads"] for pool in threadpoolctl.threadpool_info()
                   if pool["filepath"] in libraries},
    }

def check(when):
    changed = [key for key, value in state().items() if value != before[key]]
    if changed:
        sys.exit(f"{when} changed {changed}")

libraries = {pool["filepath"] for pool in threadpoolctl.threadpool_info()}
before = state()
import gmrf
from gmrf import *
check("importing")

def simulate(x, rng):
    return (x[0] - 3) ** 2 + x[1] + rng.normal()

def run(**options):
    gmrf.minimize(simulate, [(1, 30), (1, 20)], max_replications=260, rng=0, **options)
    check(options)

for method in gmrf.study.methods.NAMES:
    run(method=method, **{"candidates": [(3, 1), (9, 9)]} if method == "select" else {"q": 2})
run(method="gmia", threads=2, prior=gmrf.Prior(0, 0.01, (0.2, 0.2)))
run(method="sgmia", checkpoint="study.db", constraint=scipy.optimize.LinearConstraint([1, 1], 9))
run(method="sgmia", workers=2)
with open(os.devnull, "w") as sys.stderr:
    run(method="sgmia", progress=True)
sys.stderr = sys.__stderr__
extras = {"matplotlib", "dask", "distributed", "simopt", "openpyxl"}
sys.exit(", ".join(extras & {*sys.modules}) or 0)
"""


def python(script, folder):
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")}
    environment["PYTHONPATH"] = str(Path(gmrf.__file__).parents[1])
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder, env=environment)
    return done.returncode, done.stdout, done.stderr


def test_nothing_global_changes_nothing_is_printed_and_no_extra_is_loaded(tmp_path):
    assert python(GUEST, tmp_path) == (0, "", "")


def test_importing_loads_nothing_until_it_is_used(tmp_path):
    script = "import gmrf, sys; print([m for m in sys.modules if m.startswith(('gmrf', 'numpy'))])"
    assert python(script, tmp_path) == (0, "['gmrf']\n", "")


def test_every_export_exists_and_nothing_else_does():
    assert all(getattr(gmrf, name).__name__ == name for name in gmrf.__all__)
    assert gmrf.linalg.cholesky
    assert not hasattr(gmrf, "Study")
