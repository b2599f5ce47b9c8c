"""What the peers share: feasible points, batches of replications, and the answers so far."""

from collections.abc import Callable, Iterator

import numpy as np

from bench.problems.mixed import values_of
from gmrf._types import Floats, Ints
from gmrf.problems import Problem

Point = tuple[int, ...]
Simulate = Callable[[Point, int, np.random.Generator], Floats]
# The replications spent so far, and the answer then. A peer with a model gives several answers.
Trace = list[tuple[int, *tuple[Point, ...]]]

MODEL_MARKS = (50, 100, 300)  # the replications after which a model is asked for its answers


def feasible(problem: Problem, x: Point) -> bool:
    """Say whether x is in the box and keeps the constraint."""
    if not all(low <= i <= high for i, (low, high) in zip(x, problem.bounds, strict=True)):
        return False
    limit = problem.constraint
    return limit is None or all(slack.min() >= 0 for slack in limit.residual(np.array(x)))


def random_points(problem: Problem, rng: np.random.Generator) -> Iterator[Point]:
    """Yield independent uniform draws from the feasible points."""
    low, high = np.transpose(problem.bounds)
    while True:
        x = tuple(rng.integers(low, high, endpoint=True).tolist())
        if feasible(problem, x):
            yield x


class Trials:
    """Equal batches of replications. The answer is the best mean of all the batches at a point.

    With `crn` every batch has the same stream, so a point tried again is looked up, for free.
    """

    def __init__(
        self, simulate: Simulate, batch: int, rng: np.random.Generator, crn: bool = False
    ) -> None:
        self._simulate, self._batch, self._rng = simulate, batch, rng
        self._common = rng.integers(2**63) if crn else None
        self._counts: dict[Point, int] = {}
        self._means: dict[Point, float] = {}
        self.excess: list[float] = []  # of the last batch's means over each end of each limit
        self.trace: Trace = []
        self.advised: Trace = []

    def run(self, x: Point) -> float:
        """Simulate a batch at x, and return its mean."""
        if self._common is not None and x in self._means:
            return self._means[x]
        rng = self._rng if self._common is None else np.random.default_rng(self._common)
        value = float(self._simulate(x, self._batch, rng).mean())
        count = self._counts[x] = self._counts.get(x, 0) + 1
        self._means[x] = (self._means.get(x, 0.0) * (count - 1) + value) / count
        spent, best = self.trace[-1] if self.trace else (0, x)
        rivals = self._means if x == best else (best, x)
        self.trace.append((spent + self._batch, min(rivals, key=self._means.__getitem__)))
        return value

    def at_mark(self) -> bool:
        """Say whether the last batch is the last within one of the MODEL_MARKS."""
        return any(mark // self._batch == len(self.trace) for mark in MODEL_MARKS)

    def advise(self, problem: Problem, predict: Callable[[Ints], Floats] | None) -> None:
        """Record the best sample, the simulated point that a model likes best, and its own optimum.

        That is found by line searches along the axes. With no model yet, all three are the first.
        """
        spent, *sampled = self.trace[-1]
        if predict is None:
            self.advised.append((spent, *sampled, sampled[0], sampled[0]))
            return
        points = np.array(list(self._means))
        x = simulated = tuple(points[predict(points).argmin()].tolist())
        seen = set()
        while x not in seen:
            seen.add(x)
            for k, axis in enumerate(problem.bounds):
                line = [(*x[:k], i, *x[k + 1 :]) for i in [*values_of(axis).tolist(), x[k]]]
                x = line[predict(np.array(line)).argmin()]
        self.advised.append((spent, *sampled, simulated, x))
