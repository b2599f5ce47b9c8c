"""PyMOSO's R-SPLINE, on our simulators."""

import math
import random

import numpy as np
from pymoso.solvers.rspline import RSPLINE

from bench.peers.trials import Point, Simulate, Trace, feasible, random_points
from gmrf.problems import Problem


class _Oracle:
    """As much of PyMOSO's oracle as R-SPLINE calls.

    R-SPLINE answers only between its iterations, the first of which can outlast a small budget. So
    the trace has the best point of the iteration under way, which begins at the last answer.
    """

    num_obj = 1

    def __init__(
        self, problem: Problem, simulate: Simulate, rng: np.random.Generator, crn: bool
    ) -> None:
        self._problem, self._simulate, self._rng, self._crn = problem, simulate, rng, crn
        self.dim = len(problem.bounds)
        self.trace: Trace = []
        self._spent = 0
        self.crn_advance()

    def hit(self, x: Point, n: int) -> tuple[bool, tuple[float, ...], tuple[float, ...]]:
        if not feasible(self._problem, x):
            return False, (), ()
        rng = np.random.default_rng(self._common) if self._crn else self._rng
        outputs = self._simulate(x, n, rng)
        mean = float(outputs.mean())
        self._spent += n
        if mean < self._least:
            self._least, self._best = mean, x
        self.trace.append((self._spent, self._best))
        return True, (mean,), (float(outputs.std(ddof=1)) / n**0.5,)

    def crn_advance(self) -> None:
        """Begin an iteration. As in PyMOSO, its common numbers are new."""
        self._least = math.inf
        self._common = self._rng.integers(2**63) if self._crn else None

    def get_endseed(self) -> None:
        """There is no stream of PyMOSO's to keep track of."""

    get_high_water_mark = get_endseed


def search(
    problem: Problem, simulate: Simulate, budget: int, seed: int, batch: int, crn: bool = False
) -> Trace:
    """Run from a random start, with samples that grow from `batch`. It may overrun the budget."""
    rng = np.random.default_rng(seed)
    start = next(random_points(problem, rng))
    oracle = _Oracle(problem, simulate, rng, crn)
    solver = RSPLINE(oracle, sprn=random.Random(seed), x0=start, mconst=batch)
    # Its allowance for a search is in proportion to d - 1, which would be none in one dimension.
    solver.dim, dimensions = max(solver.dim, 2), solver.dim
    allowances = [solver.calc_b(iteration) * batch // 2 for iteration in range(1000)]
    solver.dim, solver.calc_b = dimensions, allowances.__getitem__
    solver.solve(budget)
    return oracle.trace
