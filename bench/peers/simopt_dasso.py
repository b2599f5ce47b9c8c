"""SimOpt's DASSO on our problems. It needs `simoptlib`, and so NumPy before 2.4."""

from typing import Any

import numpy as np
from mrg32k3a.mrg32k3a import MRG32k3a
from simopt.base import Objective, RepResult, Solution
from simopt.solver import BudgetExhaustedError
from simopt.solvers.dasso import DASSO

from bench.peers.trials import Simulate, Trace
from gmrf.problems import Problem

# DASSO inverts a dense matrix on each group's lattice, so its default of two groups cannot be used.
MOST_GROUP_POINTS = 200
# It lists the whole product of the groups' Pareto sets. With HOTEL-1's 56 groups its first
# iteration runs out of memory, so beyond this many it answers with the best point of its design.
MOST_GROUPS = 10


class _DesignOnly(DASSO):
    def _record_simulations(self, run_state: Any, *arguments: Any) -> None:
        super()._record_simulations(run_state, *arguments)
        best = run_state.design_points_actual[run_state.sample_means_vec_d.argmin()]
        self.recommended_solns.append(best)
        self.intermediate_budgets.append(self.budget.used)
        raise BudgetExhaustedError


class _Adapter:
    """As much of a SimOpt problem as DASSO calls. The replications come from our generator."""

    minmax = (-1,)

    def __init__(self, problem: Problem, simulate: Simulate, budget: int, seed: int) -> None:
        self.dim = len(problem.bounds)
        self.lower_bounds, self.upper_bounds = zip(*problem.bounds, strict=True)
        self.factors = {"budget": budget}
        self._simulate, self._rng = simulate, np.random.default_rng(seed)

    def vector_to_factor_dict(self, vector: tuple[int, ...]) -> dict[str, object]:
        return {}

    def simulate(self, solution: Solution, n: int) -> None:
        for output in self._simulate(solution.x, n, self._rng):
            solution.add_replicate_result(RepResult([Objective(output)]))


def dasso(problem: Problem, simulate: Simulate, budget: int, seed: int) -> Trace:
    """Run DASSO with groups of neighbouring axes, and otherwise its defaults."""
    axes = range(len(problem.bounds))
    side = max(high - low + 1 for low, high in problem.bounds)
    size = max(int(np.log(MOST_GROUP_POINTS) / np.log(side)), 1)
    groups = [tuple(axes[first : first + size]) for first in axes[::size]]
    kind = DASSO if len(groups) <= MOST_GROUPS else _DesignOnly
    solver = kind(fixed_factors={"decomposition": groups, "crn_across_solns": False})
    solver.attach_rngs([MRG32k3a(s_ss_sss_index=[seed, stream, 0]) for stream in range(3)])
    found = solver.run(_Adapter(problem, simulate, budget, seed))
    return [(int(n), tuple(x)) for n, x in zip(found["budget"], found["solution"], strict=True)]
