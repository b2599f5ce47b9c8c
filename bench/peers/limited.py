"""Batches of replications of a problem with limits, and the answers that their samples give."""

import math

import numpy as np
from scipy.stats import norm

from bench.looks import CONFIDENCE
from bench.peers.trials import Point, Simulate, Trials
from gmrf.problems import Problem

CAUTION = norm.ppf(CONFIDENCE)  # in standard errors


class LimitedTrials(Trials):
    """There are two answers: the best sample mean whose samples meet the limits, which is Optuna's
    best trial, and the best that meets them with `CONFIDENCE`. With none, the least violation."""

    def __init__(
        self, problem: Problem, simulate: Simulate, batch: int, rng: np.random.Generator
    ) -> None:
        super().__init__(simulate, batch, rng)
        self._objective = problem.objective
        self._ends = [
            (name, sign, end)
            for name, ends in problem.limits.items()
            for sign, end in zip((-1, 1), ends, strict=True)
            if end is not None
        ]
        self._outputs: dict[Point, dict[str, np.ndarray]] = {}
        self._merits: tuple[dict[Point, tuple[float, float]], ...] = ({}, {})

    def run(self, x: Point) -> float:
        """Simulate a batch at x, set `excess`, and return the objective's mean."""
        batch = self._simulate(x, self._batch, self._rng)
        self.excess = [sign * (batch[name].mean() - end) for name, sign, end in self._ends]
        before = self._outputs.get(x, dict.fromkeys(batch, ()))
        pooled = self._outputs[x] = {name: np.append(before[name], batch[name]) for name in batch}
        self._means[x] = pooled[self._objective].mean()
        for merits, caution in zip(self._merits, (0, CAUTION), strict=True):
            violation = sum(
                max(sign * (pooled[name].mean() - end) + caution * _error(pooled[name], end), 0)
                / abs(end)
                for name, sign, end in self._ends
            )
            merits[x] = (violation, self._means[x])
        answers = (min(merits, key=merits.__getitem__) for merits in self._merits)
        self.trace.append(((len(self.trace) + 1) * self._batch, *answers))
        return float(batch[self._objective].mean())


def trials_of(
    problem: Problem, simulate: Simulate, batch: int, rng: np.random.Generator, crn: bool = False
) -> Trials:
    """Return the trials that suit the problem."""
    if not problem.limits:
        return Trials(simulate, batch, rng, crn)
    if crn:
        raise ValueError("under limits, the peers run on independent streams only")
    return LimitedTrials(problem, simulate, batch, rng)


def _error(outputs: np.ndarray, end: float) -> float:
    """Return the standard error of the mean; for events, that which it would have at the limit."""
    events = 0 < end < 1 and ((outputs == 0) | (outputs == 1)).all()
    return math.sqrt((end * (1 - end) if events else outputs.var(ddof=1)) / outputs.size)
