"""gmrf as a solver for the SimOpt library's experiments."""

import logging
from typing import Annotated, Any, ClassVar

import numpy as np

try:
    from pydantic import ConfigDict, Field, model_validator
    from simopt import base
except ImportError as error:
    raise ImportError("gmrf.simopt needs SimOpt: pip install simoptlib") from error

from gmrf._types import Floats
from gmrf.simopt._box import Box
from gmrf.simopt._contexts import Context, Released
from gmrf.space.space import Space
from gmrf.study.optimizer import Optimizer, study_of

__all__ = ["Solver"]

_DEFAULT_SEARCH = ("auto", "two-scale")


class _Config(base.SolverConfig):  # type: ignore[misc]
    model_config = ConfigDict(extra="forbid")

    method: Annotated[str, Field(default="auto", description="gmrf's method")]
    bounds: Annotated[
        list[tuple[int | float, ...]],
        Field(default_factory=list, description="(low, high) to search on each axis"),
    ]
    options: Annotated[
        dict[str, Any], Field(default_factory=dict, description="other options of gmrf.Optimizer")
    ]

    @model_validator(mode="before")
    @classmethod
    def _common_numbers_where_the_method_has_them(cls, factors: dict[str, Any]) -> dict[str, Any]:
        if "crn" in factors.get("options", {}):
            raise ValueError("set the factor crn_across_solns in place of the option crn")
        return {"crn_across_solns": factors.get("method", "auto") in _DEFAULT_SEARCH, **factors}


class Solver(base.Solver):  # type: ignore[misc]
    """A SimOpt solver for one objective, with any variables and constraints.

    Its factors are `crn_across_solns`; `method`; `bounds`, a `(low, high)` for each variable; and
    `options`, a dict of any other options of `gmrf.Optimizer`.
    """

    name: str = "GMRF"
    config_class: ClassVar[type] = _Config
    class_name_abbr: ClassVar[str] = "GMRF"
    class_name: ClassVar[str] = "Gaussian Markov Random Field Search"
    objective_type: ClassVar[Any] = base.ObjectiveType.SINGLE
    constraint_type: ClassVar[Any] = base.ConstraintType.STOCHASTIC
    variable_type: ClassVar[Any] = base.VariableType.MIXED
    gradient_needed: ClassVar[bool] = False

    def solve(self, problem: Any, ctx: Any = None) -> None:
        """Run one macroreplication. SimOpt passes `ctx` in its versions that have one."""
        if problem.n_objectives != 1:
            raise ValueError(f"gmrf cannot solve {problem.name}: choose one with one objective")
        context = Released(self, problem) if ctx is None else Context(ctx, problem)
        box = Box(problem, self.config.bounds, self.rng_list[1])
        names = ["objective", *(f"constraint {k}" for k in range(problem.n_stochastic_constraints))]
        optimizer = Optimizer(box.bounds, **self._options(problem, box, names, context.budget))
        study = study_of(optimizer)
        recommended = tuple(problem.factors["initial_solution"])
        context.log(recommended)
        while requests := optimizer.ask():
            for request in requests:
                rows = context.simulate(box.vector(request.x), request.replications)
                study.tell(study.space.point(request.x), [_output(names, row) for row in rows])
            # Deciding whether it is done also settles the incumbent, which is then free to read.
            done, answer = optimizer.done, study.glance()
            if answer is not None:
                best = study.space.point(optimizer.result().x) if done else answer.best
                if (x := box.vector(study.space.values(best))) != recommended:
                    context.log(recommended := x)
        if axes := box.pressed(recommended):
            logging.getLogger(__name__).warning(
                "%s: the answer is at the edge of the box %s on the axes %s; give wider bounds",
                problem.name,
                box.bounds,
                axes,
            )

    def _options(self, problem: Any, box: Box, names: list[str], budget: Any) -> dict[str, Any]:
        options = dict(self.config.options)
        given = options.get("constraint", [])
        options["constraint"] = list(given) if isinstance(given, list | tuple) else [given]
        if problem.constraint_type.value >= base.ConstraintType.DETERMINISTIC.value:
            allows = problem.check_deterministic_constraints
            options["constraint"].append(lambda x: bool(allows(box.vector(x))))
        if len(names) > 1:
            options |= {"objective": names[0], "limits": dict.fromkeys(names[1:], (None, 0))}
        if self.config.method in _DEFAULT_SEARCH and not given:
            options.setdefault("guess", _guesses(problem, box))
        left = budget.remaining
        return options | {
            "method": self.config.method,
            "maximize": problem.minmax[0] > 0,
            "crn": self.config.crn_across_solns,
            "max_replications": min(left, options.get("max_replications") or left),
            "rng": int(self.rng_list[2].random() * 2**53),  # the stream for a solver's own use
        }


def _guesses(problem: Any, box: Box) -> list[Any]:
    """Return the initial solution, if the search may visit it."""
    x = box.vector(problem.factors["initial_solution"])
    try:
        Space.from_bounds(box.bounds).point(x)
    except ValueError:
        return []
    return [x] if problem.check_deterministic_constraints(x) else []


def _output(names: list[str], row: Floats) -> Any:
    """Return one replication as a study takes it. One with anything but numbers has failed."""
    if not np.isfinite(row).all():
        return None
    return dict(zip(names, row.tolist(), strict=True)) if len(names) > 1 else float(row[0])
