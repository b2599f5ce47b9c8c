"""What wrote the samples in this folder, run on commit 421c688. They are never written again.

Each study has a checkpoint, its `result.data` as a design, and in NAME-told.json what it was told
and what it was still waiting for. The last is noted here, and does not come from either format.
"""

import json
import os
import signal
import sys
from pathlib import Path

import gmrf

HERE = Path(__file__).parent
MIXED = {
    "staff": range(1, 10),
    "rate": gmrf.Real(0, 2),
    "cut": gmrf.Real(1e-3, 1, log=True),
    "rule": gmrf.Choice(["fifo", "edd", "spt"]),
}
WHOLE = {"staff": range(1, 10), "beds": range(20)}
LIMITED = {"objective": "cost", "limits": {"wait": (None, 3)}}
STUDIES = {
    "common": (WHOLE, {"crn": True}),
    "limited": (MIXED, LIMITED | {"confidence": 0.8}),
    "maximised": (MIXED, {"maximize": True}),
    "killed": (MIXED, LIMITED | {"crn": True}),
}


def simulate(x, rng, named):
    cost = x["staff"] + x.get("rate", 0) + (x.get("beds", 7) - 7) ** 2 / 9 + rng.normal()
    wait = 8 / x["staff"] + (x.get("rule") == "fifo") + rng.normal()
    return {"cost": cost, "wait": wait, "idle": rng.random()} if named else cost


def write(name):
    bounds, options = STUDIES[name]
    named, path = "objective" in options, HERE / f"{name}.db"
    optimizer = gmrf.Optimizer(bounds, checkpoint=path, rng=2, max_replications=10**4, **options)
    told, summaries = [], []

    def answer(request, count=None):
        outputs = [simulate(request.x, rng, named) for rng in request.streams[:count]]
        optimizer.tell(request.x, outputs)
        told.extend([request.x, output] for output in outputs)

    for _ in range(8):
        for request in optimizer.ask():
            answer(request)
    elsewhere = {"staff": 9} | (
        {"beds": 19} if bounds is WHOLE else {"rate": 1.25, "cut": 0.5, "rule": "spt"}
    )
    mean, stderr = (
        ({"cost": 10.5, "wait": 1.0}, {"cost": 0.25, "wait": 0.5}) if named else (21.0, 0.5)
    )
    optimizer.tell_summary(elsewhere, mean, stderr, 12)
    summaries.append([elsewhere, mean, stderr, 12])
    failing, answered, *_ = optimizer.ask(more=5)
    optimizer.tell_failure(failing.x)
    told.extend([failing.x, None] for _ in range(failing.replications))
    answer(answered)
    outstanding = [
        [request.x, [rng.random() for rng in request.streams]] for request in optimizer.ask()
    ]
    optimizer.result().data.save(HERE / f"{name}.json")
    facts = {"told": told, "summaries": summaries, "outstanding": outstanding}
    (HERE / f"{name}-told.json").write_text(json.dumps(facts) + "\n")
    if name == "killed":
        os.kill(os.getpid(), signal.SIGKILL)
    optimizer.close()


if __name__ == "__main__":
    write(sys.argv[1])
