"""Time the default search beside release 1.0.0: python -m bench.default_speed --released PATH.

PATH is a checkout of commit f6a8f5f, built in place. Every run is a process of its own, on one
thread, and the two sides take turns. Times are CPU seconds outside the simulator, fits included
and imports not.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from bench import harness, records, timed_search
from bench.common import hardware
from bench.standings import column
from bench.tables import number, show

HERE, BUDGET = Path(__file__).parents[1], 3000
# Each lattice's sides, and the most seeds for the release, which may take minutes a run.
LATTICES = {
    "100^2": ([100] * 2, 99),
    "1000^2": ([1000] * 2, 1),
    "10^6": ([10] * 6, 1),
    "16^5": ([16] * 5, 0),
    "1e9^2": ([10**9] * 2, 99),
}
STOP_AFTER = (0.3, 1.0, 2.5)  # seconds, so that a stop meets the design, a fit and the search


def measure(task: str, sides: list[int], seed: int, amount: float, root: Path = HERE):
    """Run one task of `timed_search` with the gmrf that is under `root`."""
    command = [sys.executable, "-P", timed_search.__file__, json.dumps([task, sides, seed, amount])]
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    environment = os.environ | threads | {"PYTHONPATH": str(root)}
    package, found = json.loads(subprocess.check_output(command, env=environment))
    if not Path(package).resolve().is_relative_to(root.resolve()):
        raise SystemExit(f"{root} holds no gmrf package")
    return found


def figures(sides: list[int], most: int, options: argparse.Namespace) -> list[float]:
    """Return a lattice's row: medians over the seeds, and then the worst delays of a stop."""
    ours, theirs = [], []
    for seed in options.seeds:
        tenfold = measure("run", sides, seed, 10 * BUDGET)[0]
        ours.append(
            [*measure("run", sides, seed, BUDGET), tenfold, measure("rounds", sides, seed, BUDGET)]
        )
        if options.released and seed <= most:
            theirs.append(measure("run", sides, seed, BUDGET, options.released)[0])
    (now, peak, tenfold, a_round), then = np.median(ours, axis=0), np.median(theirs or np.nan)
    late = [
        max(measure(stop, sides, 1, s) for s in STOP_AFTER) for stop in ("deadline", "interrupt")
    ]
    return [now, then, then / now, peak, tenfold / now, a_round, *late]


def main() -> None:
    """Print the lattices' table, and our time beside that on record for GPSampler."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--released", type=Path, help="without it, only this checkout is timed")
    parser.add_argument("--lattices", nargs="+", choices=LATTICES, default=list(LATTICES))
    parser.add_argument("--seeds", type=harness.seeds, default="3")
    options = parser.parse_args()
    print(hardware())
    rows = [[name, *map(number, figures(*LATTICES[name], options))] for name in options.lattices]
    header = ["lattice", "seconds", "released", "times quicker", "peak MiB", "ten times the budget"]
    header += ["a round, ms", "s late for max_seconds", "for Ctrl-C"]
    show(f"{BUDGET:,} replications", header, rows)

    kept, sizes, rows = records.of_peers("gp-sampler"), ("gp-sampler-4", "gp-sampler-10"), []
    for name in harness.GROUPS["slow-peers"]:
        runs = (harness.run(name, seed, harness.OURS, [300]) for seed in options.seeds)
        ours = np.median([found[harness.OURS, 300].seconds for found in runs])
        theirs = [np.median(column(kept[name, size, 300], "seconds")) / ours for size in sizes]
        rows.append([name, *map(number, (ours, *theirs))])
    show("300 replications", ["problem", "seconds", *(f"{size} ÷ ours" for size in sizes)], rows)


if __name__ == "__main__":
    main()
