"""The peers' results, which do not change when ours do, and so are kept in the repository.

There is a JSON file for each peer. Under `runs`, each batch size has, for each problem and seed,
the CPU seconds outside the simulator and then the true gaps at the `marks` that the run reached.
A peer with a model has three lists of gaps: for its best sample, for the simulated point that the
model likes best, and for the model's own optimum. Under limits the second is a cautious
choice among the samples, and an answer that breaks a limit has the gap "inf".
"""

import json
import math
import re
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

from bench.comparison import Runs
from bench.peers import PEERS, family
from bench.runs import MARKS, Run

FOLDER = Path(__file__).parents[1] / "peer_results"
KEPT_MARKS = (50, 100, 300, 1000, 3000)
PACKAGES = {
    "tpe": ["optuna"],
    "r-spline": ["pymoso"],
    "gp-sampler": ["optuna", "torch"],
    "qlognei": ["botorch", "torch"],
    "gibbon": ["botorch", "torch"],
}


def _read(name: str, folder: Path) -> dict[str, Any]:
    path = folder / f"{name}.json"
    return json.loads(path.read_text()) if path.exists() else {"commands": [], "runs": {}}


def _unpack(seconds: float, *kinds: list[float | None]) -> Run:
    budget = KEPT_MARKS[len(kinds[0]) - 1]
    known = [dict(zip(KEPT_MARKS, kind, strict=False)) for kind in kinds]
    gaps, *advised = (
        [
            math.nan if kind.get(mark) is None else float(kind[mark])
            for mark in MARKS
            if mark <= budget
        ]
        for kind in known
    )
    return Run(budget, gaps, gaps[-1], budget, seconds, advised=advised)


def load(names: Iterable[str], folder: Path = FOLDER) -> dict[str, dict[str, dict[int, Run]]]:
    """Return the runs of the peers with these family names, by problem, batch size and seed."""
    runs: dict[str, dict[str, dict[int, Run]]] = {}
    for name in names:
        kept = _read(name, folder)["runs"]
        for solver in filter(kept.__contains__, PEERS):
            for problem, seeds in kept[solver].items():
                some = {int(seed): _unpack(*row) for seed, row in seeds.items()}
                runs.setdefault(problem, {})[solver] = some
    return runs


def beside(runs: Runs, peers: Iterable[str], folder: Path = FOLDER) -> Runs:
    """Return the runs and those on record of these peers, each on all the seeds that it has."""
    kept = load(peers, folder)
    return {
        name: row
        | {s: list(seeds.values()) for s, seeds in kept.get(name, {}).items() if s not in row}
        for name, row in runs.items()
    }


def _rounded(value: float) -> float | str | None:
    if not math.isfinite(value):
        return None if math.isnan(value) else "inf"
    short = float(f"{value:.3g}") if abs(value) > 1e-12 else 0.0
    return int(short) if short.is_integer() else short


def add(runs: dict[tuple[str, str, int], Run], command: str, folder: Path = FOLDER) -> None:
    """Put these runs, each under its solver, problem and seed, in their peers' files."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in {family(solver) for solver, _, _ in runs}:
        record = _read(name, folder)
        for (solver, problem, seed), run in runs.items():
            if family(solver) == name:
                gaps = [run.choices_after(mark) for mark in KEPT_MARKS if mark <= run.budget]
                kinds = [list(map(_rounded, kind)) for kind in zip(*gaps, strict=True)]
                seeds = record["runs"].setdefault(solver, {}).setdefault(problem, {})
                seeds[str(seed)] = [_rounded(round(run.seconds, 3)), *kinds]
        packages = ["numpy", *PACKAGES.get(name.removesuffix("-crn"), [])]
        record = {
            "versions": {package: metadata.version(package) for package in packages},
            "commands": list(dict.fromkeys([*record["commands"], command])),
            "marks": KEPT_MARKS,
            "runs": record["runs"],
        }
        # A line for each command and each problem.
        text = json.dumps(record, separators=(",", ":"))
        draft = folder / f"{name}.draft"
        draft.write_text(re.sub(r'(?=("python |"[a-z][\w-]*":[{\[]))', "\n", text) + "\n")
        draft.replace(draft.with_suffix(".json"))
