"""Run peers and add to their records, seed by seed: python -m bench.peers tpe-2:300,tpe-10.

What is recorded already is not run again. The peers that need torch have an environment of their
own, which `make torch-peers` builds.
"""

import argparse
import gc
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from threadpoolctl import threadpool_limits

from bench import comparison
from bench.limits import problems as limits
from bench.mixed import problems as mixed
from bench.peers import PEERS, family, records
from bench.quality import suite
from bench.runs import run

WARM_UP_TRIALS = 12
SUITES = {"quality": suite.PROBLEMS, "limits": limits.PROBLEMS, "mixed": mixed.PROBLEMS}


def main(argv: Sequence[str] | None = None) -> None:
    """Make the runs that the records lack."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("peers", type=comparison.names, help=f"PEER[:BUDGET],... from {', '.join(PEERS)}")
    add("--problems", type=comparison.names, help="by default, all that each peer is compared on")
    add("--seeds", type=comparison.seeds, default=range(1, 31), help="N for 1 to N, or FIRST-LAST")
    add("--suite", choices=SUITES, default="quality")
    add("--records", type=Path, help="the folder; by default the suite's, in bench/peer_results")
    argv = list(sys.argv[1:] if argv is None else argv)
    options = parser.parse_args(argv)
    budgets = {}
    for entry in options.peers:
        solver, _, budget = entry.partition(":")
        if solver not in PEERS or budget not in ("", *map(str, records.KEPT_MARKS)):
            parser.error(f"{entry} is not a peer with a budget among {records.KEPT_MARKS}")
        budgets[solver] = int(budget or records.KEPT_MARKS[-1])
    known, plain = SUITES[options.suite], options.suite == "quality"
    comparison.require(parser, "problem", options.problems or (), known)
    folder = options.records or records.FOLDER / ("" if plain else options.suite)

    @cache
    def problem_of(name: str):
        return known[name][0]()

    # Imports are kept out of the timings, and so is the collector's walk over what they made.
    for solver in {family(solver): solver for solver in budgets}.values():
        batch = solver.rpartition("-")[2]
        run(solver, problem_of(next(iter(known))), 0, WARM_UP_TRIALS * int(batch))
    gc.freeze()
    kept = records.load(set(map(family, budgets)), folder)
    command = " ".join(["python -m bench.peers", *argv])
    for seed in options.seeds:
        made = {}
        try:
            for solver, budget in budgets.items():
                names = suite.problems_of(family(solver)) if plain else known
                for name in options.problems or names:
                    found = kept.get(name, {}).get(solver, {}).get(seed)
                    if found is None or found.budget < budget:
                        with threadpool_limits(1):
                            made[solver, name, seed] = run(
                                solver, problem_of(name), seed, budget, marks=records.KEPT_MARKS
                            )
        finally:
            records.add(made, command, folder)
        seconds = sum(outcome.seconds for outcome in made.values())
        print(f"seed {seed}: {len(made)} runs, {seconds:.0f} CPU seconds", flush=True)


if __name__ == "__main__":
    main()
