"""What the comparisons of solvers share: their arguments, and running what is not yet cached."""

import argparse
import sys
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

from bench.peers import PEERS
from bench.runs import Run, Store, run
from gmrf.problems import Problem

RESULTS = Path(__file__).parent / "results"

Runs = dict[str, dict[str, list[Run]]]  # by problem, then by solver


def seeds(text: str) -> range:
    """Read N as the seeds 1 to N, or FIRST-LAST."""
    first, _, last = text.rpartition("-")
    return range(int(first or 1), int(last) + 1)


def names(text: str) -> list[str]:
    """Read a list with commas."""
    return text.split(",")


def arguments(description: str | None) -> argparse.ArgumentParser:
    """Return a parser of the options that every comparison takes."""
    parser = argparse.ArgumentParser(description=description)
    add = parser.add_argument
    add("--quick", action="store_true", help="two seeds and a small budget")
    add(
        "--solvers",
        type=names,
        help=f"comma-separated, from {', '.join(PEERS)}, papers, and "
        "METHOD[+cheap|+misleading][:OPTION=VALUE][@LABEL] for gmrf.minimize",
    )
    add("--problems", type=names, help="comma-separated")
    add("--seeds", type=seeds, help="N for 1 to N, or FIRST-LAST")
    add("--budget", type=int, help="replications")
    add("--results", type=Path, default=RESULTS, help="the folder of cached runs and plots")
    add("--fresh", action="store_true", help="run our methods again, though they are cached")
    add("--only", type=names, help="run these solvers only, and show the rest as cached")
    add("--cached", action="store_true", help="run nothing, and show what is cached")
    return parser


def require(
    parser: argparse.ArgumentParser, kind: str, given: Iterable[str], known: Collection[str]
) -> None:
    """Exit with a list of the known names if some other is given."""
    if unknown := sorted(set(given) - set(known)):
        parser.error(f"no {kind} {', '.join(unknown)}; choose from {', '.join(known)}")


def collect(
    options: argparse.Namespace,
    folder: str,
    problems: Mapping[str, Callable[[], Problem]],
    solvers: Sequence[str],
    budget: int,
    deltas: Mapping[str, float] | None = None,
    wanted: Callable[[str, str, int], int | None] = lambda solver, problem, seed: None,
) -> Runs:
    """Return the runs of every solver, problem and seed, making those that are not cached.

    `wanted` may give a run a smaller budget, or 0 to leave it out.
    """
    store = Store(options.results / folder)
    made = vars(options).setdefault("made", set())  # which --fresh need not make a second time
    runs: Runs = {}
    for name, make in problems.items():
        problem = make()
        runs[name] = {solver: [] for solver in solvers}
        for solver in solvers:
            idle = options.cached or (options.only is not None and solver not in options.only)
            again = options.fresh and solver not in PEERS and solver != "papers"
            for seed in options.seeds:
                cap = wanted(solver, name, seed)
                size = budget if cap is None else min(budget, cap)
                found = store.load(solver, name, seed)
                stale = again and (folder, solver, name, seed) not in made
                if size and not idle and (found is None or stale or found.budget < size):
                    made.add((folder, solver, name, seed))
                    if sys.stderr.isatty():
                        print(f"\r\033[K{name} {solver} {seed}\r", end="", file=sys.stderr)
                    with threadpool_limits(1):
                        found = run(solver, problem, seed, size, deltas[name] if deltas else None)
                    store.save(solver, name, seed, found)
                if found is not None:
                    runs[name][solver].append(found)
    return runs
