"""What a search reports at several budgets of one run, beside the truth."""

import math
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

import gmrf
from bench.problems.case import Outputs
from gmrf.problems import Problem

CONFIDENCE = 0.9  # the feasibility from which an answer claims to meet the limits


class Look(NamedTuple):
    """One answer, judged. Gaps are in the problem's unit. A peer has only `gap` and `seconds`."""

    gap: float  # true; NaN if the answer breaks a limit, or there is none yet
    reported: float = math.nan
    bound: float = math.nan  # NaN if the result has none
    claimed: bool = False  # the answer is said to meet the limits
    errors: Sequence[float] = ()  # (estimate − truth) / stderr, of the objective and each limit
    replications: int = 0
    success: bool = False
    seconds: float = math.nan  # of CPU time outside the simulator


def _rounded(gap: float, problem: Problem) -> float:
    return float(f"{gap / getattr(problem, 'unit', 1):.4g}")


def _error(estimate: float, stderr: float, truth: float) -> float:
    if math.isclose(estimate, truth, rel_tol=1e-9):
        return 0.0
    return (estimate - truth) / stderr if stderr else math.copysign(math.inf, estimate - truth)


def point_of(x: Any) -> tuple[int, ...]:
    """Return a search's x, which is a dict or an array, as a tuple."""
    return tuple(x.values() if isinstance(x, dict) else x.tolist())


def true_gap(problem: Problem, x: Sequence[int]) -> float:
    """Return how far the mean at x is from the optimum, or NaN if x breaks a limit."""
    if problem.limits and not problem.meets_limits(x):
        return math.nan
    sign = -1 if getattr(problem, "maximize", False) else 1
    return _rounded(round(sign * (problem.mean(x) - problem.optimum), 12), problem)


def judge(problem: Problem, result: Any, seconds: float) -> Look:
    """Compare a result with the true means."""
    x, outputs = point_of(result.x), result.get("outputs") or {}
    errors = [_error(result.fun, result.stderr, problem.mean(x))]
    errors += [
        _error(*outputs[n], problem.means(x)[n]) for n in problem.limits or () if n in outputs
    ]
    gaps = (_rounded(result.get(name, math.nan), problem) for name in ("gap", "gap_bound"))
    claimed = bool(result.get("feasibility", 1) >= CONFIDENCE)
    ending = int(result.nfev), bool(result.success), round(seconds, 3)
    return Look(true_gap(problem, x), *gaps, claimed, [round(float(z), 2) for z in errors], *ending)


class Search:
    """An optimiser on a problem, which can be run up to any number of replications.

    It sees the objective and the limited outputs. With `formulas` it gets the problem's formulas
    and the outputs that they need. A `penalty` replaces the limits by a charge for what lies beyond
    them, at so many times their true prices.
    """

    def __init__(self, problem: Problem, *, formulas=False, penalty=0, **options: Any) -> None:
        self._problem, self._crn, self._penalty = problem, options.get("crn", False), penalty
        self._formulas = getattr(problem, "formulas", {}) if formulas else {}
        limits = None if penalty else problem.limits or None
        self._named = bool(self._formulas or limits)
        if self._formulas:
            options |= {"formulas": self._formulas, "bounds": problem.variables}
        if self._named:
            options |= {"objective": problem.objective, "limits": limits}
        options |= {"maximize": getattr(problem, "maximize", False)}
        bounds = options.pop("bounds", problem.bounds)
        self.optimizer = gmrf.Optimizer(bounds, constraint=problem.constraint, **options)
        self._replications = self._untold()
        self._pending, self._spent, self._seconds = None, 0, 0.0

    def _simulate(self, request: Any) -> Outputs:
        x, problem = point_of(request.x), self._problem
        calls = (
            [(1, rng) for rng in request.streams]
            if self._crn
            else [(request.replications, request.rng)]
        )
        each = [problem.simulate(x, *call) for call in calls]
        if problem.objective is None:
            return {None: np.concatenate(each)}
        outputs = {name: np.concatenate([one[name] for one in each]) for name in each[0]}
        if self._formulas:
            return {name: outputs[name] for name in outputs if name not in self._formulas}
        if self._penalty:
            outputs["cost"] = outputs["cost"] + self._penalty * problem.excess(outputs)
        return {name: outputs[name] for name in (problem.objective, *problem.limits)}

    def _untold(self) -> Iterator[tuple[Any, Outputs, int]]:
        while requests := self.optimizer.ask():
            for request in requests:
                began = time.process_time()
                outputs = self._simulate(request)
                self._seconds -= time.process_time() - began
                yield request.x, outputs, request.replications

    def look(self, budget: int) -> Look:
        """Go on to exactly so many replications, or to the stop, and judge the result."""
        began = time.process_time()
        while self._spent < budget and (batch := self._pending or next(self._replications, None)):
            x, outputs, count = batch
            now = min(count, budget - self._spent)
            told = {name: values[:now] for name, values in outputs.items()}
            self.optimizer.tell(x, told if self._named else told[self._problem.objective])
            rest = {name: values[now:] for name, values in outputs.items()}
            self._pending = (x, rest, count - now) if now < count else None
            self._spent += now
        result = self.optimizer.result()
        self._seconds += time.process_time() - began
        return judge(self._problem, result, self._seconds)


def looks(problem: Problem, budgets: Sequence[int], **options: Any) -> list[Look]:
    """Return a look at each of the rising budgets, from one run that is given the last."""
    search = Search(problem, max_replications=budgets[-1], **options)
    return [search.look(budget) for budget in budgets]
