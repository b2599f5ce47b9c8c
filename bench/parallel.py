"""What surrounds the search: workers, checkpoints, the loop's own cost and the import.

python -m bench.parallel [--quick]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np

import gmrf
from bench.common import hardware, spread
from bench.tables import number, show
from gmrf.papers.listed import ListedRules
from gmrf.rules import Decision

BOX = [(1, 100), (1, 100)]


def timed(call, *arguments, **options):
    began = time.perf_counter()
    result = call(*arguments, **options)
    return time.perf_counter() - began, result


def batch(x, n, rng):
    return abs(x[0] - 17) + abs(x[1] - 36) + 5 * rng.normal(size=n)


def workers(budget):
    """Time a simulator that sleeps 50 ms a replication, the workers' start and end included."""

    def sleepy(x, rng):
        time.sleep(0.05)
        return abs(x[0] - 17) + abs(x[1] - 36) + 5 * rng.normal()

    minimize = gmrf.minimize  # imported before the clock starts
    options = {"max_replications": budget, "rng": 1, "q": 3}
    one, serial = timed(minimize, sleepy, BOX, **options)
    four, parallel = timed(minimize, sleepy, BOX, workers=4, **options)
    same = all(np.array_equal(serial.history[k], parallel.history[k]) for k in ("x", "mean"))
    row = [serial.method, number(one), number(four), number(one / four), same]
    header = ["method", "one worker, s", "four workers, s", "ratio", "same history"]
    show(f"{budget} replications of 50 ms, with q = 3", header, [row])


def reopening(batches, rounds):
    """Time a run with and without a checkpoint, and then opening that up to the next request."""
    options = {"method": "gmia-update", "rng": 1}
    running = {"vectorized": True, "max_iterations": batches // 2 - 10, **options}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.db")
        bare = timed(gmrf.minimize, batch, BOX, **running)[0]
        saving, result = timed(gmrf.minimize, batch, BOX, checkpoint=path, **running)

        def reopen():
            with gmrf.Optimizer(BOX, checkpoint=path, max_iterations=batches, **options) as search:
                search.ask()

        seconds = [timed(reopen)[0] for _ in range(rounds)]
        row = [number((saving - bare) / batches * 1e6, 2), number(path.stat().st_size / 1e6)]
    header = ["saving, µs a batch", "file, MB", "reopening, s"]
    show(f"A checkpoint of {len(result.history['x']):,} batches", header, [[*row, spread(seconds)]])


def overhead(rounds, iterations=5000):
    """Time the loop alone: the decisions are fixed, and the simulator only slices an array."""
    ones = np.ones(10)

    def decide(self, memory, iteration):
        return Decision([((0, 0), 2), ((iteration % 99 + 1, 0), 2)], (0, 0), 1.0, None, memory)

    def by_minimize():
        gmrf.minimize(lambda x, n, rng: ones[:n], BOX, vectorized=True, **options)

    def by_hand():
        optimizer = gmrf.Optimizer(BOX, **options)
        while not optimizer.done:
            for request in optimizer.ask():
                request.rng  # noqa: B018
                optimizer.tell(request.x, ones[: request.replications])

    options = {"method": "gmia-spectral", "max_iterations": iterations, "rng": 1}
    options["prior"] = gmrf.Prior(0, 1, (0.2, 0.2))
    with mock.patch.object(ListedRules, "decide", decide):
        cells = [
            spread([timed(loop)[0] / iterations * 1e6 for _ in range(rounds)])
            for loop in (by_minimize, by_hand)
        ]
    title = "An iteration's bookkeeping, with two random streams and the history, µs"
    show(title, ["minimize", "ask and tell"], [cells])


def importing(rounds):
    """Time imports in fresh interpreters, each after the one before."""
    steps = [
        "import numpy, scipy.fft, scipy.linalg, scipy.optimize, scipy.sparse, scipy.special",
        "import gmrf",
        "from gmrf import *; from gmrf import linalg",
    ]
    stamp = "; print(time.perf_counter())\n"
    script = stamp.join(["import time", *steps, ""])
    with tempfile.TemporaryDirectory() as cache:  # the first run compiles, as an install does
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        command = [sys.executable, "-c", script]
        stamps = [subprocess.check_output(command, env=environment) for _ in range(rounds + 1)]
    times = np.diff([list(map(float, each.split())) for each in stamps[1:]]) * 1e3
    header = ["NumPy and SciPy", "then `import gmrf`", "then every name in it"]
    show("Importing, ms", header, [map(spread, times.T)])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parts = ["workers", "checkpoint", "overhead", "import"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    rounds = 3 if arguments.quick else 7
    print(hardware())
    if "workers" in arguments.only:
        workers(240 if arguments.quick else 600)
    if "checkpoint" in arguments.only:
        reopening(10**4 if arguments.quick else 10**5, 3)
    if "overhead" in arguments.only:
        overhead(rounds)
    if "import" in arguments.only:
        importing(rounds)


if __name__ == "__main__":
    main()
