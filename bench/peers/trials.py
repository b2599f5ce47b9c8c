"""Other people's searches, behind one signature.

Each gets independent replications, as ours do, and never simulates an infeasible point.
"""

import math
import random
from collections.abc import Callable, Iterator

import numpy as np

from gmrf._types import Floats
from gmrf.problems import Problem

Point = tuple[int, ...]
Simulate = Callable[[Point, int, np.random.Generator], Floats]
Trace = list[tuple[int, Point]]  # the replications spent so far, and the answer then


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
    """Equal batches of replications. The answer is the best mean of all the batches at a point."""

    def __init__(self, simulate: Simulate, batch: int, rng: np.random.Generator) -> None:
        self._simulate, self._batch, self._rng = simulate, batch, rng
        self._counts: dict[Point, int] = {}
        self._means: dict[Point, float] = {}
        self.trace: Trace = []

    def run(self, x: Point) -> float:
        """Simulate a batch at x, and return its mean."""
        value = float(self._simulate(x, self._batch, self._rng).mean())
        count = self._counts[x] = self._counts.get(x, 0) + 1
        self._means[x] = (self._means.get(x, 0.0) * (count - 1) + value) / count
        spent, best = self.trace[-1] if self.trace else (0, x)
        rivals = self._means if x == best else (best, x)
        self.trace.append((spent + self._batch, min(rivals, key=self._means.__getitem__)))
        return value


def random_search(
    problem: Problem, simulate: Simulate, budget: int, seed: int, batch: int
) -> Trace:
    """Simulate uniform points."""
    rng = np.random.default_rng(seed)
    trials, points = Trials(simulate, batch, rng), random_points(problem, rng)
    for _ in range(budget // batch):
        trials.run(next(points))
    return trials.trace


def tpe(problem: Problem, simulate: Simulate, budget: int, seed: int, batch: int) -> Trace:
    """Run Optuna's TPE with its defaults. An infeasible trial is worst of all, and is free."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    axes = {
        f"x{k}": optuna.distributions.IntDistribution(*ends)
        for k, ends in enumerate(problem.bounds)
    }
    trials = Trials(simulate, batch, np.random.default_rng(seed))
    while len(trials.trace) < budget // batch:
        trial = study.ask(axes)
        x = tuple(trial.params[name] for name in axes)
        study.tell(trial, trials.run(x) if feasible(problem, x) else math.inf)
    return trials.trace


class _Oracle:
    """As much of PyMOSO's oracle as R-SPLINE calls."""

    num_obj = 1

    def __init__(self, problem: Problem, simulate: Simulate, rng: np.random.Generator) -> None:
        self._problem, self._simulate, self._rng = problem, simulate, rng
        self.dim = len(problem.bounds)

    def hit(self, x: Point, n: int) -> tuple[bool, tuple[float, ...], tuple[float, ...]]:
        if not feasible(self._problem, x):
            return False, (), ()
        outputs = self._simulate(x, n, self._rng)
        return True, (float(outputs.mean()),), (float(outputs.std(ddof=1)) / n**0.5,)

    def crn_advance(self) -> None:
        """There are no common random numbers to keep track of."""

    get_endseed = get_high_water_mark = crn_advance


def r_spline(problem: Problem, simulate: Simulate, budget: int, seed: int) -> Trace:
    """Run PyMOSO's R-SPLINE from a random start. It may overrun; the trace shows by how much."""
    from pymoso.solvers.rspline import RSPLINE

    rng = np.random.default_rng(seed)
    start = next(random_points(problem, rng))
    solver = RSPLINE(_Oracle(problem, simulate, rng), sprn=random.Random(seed), x0=start)
    # Its allowance for a search is in proportion to d - 1, which would be none in one dimension.
    solver.dim, dimensions = max(solver.dim, 2), solver.dim
    allowances = [solver.calc_b(iteration) for iteration in range(1000)]
    solver.dim, solver.calc_b = dimensions, allowances.__getitem__
    found = solver.solve(budget)
    return [(found["simcalls"][i], next(iter(answer))) for i, answer in found["itersoln"].items()]
