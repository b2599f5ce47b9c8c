"""Simulating and recommending, in either of SimOpt's two manners.

Each x has one solution, so that a revisit goes on in its stream. With `crn_across_solns`,
replication i of every solution then has the same random numbers.
"""

import functools
from typing import Any

import numpy as np

from gmrf._types import Floats

Vector = tuple[float, ...]


def _latest(solution: Any, count: int, sign: int, problem: Any) -> Floats:
    """Return a row for each of the last replications: the objective, then the constraints."""
    columns = [sign * solution.objectives[-count:]]
    if problem.n_stochastic_constraints:
        columns.append(solution.stoch_constraints[-count:])
    return np.hstack(columns).astype(float)


class Context:
    """SimOpt's `ctx`, in the versions that have one."""

    def __init__(self, ctx: Any, problem: Any) -> None:
        self.budget = ctx.budget
        self._ctx, self._problem = ctx, problem
        self._solutions: dict[Vector, Any] = {}

    def simulate(self, x: Vector, count: int) -> Floats:
        solution = self._solutions[x] = self._ctx.evaluate(self._solutions.get(x, x), count)
        sign = -self._problem.minmax[0]  # it negates a maximised objective
        return _latest(solution, count, sign, self._problem)

    def log(self, x: Vector) -> None:
        self._ctx.log(self._solutions.get(x, x))


class Released:
    """The same for simoptlib 1.2.4, which keeps the budget and the log on the solver."""

    def __init__(self, solver: Any, problem: Any) -> None:
        self.budget = solver.budget
        self._solver, self._problem = solver, problem
        self._solution = functools.cache(lambda x: solver.create_new_solution(x, problem))

    def simulate(self, x: Vector, count: int) -> Floats:
        solution = self._solution(x)
        self.budget.request(count)
        self._problem.simulate(solution, count)
        return _latest(solution, count, 1, self._problem)

    def log(self, x: Vector) -> None:
        self._solver.recommended_solns.append(self._solution(x))
        self._solver.intermediate_budgets.append(self.budget.used)
