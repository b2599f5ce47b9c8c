"""What wrote the samples in this folder, which are of version 3. They are never written again.

Each study was killed with requests outstanding. NAME-told.json has what it was told and what it
was still waiting for, noted here and not taken from the checkpoint.
"""

import errno
import json
import os
import signal
import sys
from pathlib import Path
from unittest import mock

import gmrf

HERE = Path(__file__).parent
BOUNDS = {"staff": range(1, 10), "rate": gmrf.Real(0, 2), "rule": gmrf.Choice(["fifo", "edd"])}
LIMITED = {"objective": "cost", "limits": {"wait": (None, 3)}}
CANDIDATES = [[staff, 0.5, rule] for staff in (2, 4, 6) for rule in ("fifo", "edd")]
STUDIES = {
    # The log lies beside this one.
    "priced": {
        "formulas": {"price": "10 * staff + cost", "late": "mean(wait > 3)"},
        "objective": "price",
        "limits": {"late": (None, 0.3)},
        "tradeoff": {"late": (0.1, 0.5)},
        "delta": "0.001%",
        "crn": True,
    },
    # These two could not be renamed over. One ends in its log, and the other was being rewritten.
    "mounted": LIMITED | {"candidates": CANDIDATES, "max_iterations": 3, "confirm": 40},
    "rewritten": LIMITED | {"confidence": 0.8},
}


def simulate(x, rng):
    wait = 8 / x["staff"] + (x["rule"] == "fifo") + rng.normal()
    return {"cost": x["staff"] + x["rate"] + rng.normal(), "wait": wait}


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def write(name):
    path, told, summaries = HERE / f"{name}.db", [], []
    if name != "priced":
        path.touch()
        Path.replace = mock.Mock(side_effect=OSError(errno.EBUSY, "mounted"))
    optimizer = gmrf.Optimizer(
        BOUNDS, checkpoint=path, rng=3, max_replications=999, **STUDIES[name]
    )
    if name == "rewritten":
        x = {"staff": 9, "rate": 1.25, "rule": "edd"}
        summaries.append([x, {"cost": 10.5, "wait": 1.0}, {"cost": 0.25, "wait": 0.5}, 12])
        optimizer.tell_summary(*summaries[0])
    for _ in range(4):
        for request in optimizer.ask():
            outputs = [simulate(request.x, rng) for rng in request.streams]
            optimizer.tell(request.x, outputs)
            told.extend([request.x, output] for output in outputs)
    outstanding = [[each.x, [rng.random() for rng in each.streams]] for each in optimizer.ask()]
    facts = {"told": told, "summaries": summaries, "outstanding": outstanding}
    (HERE / f"{name}-told.json").write_text(json.dumps(facts) + "\n")
    if name == "rewritten":
        spoil = mock.patch(
            "gmrf.store.in_place._settle", lambda f, _: die(os.pwrite(f, b"?" * 99, 900))
        )
        with spoil:
            optimizer.close()
    die()


if __name__ == "__main__":
    write(sys.argv[1])
