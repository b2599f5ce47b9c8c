"""The hypervolume that a front truly misses, in percent: python -m bench.tradeoffs.

Optuna's samplers are named with the replications of a trial. Their results are kept in a file, and
are made again only if they are named in --solvers. "gp-10" needs `make torch-peers`.
"""

import argparse
import itertools
import json
from collections.abc import Sequence

from threadpoolctl import threadpool_limits

from bench.harness import seeds
from bench.records import FOLDER
from bench.tables import estimate, number, show
from bench.tradeoffs.curves import CURVES, curve
from bench.tradeoffs.solvers import OURS, PEERS

RECORD = FOLDER / "tradeoffs" / "optuna.json"  # by "problem solver budget", and then by seed


def main(argv: Sequence[str] | None = None) -> None:
    """Run some solvers, and show them beside the recorded peers."""
    parser = argparse.ArgumentParser(description=__doc__)
    add, solvers = parser.add_argument, OURS | PEERS
    add("--solvers", nargs="+", choices=solvers, default=["front", "separate"])
    add("--problems", nargs="+", choices=CURVES, default=list(CURVES))
    add("--budgets", nargs="+", type=int, default=[300, 1000], help="rising")
    add("--seeds", type=seeds, default="30", help="N for 1 to N, or FIRST-LAST")
    options = parser.parse_args(argv)

    missed = json.loads(RECORD.read_text())
    for problem, seed, solver in itertools.product(
        options.problems, options.seeds, options.solvers
    ):
        known = curve(problem, seed)
        with threadpool_limits(1):
            fronts = list(solvers[solver](known, options.budgets, seed))
        for budget, points in zip(options.budgets, fronts, strict=True):
            cell = missed.setdefault(f"{problem} {solver} {budget}", {})
            cell[str(seed)] = round(known.missed(points), 2)
    if set(options.solvers) & set(PEERS):
        kept = [key for key in sorted(missed) if key.split()[1] in PEERS]
        lines = (f'"{key}":{json.dumps(missed[key], separators=(",", ":"))}' for key in kept)
        RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")

    for budget in options.budgets:
        rows = [
            [solver, *(_cell(missed, problem, solver, budget) for problem in options.problems)]
            for solver in solvers
        ]
        title = f"After {budget} replications: missed (seeds; front ÷ this, on the seeds of both)"
        show(title, ["", *options.problems], [row for row in rows if any(row[1:])])


def _cell(missed: dict[str, dict[str, float]], problem: str, solver: str, budget: int) -> str:
    theirs, ours = (missed.get(f"{problem} {name} {budget}", {}) for name in (solver, "front"))
    both = ours.keys() & theirs.keys()
    ratio = number(sum(map(ours.get, both)) / sum(map(theirs.get, both)), 2) if both else "–"
    return f"{estimate([*theirs.values()])} ({len(theirs)}; {ratio})" if theirs else ""


if __name__ == "__main__":
    main()
