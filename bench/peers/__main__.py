"""Run peers and add to their records: python -m bench.peers tpe-2:300,tpe-10.

A peer runs to the last budget, or to that after its colon. What is on record is not run again.
The peers that need torch have an environment of their own, which `make torch-peers` builds.
"""

import gc
import sys
from collections.abc import Sequence
from importlib import metadata

from bench import harness, records
from bench.peers import PEERS

WARM_UP_TRIALS = 12
PACKAGES = ("numpy", "optuna", "pymoso", "torch", "botorch")


def main(argv: Sequence[str] | None = None) -> None:
    """Make the runs that the records lack."""
    parser = harness.arguments(__doc__, None, "50,100,300,1000,3000")
    parser.add_argument("peers", type=harness.names, help=f"from {', '.join(PEERS)}")
    argv = list(sys.argv[1:] if argv is None else argv)
    options = parser.parse_args(argv)
    chosen, file = options.problems, options.record
    for solver, _, last in (entry.partition(":") for entry in options.peers):
        if solver not in PEERS:
            parser.error(f"no peer {solver}")
        name = harness.family(solver)
        usual = "slow-peers" if name in records.SLOW_PEERS else "quality"
        options.problems = chosen or harness.GROUPS["simulations" if "crn" in name else usual]
        options.record = file or records.FOLDER / f"{name}.json"
        budgets = [budget for budget in options.budgets if not last or budget <= int(last)]
        # Imports are kept out of the timings, and so is the collector's walk over what they made.
        harness.run(options.problems[0], 0, solver, [WARM_UP_TRIALS * int(solver.split("-")[-1])])
        gc.freeze()
        kept = records.read(options.record)
        done = {
            (p, seed, s) for (p, s, n), cell in kept.items() if n == budgets[-1] for seed in cell
        }
        if harness.collect(options, [solver], budgets, lambda *job, done=done: job not in done):
            versions = ", ".join(f"{p} {metadata.version(p)}" for p in PACKAGES if p in sys.modules)
            records.add(options.record, {}, {" ".join(["python -m bench.peers", *argv]): versions})


if __name__ == "__main__":
    main()
