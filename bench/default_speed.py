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

from bench import harness, timed_search
from bench.common import hardware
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


def measure(task: str, sides: list[int], seed: int, budget: int, root: Path = HERE):
    """Run one task of `timed_search` with the gmrf that is under `root`."""
    command = [sys.executable, "-P", timed_search.__file__, json.dumps([task, sides, seed, budget])]
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    environment = os.environ | threads | {"PYTHONPATH": str(root)}
    package, found = json.loads(subprocess.check_output(command, env=environment))
    if not Path(package).resolve().is_relative_to(root.resolve()):
        raise SystemExit(f"{root} holds no gmrf package")
    return found


def figures(sides: list[int], most: int, options: argparse.Namespace) -> list[float]:
    """Return a lattice's row, of medians over the seeds."""
    ours, theirs = [], []
    for seed in options.seeds:
        tenfold = measure("run", sides, seed, 10 * BUDGET)[0]
        ours.append(
            [*measure("run", sides, seed, BUDGET), tenfold, measure("rounds", sides, seed, BUDGET)]
        )
        if options.released and seed <= most:
            theirs.append(measure("run", sides, seed, BUDGET, options.released)[0])
    (now, peak, tenfold, a_round), then = np.median(ours, axis=0), np.median(theirs or np.nan)
    return [now, then, then / now, peak, tenfold / now, a_round]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--released", type=Path, help="without it, only this checkout is timed")
    parser.add_argument("--lattices", nargs="+", choices=LATTICES, default=list(LATTICES))
    parser.add_argument("--seeds", type=harness.seeds, default="3")
    options = parser.parse_args()
    print(hardware())
    rows = [[name, *map(number, figures(*LATTICES[name], options))] for name in options.lattices]
    header = ["seconds", "released", "times quicker", "peak MiB", "ten times the budget"]
    show(f"{BUDGET:,} replications", ["lattice", *header, "a round, ms"], rows)


if __name__ == "__main__":
    main()
