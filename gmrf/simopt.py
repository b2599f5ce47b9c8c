"""gmrf as a solver for the SimOpt library's experiments."""

import functools
import math
from typing import Annotated, Any, ClassVar

import numpy as np

try:
    from pydantic import ConfigDict, Field
    from simopt import base
except ImportError as error:
    raise ImportError("gmrf.simopt needs SimOpt: pip install simoptlib") from error

from gmrf.study.optimizer import Optimizer, study_of

__all__ = ["Solver"]

Vector = tuple[int, ...]


class _Config(base.SolverConfig):  # type: ignore[misc]
    model_config = ConfigDict(extra="forbid")

    crn_across_solns: Annotated[
        bool, Field(default=False, description="must be off: the model assumes independent noise")
    ]
    method: Annotated[str, Field(default="auto", description="gmrf's method")]
    bounds: Annotated[
        list[tuple[int, ...]],
        Field(default_factory=list, description="(low, high) to search on each axis"),
    ]
    options: Annotated[
        dict[str, Any], Field(default_factory=dict, description="other options of gmrf.Optimizer")
    ]


class Solver(base.Solver):  # type: ignore[misc]
    """A SimOpt solver for one objective of integer variables, with deterministic constraints.

    Its factors are `method`; `bounds`, a `(low, high)` for each variable, which a problem with an
    infinite bound needs; and `options`, a dict of any other options of `gmrf.Optimizer`.
    """

    name: str = "GMRF"
    config_class: ClassVar[type] = _Config
    class_name_abbr: ClassVar[str] = "GMRF"
    class_name: ClassVar[str] = "Gaussian Markov Random Field Search"
    objective_type: ClassVar[Any] = base.ObjectiveType.SINGLE
    constraint_type: ClassVar[Any] = base.ConstraintType.DETERMINISTIC
    variable_type: ClassVar[Any] = base.VariableType.DISCRETE
    gradient_needed: ClassVar[bool] = False

    def __init__(self, name: str = "", fixed_factors: dict[str, Any] | None = None) -> None:
        super().__init__(name, fixed_factors)
        if self.config.crn_across_solns:
            raise ValueError("gmrf assumes independent noise: leave crn_across_solns False")

    def solve(self, problem: Any, ctx: Any = None) -> None:
        """Run one macroreplication. SimOpt passes `ctx` in its versions that have one."""
        context = _Released(self, problem) if ctx is None else _Context(ctx, problem)
        optimizer = self._optimizer(problem, context.budget.remaining)
        study = study_of(optimizer)
        recommended = tuple(problem.factors["initial_solution"])
        context.log(recommended)
        while requests := optimizer.ask():
            for request in requests:
                x, count = tuple(request.x.tolist()), request.replications
                outputs = context.simulate(x, count)
                finite = outputs[np.isfinite(outputs)]
                if len(finite):
                    optimizer.tell(x, finite)
                if len(finite) < count:
                    optimizer.tell_failure(x, count - len(finite))
            # Deciding whether it is done also settles the incumbent, which is then free to read.
            done, answer = optimizer.done, study.glance()
            if answer is not None:
                best = study.space.point(optimizer.result().x) if done else answer.best
                if (x := study.space.values(best)) != recommended:
                    context.log(recommended := x)

    def _optimizer(self, problem: Any, budget: int) -> Optimizer:
        if (
            problem.n_objectives != 1
            or problem.n_stochastic_constraints
            or problem.variable_type != base.VariableType.DISCRETE
        ):
            raise ValueError(
                f"gmrf cannot solve {problem.name}: choose a problem with one objective, "
                "discrete variables and no stochastic constraint"
            )
        options = dict(self.config.options)
        given = options.pop("constraint", [])
        constraints = list(given) if isinstance(given, list | tuple) else [given]
        if problem.constraint_type == base.ConstraintType.DETERMINISTIC:
            allows = problem.check_deterministic_constraints
            constraints.append(lambda x: bool(allows(tuple(x.tolist()))))
        options["max_replications"] = min(budget, options.get("max_replications") or budget)
        return Optimizer(
            self._bounds(problem),
            method=self.config.method,
            maximize=problem.minmax[0] > 0,
            constraint=constraints,
            rng=int(self.rng_list[2].random() * 2**53),  # the stream for a solver's own randomness
            **options,
        )

    def _bounds(self, problem: Any) -> list[tuple[int, ...]]:
        own = list(zip(problem.lower_bounds, problem.upper_bounds, strict=True))
        bounds: list[tuple[int, ...]] = self.config.bounds
        if not bounds and np.isfinite(own).all():
            return [(math.ceil(low), math.floor(high)) for low, high in own]
        if len(bounds) != len(own) or not all(
            len(axis) > 1 and low <= axis[0] and axis[1] <= high
            for axis, (low, high) in zip(bounds, own, strict=True)
        ):
            raise ValueError(
                f"gmrf searches a finite box, and {problem.name} has the bounds {own}: pass "
                "fixed_factors={'bounds': [(low, high), ...]}, within those, for each variable"
            )
        return bounds


class _Context:
    """SimOpt's `ctx`. Each x has one solution, so a revisit goes on in its stream."""

    def __init__(self, ctx: Any, problem: Any) -> None:
        self.budget = ctx.budget
        self._ctx, self._sign = ctx, -problem.minmax[0]  # it negates a maximised objective
        self._solutions: dict[Vector, Any] = {}

    def simulate(self, x: Vector, count: int) -> Any:
        solution = self._solutions[x] = self._ctx.evaluate(self._solutions.get(x, x), count)
        return self._sign * solution.objectives[-count:, 0]

    def log(self, x: Vector) -> None:
        self._ctx.log(self._solutions.get(x, x))


class _Released:
    """The same for simoptlib 1.2.4, which keeps the budget and the log on the solver."""

    def __init__(self, solver: Solver, problem: Any) -> None:
        self.budget = solver.budget
        self._solver, self._problem = solver, problem
        self._solution = functools.cache(lambda x: solver.create_new_solution(x, problem))

    def simulate(self, x: Vector, count: int) -> Any:
        solution = self._solution(x)
        self.budget.request(count)
        self._problem.simulate(solution, count)
        return solution.objectives[-count:, 0]

    def log(self, x: Vector) -> None:
        self._solver.recommended_solns.append(self._solution(x))
        self._solver.intermediate_budgets.append(self.budget.used)
