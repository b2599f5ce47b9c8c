"""One run of one solver on one problem, judged by the true means, and the cache of such runs."""

import json
import math
import time
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import gmrf
from bench import peers
from gmrf._types import Floats
from gmrf.problems import Problem

VERSION = 1

# The replications after which the true gap is recorded.
MARKS = (
    *(100, 150, 200, 300, 400, 500, 600, 800),
    *(1000, 1250, 1500, 2000, 2500, 3000, 4000, 5000, 6000, 8000, 10_000),
)


def _simopt_dasso(*arguments: Any) -> peers.Trace:
    from bench.simopt_peer import dasso

    return dasso(*arguments)


PEERS: dict[str, Callable[[Problem, peers.Simulate, int, int], peers.Trace]] = {
    **{f"random-{batch}": partial(peers.random_search, batch=batch) for batch in (10, 40)},
    **{f"tpe-{batch}": partial(peers.tpe, batch=batch) for batch in (10, 40)},
    "r-spline": peers.r_spline,
    "simopt-dasso": _simopt_dasso,
}


@dataclass(frozen=True)
class Run:
    """What a run came to. The last four fields are known for our own methods only."""

    budget: int
    gaps: list[float]  # true, at each of the MARKS within the budget; NaN before a first answer
    gap: float  # true, at the end
    replications: int
    seconds: float  # of CPU time outside the simulator
    covered: bool = False  # fun ± 2 stderr holds the answer's true mean
    success: bool = False
    iterations: int = 0
    method: str = ""

    def gap_after(self, replications: int) -> float:
        """Return the true gap at one of the MARKS."""
        return self.gaps[MARKS.index(replications)]


class TimedSimulator:
    """A problem's simulator, which adds up the CPU time that it takes."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.seconds = 0.0

    def __call__(self, x: Any, n: int, rng: np.random.Generator) -> Floats:
        start = time.process_time()
        outputs = self._problem.simulate(x, n, rng)
        self.seconds += time.process_time() - start
        return outputs


def options_of(solver: str, problem: Problem) -> dict[str, Any]:
    """Translate `method[+cheap|+misleading][:option=value...][@label]` for `gmrf.minimize`.

    The method "papers" is the papers' rules on a quick engine. A label only names a cache entry.
    """
    head, *settings = solver.partition("@")[0].split(":")
    method, _, model = head.partition("+")
    if method == "papers":
        method = "gmia-update" if len(problem.bounds) <= 2 else "gmia-spectral"
    options: dict[str, Any] = {"method": method}
    if problem.constraint is not None:
        options["constraint"] = problem.constraint
    if model:
        options["low_fidelity"] = getattr(problem, {"cheap": "low_fidelity"}.get(model, model))
    for setting in settings:
        name, value = setting.split("=")
        options[name] = int(value) if value.isdigit() else value
    return options


def run(solver: str, problem: Problem, seed: int, budget: int, delta: float | None = None) -> Run:
    """Run a peer or one of our methods until the budget is spent or `delta` is reached."""
    simulate = TimedSimulator(problem)
    mean = cache(problem.mean)
    start = time.process_time()
    if solver in PEERS:
        trace, result = PEERS[solver](problem, simulate, budget, seed), None
    else:
        result = gmrf.minimize(
            simulate,
            problem.bounds,
            vectorized=True,
            rng=seed,
            delta=delta,
            max_replications=budget,
            **options_of(solver, problem),
        )
    seconds = time.process_time() - start - simulate.seconds
    ours = {}
    if result is not None:
        history, x = result.history, tuple(result.x.tolist())
        answers = map(tuple, history["best"].tolist())
        trace = [*zip(np.cumsum(history["replications"]).tolist(), answers, strict=True)]
        trace.append((int(result.nfev), x))
        ours = {
            "covered": bool(abs(result.fun - mean(x)) <= 2 * result.stderr),
            "success": bool(result.success),
            "iterations": int(result.nit),
            "method": result.method,
        }
    spent = [replications for replications, _ in trace]

    def gap(replications: int) -> float:
        row = bisect_right(spent, replications) - 1
        return mean(trace[row][1]) - problem.optimum if row >= 0 else math.nan

    gaps = [gap(mark) for mark in MARKS if mark <= budget]
    return Run(budget, gaps, gap(budget), min(max(spent, default=0), budget), seconds, **ours)


class Store:
    """Runs on disk, a small JSON file each, so that several processes can add to them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _path(self, solver: str, problem: str, seed: int) -> Path:
        return self._folder / problem / solver / f"{seed}.json"

    def load(self, solver: str, problem: str, seed: int) -> Run | None:
        """Return the run, if it is there."""
        path = self._path(solver, problem, seed)
        if not path.exists():
            return None
        fields = json.loads(path.read_text())
        return Run(**fields) if fields.pop("version") == VERSION else None

    def save(self, solver: str, problem: str, seed: int, outcome: Run) -> None:
        """Write the run, whole or not at all."""
        path = self._path(solver, problem, seed)
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".draft")
        draft.write_text(json.dumps({"version": VERSION, **asdict(outcome)}))
        draft.replace(path)
