"""One run of one solver on one problem, judged by the true means, and the cache of such runs."""

import json
import math
import time
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import gmrf
from bench.limits.case import penalised, true_gap
from bench.peers import PEERS
from bench.peers.axes import reordered
from bench.peers.limited import CONFIDENCE
from bench.peers.trials import Trace
from gmrf._types import Floats
from gmrf.problems import Problem

VERSION = 2

# The replications after which the true gap is recorded.
MARKS = (
    *(50, 75, 100, 150, 200, 300, 400, 500, 600, 800),
    *(1000, 1250, 1500, 2000, 2500, 3000, 4000, 5000, 6000, 8000, 10_000),
)


@dataclass(frozen=True)
class Run:
    """What a run came to. From `covered` to `claimed` is known for our own methods only."""

    budget: int
    gaps: list[float]  # true, at each of the MARKS within the budget; NaN where it is not known
    gap: float  # true, at the end
    replications: int
    seconds: float  # of CPU time outside the simulator
    covered: bool = False  # fun ± 2 stderr holds the answer's true mean
    success: bool = False
    iterations: int = 0
    method: str = ""
    claimed: bool = False  # the answer is said to meet the limits
    advised: list[list[float]] = field(default_factory=list)  # gaps of a peer's other answers

    def gap_after(self, replications: int) -> float:
        """Return the true gap at one of the MARKS."""
        return self.gaps[MARKS.index(replications)]

    def choices_after(self, replications: int) -> list[float]:
        """Return the true gap of each kind of answer at one of the MARKS."""
        return [gaps[MARKS.index(replications)] for gaps in (self.gaps, *self.advised)]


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


def with_setting(solver: str, setting: str) -> str:
    """Return the solver's name with one more `option=value`."""
    head, at, label = solver.partition("@")
    return f"{head}:{setting}{at}{label}"


def options_of(solver: str, problem: Problem) -> dict[str, Any]:
    """Translate `method[+cheap|+misleading][:option=value...][@label]` for `gmrf.minimize`.

    The method "papers" is the papers' rules on a quick engine. A label only names a cache entry.
    The settings `penalty=FACTOR`, `outputs=1`, `order=SEED` and `levels=1` are for `_minimize`.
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
    if "crn" in options:
        options["crn"] = bool(options["crn"])
    return options


def _minimize(solver: str, problem: Problem, simulate: TimedSimulator, **given: Any) -> Any:
    """Run our search. A penalty replaces the limits, and `outputs` then records the rest too."""
    options, function, bounds = options_of(solver, problem) | given, simulate, problem.bounds
    if "order" in options:
        bounds = reordered(bounds, options.pop("order"), options.pop("levels", False))
    if "penalty" in options:
        factor, outputs = float(options.pop("penalty")), options.pop("outputs", False)
        function = penalised(problem, factor, simulate, outputs)
        options |= {"objective": problem.objective} if outputs else {}
    elif problem.limits:
        options |= {"objective": problem.objective, "limits": problem.limits}
    return gmrf.minimize(function, bounds, vectorized=True, **options)


def trace_of(result: Any) -> Trace:
    """Return our answers, each beside the replications that had been spent when it was known.

    A row of the design has the best point after it. A later row has the incumbent with which its
    iteration began.
    """
    history = result.history
    iterations, after = history["iteration"], np.cumsum(history["replications"])
    before = (after - history["replications"])[np.searchsorted(iterations, iterations)]
    spent = np.where(iterations == 0, after, before).tolist()
    answers = map(tuple, history["best"].tolist())
    return [*zip(spent, answers, strict=True), (int(result.nfev), tuple(result.x.tolist()))]


def run(
    solver: str,
    problem: Problem,
    seed: int,
    budget: int,
    delta: float | None = None,
    marks: Sequence[int] = MARKS,
) -> Run:
    """Run a peer or one of our methods until the budget is spent or `delta` is reached.

    True means can be costly, so `marks` may name those of the MARKS at which the gap is wanted.
    """
    simulate = TimedSimulator(problem)
    gap_at = cache(partial(true_gap, problem))
    start = time.process_time()
    if solver in PEERS:
        trace, result = PEERS[solver](problem, simulate, budget, seed), None
    else:
        stops = {"delta": delta, "max_replications": budget}
        result = _minimize(solver, problem, simulate, rng=seed, **stops)
    seconds = time.process_time() - start - simulate.seconds
    ours = {}
    if result is not None:
        trace = trace_of(result)
        ours = {
            "covered": bool(abs(result.fun - problem.mean(trace[-1][1])) <= 2 * result.stderr),
            "success": bool(result.success),
            "iterations": int(result.nit),
            "method": result.method,
            "claimed": bool(result.get("feasibility", 1) >= CONFIDENCE),
        }
    spent = [row[0] for row in trace]

    def gap(replications: int, kind: int = 1) -> float:
        row = bisect_right(spent, replications) - 1
        return gap_at(trace[row][kind]) if row >= 0 else math.nan

    gaps, *advised = (
        [gap(mark, kind) if mark in marks else math.nan for mark in MARKS if mark <= budget]
        for kind in range(1, len(trace[0]) if trace else 2)
    )
    used = min(max(spent, default=0), budget)
    return Run(budget, gaps, gap(budget), used, seconds, advised=advised, **ours)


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
