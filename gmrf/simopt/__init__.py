"""gmrf as a solver for the SimOpt library's experiments."""

import contextlib
import logging
import math
from typing import Annotated, Any, ClassVar

try:
    from pydantic import ConfigDict, Field, model_validator
    from simopt import base
except ImportError as error:
    raise ImportError("gmrf.simopt needs SimOpt: pip install simoptlib") from error

from gmrf.simopt._box import Box
from gmrf.simopt._contexts import Context, Released
from gmrf.simopt._search import Search, output_names
from gmrf.space.space import Space
from gmrf.study.optimizer import Optimizer

__all__ = ["Solver"]

_DEFAULT_SEARCH = ("auto", "two-scale")
_LOOKS = (0.1, 0.2, 0.4, 0.6)  # the shares of the budget after which a box that was found may grow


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

    def __hash__(self) -> int:
        return hash(type(self))  # SimOpt's hashes the factors, and ours hold a list and a dict

    def solve(self, problem: Any, ctx: Any = None) -> None:
        """Run one macroreplication. SimOpt passes `ctx` in its versions that have one."""
        if problem.n_objectives != 1:
            raise ValueError(f"gmrf cannot solve {problem.name}: choose one with one objective")
        context = Released(self, problem) if ctx is None else Context(ctx, problem)
        box = Box(problem, self.config.bounds, self.rng_list[1])
        options = self._options(problem, box, context.budget.remaining)
        search = Search(context, box, problem)
        optimizer = Optimizer(box.bounds, **options)
        for share in _LOOKS:
            search.run(optimizer, until=share * options["max_replications"])
            if not optimizer.done and box.widen(search.recommended):
                so_far: dict[str, Any] = {"initial_points": optimizer.result().data, "guess": None}
                optimizer = Optimizer(box.bounds, **options | so_far)
        search.run(optimizer, until=math.inf)
        if axes := box.pressed(search.recommended):
            logging.getLogger(__name__).warning(
                "%s: the answer is at the edge of the box %s on the axes %s; give wider bounds",
                problem.name,
                box.bounds,
                axes,
            )

    def _options(self, problem: Any, box: Box, left: int) -> dict[str, Any]:
        options = dict(self.config.options)
        given = options.get("constraint", [])
        options["constraint"] = list(given) if isinstance(given, list | tuple) else [given]
        allows = problem.check_deterministic_constraints
        constrained = problem.constraint_type.value >= base.ConstraintType.DETERMINISTIC.value
        if constrained or not all(map(allows, box.corners)):  # a box may leave out its own ends
            options["constraint"].append(lambda x: bool(allows(box.vector(x))))
        if len(names := output_names(problem)) > 1:
            options |= {"objective": names[0], "limits": dict.fromkeys(names[1:], (None, 0))}
        if self.config.method in _DEFAULT_SEARCH and not given:
            options.setdefault("guess", _guesses(problem, box, self.rng_list[1]))
        return options | {
            "method": self.config.method,
            "maximize": problem.minmax[0] > 0,
            "crn": self.config.crn_across_solns,
            "max_replications": min(left, options.get("max_replications") or left),
            "rng": int(self.rng_list[2].random() * 2**53),  # the stream for a solver's own use
        }


def _guesses(problem: Any, box: Box, rng: Any) -> list[Any]:
    """Return the initial solution and, under a constraint, some random ones, if they are allowed.

    A problem's random solutions know where its constraint binds, which a predicate does not show.
    """
    given = [problem.factors["initial_solution"]]
    if problem.constraint_type == base.ConstraintType.DETERMINISTIC:
        with contextlib.suppress(NotImplementedError):
            given += [problem.get_random_solution(rng) for _ in range(problem.dim)]
    space, guesses = Space.from_bounds(box.bounds), []
    for x in given:
        with contextlib.suppress(ValueError):  # it is outside the box
            x = box.vector(space.values(space.point(box.vector(x))))
            if problem.check_deterministic_constraints(x) and x not in guesses:
                guesses.append(x)
    return guesses
