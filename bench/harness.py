"""Run solvers on problems over seeds, and judge them by the true means.

A solver is one of `PEERS`, or a method of ours with options after colons, as "two-scale:crn" or
"two-scale:penalty=4". Beside those of `looks.Search` there is `cheap=good|misleading`.
"""

import argparse
import math
import re
import time
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import cache, partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from bench import records
from bench.looks import Look, looks, true_gap
from bench.peers import PEERS
from bench.problems.catalogue import FAMILIES, FIXED, GROUPS, instance
from bench.problems.surfaces import cheap_models
from bench.records import Cells
from gmrf.problems import Problem

RESULTS = Path(__file__).parent / "results"
OURS, COMMON = "two-scale", "two-scale:crn"
STOP = "stop"  # in place of a budget: the look at the end of a run to δ


def seeds(text: str) -> range:
    """Read N as the seeds 1 to N, or FIRST-LAST."""
    first, _, last = text.rpartition("-")
    return range(int(first or 1), int(last) + 1)


def names(text: str) -> list[str]:
    """Read a list with commas."""
    return text.split(",")


def problem_names(text: str) -> list[str]:
    """Read a list of problems and groups of them."""
    found = [name for word in names(text) for name in GROUPS.get(word, [word])]
    if unknown := [name for name in found if name not in FIXED | FAMILIES]:
        known = ", ".join([*GROUPS, *FIXED, *FAMILIES])
        raise argparse.ArgumentTypeError(f"no problem {unknown[0]}; choose from {known}")
    return list(dict.fromkeys(found))


def arguments(
    description: str, problems: str | None, budgets: str | None, count: int = 30
) -> argparse.ArgumentParser:
    """Return a parser of the options that `collect` reads, with these defaults."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--problems", "--families", type=problem_names, default=problems, help="or groups of them")
    add("--budgets", type=lambda text: sorted(map(int, names(text))), default=budgets)
    add("--cap", type=int, default=500_000, help="the budget of a run to δ")
    add("--seeds", type=seeds, default=str(count), help="N for 1 to N, or FIRST-LAST")
    add("--processes", type=int, default=1)
    add("--record", type=Path, help="add the runs to this file")
    add("--show", type=Path, help="run nothing, and show this file's runs")
    return parser


def family(solver: str) -> str:
    """Return the name that a solver's batch sizes, kinds of answer and penalties share."""
    return re.sub(r"-\d+(/\d)?$|(?<=penalty)=[\d.]+", "", solver)


class TimedSimulator:
    """A problem's simulator, which adds up the CPU time that it takes."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.seconds = problem, 0.0

    def __call__(self, *arguments: Any) -> Any:
        start = time.process_time()
        outputs = self._problem.simulate(*arguments)
        self.seconds += time.process_time() - start
        return outputs


def _peer_looks(solver: str, problem: Problem, seed: int, budgets: Sequence[int]) -> dict:
    """Return a peer's looks. Its second and later kinds of answer go under "SOLVER/1" and so on."""
    simulate, began = TimedSimulator(problem), time.process_time()
    trace = PEERS[solver](problem, simulate, budgets[-1], seed)
    seconds = {budgets[-1]: round(time.process_time() - began - simulate.seconds, 3)}
    found, gap = {}, cache(partial(true_gap, problem))
    for budget in budgets:
        paid = bisect_right(trace, budget, key=lambda row: row[0])
        for kind, x in enumerate(trace[paid - 1][1:] if paid else [None]):
            look = Look(gap(x) if x else math.nan, seconds=seconds.get(budget, math.nan))
            found[f"{solver}/{kind}" if kind else solver, budget] = look
    return found


def _options_of(solver: str, problem: Problem) -> dict[str, Any]:
    method, *settings = solver.split(":")
    options: dict[str, Any] = {"method": method}
    for name, _, value in (setting.partition("=") for setting in settings):
        number = re.fullmatch(r"\d+(\.\d+)?", value)
        options[name] = (float if number[1] else int)(value) if number else value or True
    if "cheap" in options:
        options["low_fidelity"] = [cheap_models(problem)[options.pop("cheap")]]
    return options


def run(name: str, seed: int, solver: str, budgets: Sequence, cap: int = 0, **given: Any) -> dict:
    """Return the looks of one run by solver and budget. `[STOP]` runs to δ, or at most to `cap`."""
    problem = instance(name, seed)
    with threadpool_limits(1):
        if solver in PEERS:
            return _peer_looks(solver, problem, seed, budgets)
        given |= _options_of(solver, problem) | {"rng": seed}
        if STOP in budgets:
            return {(solver, STOP): looks(problem, [cap], delta=problem.delta, **given)[0]}
        found = looks(problem, budgets, **given)
    return {(solver, budget): look for budget, look in zip(budgets, found, strict=True)}


def collect(
    options: argparse.Namespace,
    solvers: Iterable[str],
    budgets: Sequence | None = None,
    wanted: Callable[[str, int, str], bool] = lambda name, seed, solver: True,
    **given: Any,
) -> Cells:
    """Return the looks of the solvers on the options' problems and seeds."""
    budgets, cells = budgets or options.budgets, {}
    if options.show:
        return {
            (name, solver, budget): {seed: cell[seed] for seed in cell if seed in options.seeds}
            for (name, solver, budget), cell in records.read(options.show).items()
            if name in options.problems and solver.split("/")[0] in solvers and budget in budgets
        }
    call = partial(run, budgets=budgets, cap=options.cap, **given)
    with ProcessPoolExecutor(options.processes) if options.processes > 1 else nullcontext() as pool:
        for name in options.problems:
            jobs = [(name, seed, solver) for seed in options.seeds for solver in solvers]
            if not (jobs := [job for job in jobs if wanted(*job)]):
                continue
            runs = (pool.map if pool else map)(call, *zip(*jobs, strict=True))
            for (_, seed, _), found in zip(jobs, runs, strict=True):
                for key, look in found.items():
                    cells.setdefault((name, *key), {})[seed] = look
            if options.record:
                records.add(options.record, cells)
    return cells
