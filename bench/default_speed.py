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
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench import harness, records, timed_search
from bench.common import hardware
from bench.standings import column
from bench.tables import number, show

HERE = Path(__file__).parents[1]
LATTICES = {
    "100^2": [100] * 2,
    "1000^2": [1000] * 2,
    "10^6": [10] * 6,
    "16^5": [16] * 5,
    "1e9^2": [10**9] * 2,
}
SAME_SURFACE = ("100^2", "1000^2", "1e9^2")
RELEASED_SEEDS = {"1000^2": 1, "10^6": 1, "16^5": 0}  # where the release takes minutes a run
PARTS = ("runs", "budget", "rounds", "stops", "gp-sampler")
STOP_AFTER = (0.3, 1.0, 2.5)  # seconds, so that a stop meets the design, a fit and the search


def measure(root: Path, task: str, lattice: str, seed: int, amount: float) -> dict[str, float]:
    """Run one task of `timed_search` with the gmrf that is under `root`."""
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    job = json.dumps([task, LATTICES[lattice], seed, amount])
    done = subprocess.run(
        [sys.executable, "-P", timed_search.__file__, job],
        env=os.environ | threads | {"PYTHONPATH": str(root)},
        stdout=subprocess.PIPE,
        check=True,
    )
    found = json.loads(done.stdout)
    if not Path(found.pop("package")).resolve().is_relative_to(root.resolve()):
        raise SystemExit(f"{root} holds no gmrf package")
    return found


def _median(runs: Sequence[dict[str, float]], key: str) -> float:
    return float(np.median([found[key] for found in runs])) if runs else np.nan


def whole_runs(options: argparse.Namespace) -> None:
    """Print each lattice's time and memory on both sides, and the spread over one surface."""
    rows, times = [], {}
    for lattice in options.lattices:
        ours, theirs = [], []
        for seed in options.seeds:
            ours.append(measure(HERE, "run", lattice, seed, options.budget))
            if options.released and seed <= RELEASED_SEEDS.get(lattice, seed):
                theirs.append(measure(options.released, "run", lattice, seed, options.budget))
        now, then = (_median(runs, "seconds") for runs in (ours, theirs))
        peaks = (max((run["MiB"] for run in runs), default=np.nan) for runs in (ours, theirs))
        gaps = (_median(runs, "gap") for runs in (ours, theirs))
        rows.append([lattice, *map(number, (now, then, then / now, *peaks, *gaps))])
        times[lattice] = now
    header = ["lattice", "seconds", "released", "times quicker", "peak MiB", "released"]
    title = f"{options.budget:,} replications, the median of {len(options.seeds)} seeds"
    show(title, [*header, "true gap", "released"], rows)
    if len(same := [times[name] for name in SAME_SURFACE if name in times]) > 1:
        print(f"- in two axes, the slowest takes {max(same) / min(same):.2f} times the quickest")


def tenfold_budget(options: argparse.Namespace) -> None:
    """Print the time of a tenth of the budget, of the budget, and of ten times it."""
    budgets, rows = (options.budget // 10, options.budget, 10 * options.budget), []
    for lattice in options.lattices:
        runs = [[measure(HERE, "run", lattice, seed, n) for n in budgets] for seed in options.seeds]
        low, middle, high = (_median(some, "seconds") for some in zip(*runs, strict=True))
        rows.append([lattice, *map(number, (low, middle, high, middle / low, high / middle))])
    header = ["lattice", *(f"{n:,}" for n in budgets), "first ratio", "second ratio"]
    show("Seconds by the budget", header, rows)


def rounds(options: argparse.Namespace) -> None:
    """Print what a round of ask and tell takes. Most rounds are rapid iterations."""
    rows, keys = [], ("median ms", "mean ms", "rounds", "requests")
    for lattice in options.lattices:
        runs = [measure(HERE, "rounds", lattice, seed, options.budget) for seed in options.seeds]
        rows.append([lattice, *(number(_median(runs, key)) for key in keys)])
    show("A round of Optimizer's ask and tell", ["lattice", *keys], rows)


def stops(options: argparse.Namespace) -> None:
    """Print how late a run returns, by the wall clock, after `max_seconds` and after Ctrl-C."""
    rows = []
    for lattice in options.lattices:
        lates = (
            max(measure(HERE, task, lattice, 1, after)["late"] for after in STOP_AFTER)
            for task in ("deadline", "interrupt")
        )
        rows.append([lattice, *(number(late, 2) for late in lates)])
    title = f"Seconds late: the worst of stops after {', '.join(map(str, STOP_AFTER))} s"
    show(title, ["lattice", "max_seconds", "Ctrl-C"], rows)


def beside_gp_sampler(options: argparse.Namespace) -> None:
    """Print our time for 300 replications beside that on record for GPSampler."""
    kept, rows = records.of_peers("gp-sampler"), []
    sizes = ("gp-sampler-4", "gp-sampler-10")
    for name in harness.GROUPS["slow-peers"]:
        runs = (harness.run(name, seed, harness.OURS, [300]) for seed in options.seeds)
        ours = np.median([found[harness.OURS, 300].seconds for found in runs])
        theirs = [np.median(column(kept[name, size, 300], "seconds")) for size in sizes]
        rows.append([name, *map(number, (ours, *theirs, *np.divide(theirs, ours)))])
    header = ["problem", "two-scale", *sizes, *(f"{size} ÷ ours" for size in sizes)]
    show("Seconds for 300 replications; GPSampler's are from bench/peer_results", header, rows)


def main(argv: Sequence[str] | None = None) -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--released", type=Path, help="without it, only this checkout is timed")
    add("--parts", nargs="+", choices=PARTS, default=PARTS)
    add("--lattices", nargs="+", choices=LATTICES, default=list(LATTICES))
    add("--seeds", type=int, default=3)
    add("--budget", type=int, default=3000)
    options = parser.parse_args(argv)
    options.seeds = range(1, options.seeds + 1)
    print(hardware())
    tables = (whole_runs, tenfold_budget, rounds, stops, beside_gp_sampler)
    for part, table in zip(PARTS, tables, strict=True):
        if part in options.parts:
            table(options)


if __name__ == "__main__":
    main()
