"""What a search reports at several budgets of one run, beside the truth."""

import json
import math
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gmrf
from bench.problems.case import Case, Outputs

CONFIDENCE = 0.9  # the feasibility from which an answer claims to meet the limits


class Look(NamedTuple):
    """One result, judged. Gaps are percentages of the optimum."""

    gap: float  # true; NaN if the answer breaks a limit
    reported: float
    bound: float  # NaN if the result has none
    claimed: bool  # the answer is said to meet the limits
    errors: list[float]  # (estimate − truth) / stderr, of the objective and each limited output
    replications: int
    success: bool
    seconds: float  # of CPU time outside the simulator


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _error(estimate: float, stderr: float, truth: float) -> float:
    if math.isclose(estimate, truth, rel_tol=1e-9):
        return 0.0
    return (estimate - truth) / stderr if stderr else math.copysign(math.inf, estimate - truth)


def point_of(x: Any) -> tuple[int, ...]:
    """Return a search's x, which is a dict or an array, as a tuple."""
    return tuple(x.values() if isinstance(x, dict) else x.tolist())


def judge(case: Case, result: Any, seconds: float) -> Look:
    """Compare a result with the true means."""
    x, percent = point_of(result.x), 100 / case.optimum
    truth = case.means(x)
    gap = abs(truth[case.objective] - case.optimum) if case.meets_limits(x) else math.nan
    errors = [_error(result.fun, result.stderr, truth[case.objective])]
    errors += [_error(*result.outputs[name], truth[name]) for name in case.limits]
    gaps = (percent * value for value in (gap, result.gap, result.get("gap_bound", math.nan)))
    claimed = bool(result.feasibility >= CONFIDENCE)
    ending = int(result.nfev), bool(result.success), round(seconds, 3)
    return Look(*map(_rounded, gaps), claimed, [round(float(z), 2) for z in errors], *ending)


class Search:
    """An optimiser on a case, which can be run up to any number of replications.

    With `formulas` the search is given the case's formulas and the outputs that they need.
    Otherwise it sees only the objective and the limited outputs.
    """

    def __init__(self, case: Case, *, formulas: bool = False, **options: Any) -> None:
        self._case, self._crn = case, options.get("crn", False)
        self._formulas = formulas and bool(case.formulas)
        if self._formulas:
            options["formulas"] = case.formulas
        if self._formulas or case.limits:
            options |= {"objective": case.objective, "limits": case.limits or None}
        bounds = case.variables if self._formulas else case.bounds
        self._optimizer = gmrf.Optimizer(bounds, maximize=case.maximize, **options)
        self._replications = self._untold()
        self._pending, self._spent, self._seconds = None, 0, 0.0

    def _simulate(self, request: Any) -> Outputs:
        x, case = point_of(request.x), self._case
        if self._crn:
            each = [case.simulate(x, 1, stream) for stream in request.streams]
            outputs = {name: np.concatenate([one[name] for one in each]) for name in each[0]}
        else:
            outputs = case.simulate(x, request.replications, request.rng)
        if self._formulas:
            return {name: outputs[name] for name in outputs if name not in case.formulas}
        return {name: outputs[name] for name in (case.objective, *case.limits)}

    def _untold(self) -> Iterator[tuple[Any, Outputs, int]]:
        while requests := self._optimizer.ask():
            for request in requests:
                began = time.process_time()
                outputs = self._simulate(request)
                self._seconds -= time.process_time() - began
                yield request.x, outputs, request.replications

    def look(self, budget: int) -> Look:
        """Go on to exactly so many replications, or to the stop, and judge the result."""
        began, named = time.process_time(), self._formulas or self._case.limits
        while self._spent < budget and (batch := self._pending or next(self._replications, None)):
            x, outputs, count = batch
            now = min(count, budget - self._spent)
            told = {name: values[:now] for name, values in outputs.items()}
            self._optimizer.tell(x, told if named else told[self._case.objective])
            rest = {name: values[now:] for name, values in outputs.items()}
            self._pending = (x, rest, count - now) if now < count else None
            self._spent += now
        result = self._optimizer.result()
        self._seconds += time.process_time() - began
        return judge(self._case, result, self._seconds)


def looks(case: Case, budgets: Sequence[int], **options: Any) -> list[Look]:
    """Return a look at each of the rising budgets, from one run that is given the last."""
    search = Search(case, max_replications=budgets[-1], **options)
    return [search.look(budget) for budget in budgets]


def read(path: Path) -> dict[str, dict[int, Look]]:
    """Return a record of looks, by the name of their setting and by seed. It may not exist yet."""
    record = json.loads(path.read_text()) if path.exists() else {}
    return {
        name: {int(seed): Look(*row) for seed, row in rows.items()} for name, rows in record.items()
    }


def add(path: Path, new: dict[str, dict[int, Look]]) -> None:
    """Add looks to a record, which has a line for each setting."""
    record = read(path)
    for name, some in new.items():
        record[name] = record.get(name, {}) | some
    lines = [
        json.dumps({name: some}, separators=(",", ":")) for name, some in sorted(record.items())
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("{\n" + ",\n".join(line[1:-1] for line in lines) + "\n}\n")
