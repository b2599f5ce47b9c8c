"""--from and --like: a new study with the options, and perhaps the data, of an earlier one."""

import contextlib
import os
from argparse import Namespace
from typing import Any

from scipy.optimize import LinearConstraint

from gmrf import Prior
from gmrf.space.alerts import warn
from gmrf.space.lattice import Point
from gmrf.space.space import Space
from gmrf.store.checkpoint import exists
from gmrf.study import methods, opening
from gmrf.study.inputs.options import as_given
from gmrf.study.inputs.plan import Plan
from gmrf.study.ledger import Ledger
from gmrf.study.results import records

_OF_THE_METHOD = ("replications", "screening_size", "estimator", "period", "search_set_size")
_OPEN = None, None  # the ends of a limit that is lifted


def linear_constraints(space: Space) -> list[LinearConstraint]:
    """Return the constraints that a study's file holds, as an option."""
    return [LinearConstraint([row], low, high) for low, high, *row in space.to_json()["linear"]]


class Origin:
    """The study that --from or --like names, if either does."""

    def __init__(self, arguments: Namespace, target: str | None) -> None:
        like = getattr(arguments, "like", None)
        self._flag, path = ("--like", like) if like else ("--from", arguments.source)
        self._arguments, self._begun = arguments, exists(target)
        self._study = None if path is None else opening.reopen(path, read_only=True)
        if path is not None and self._begun and os.path.samefile(path, target or ""):
            raise ValueError(f"{self._flag} begins a new study, so give that a file of its own")
        if path is not None and (arguments.initial_points or arguments.point):
            raise ValueError(f"with {self._flag} the data are the design; try points with --guess")
        if path is not None and self._begun:
            warn(
                f"{target} exists and goes on as it is, so no data are taken from {path}; "
                f"to begin again with {self._flag}, name a new file"
            )

    def __bool__(self) -> bool:
        return self._study is not None

    def bounds(self, given: dict[str, Any]) -> Any:
        """Return the earlier variables, with those of --var in the place of their namesakes."""
        if self._study is None:
            return given
        space = self._study.space
        for name in (name for name in given if name not in space.variables):
            raise ValueError(
                f"the study of {self._flag} has no variable {name!r}, only "
                f"{', '.join(space.variables)}; to add one, write its rows out with gmrf report "
                "--data, give them a column for it, and tell a new study"
            )
        axes = zip(space.variables, space.axes, strict=True)
        bounds = {name: given.get(name) or axis.given() for name, axis in axes}
        return list(bounds.values()) if space.names is None else bounds

    def options(self, bounds: Any, given: dict[str, Any], stops: dict[str, Any]) -> dict[str, Any]:
        """Return the earlier options and stops, under those that were given."""
        study, arguments = self._study, self._arguments
        options = given | stops
        if study is not None:
            plan = study.plan
            options = self._kept(plan, bounds) | options
            options["limits"] = as_given(plan.options.limits) | given.get("limits", {})
            options["formulas"] = dict(plan.options.formulas) | given.get("formulas", {})
            if (varied := plan.options.tradeoff) and options["limits"][varied.name] != _OPEN:
                options.setdefault("tradeoff", as_given([varied]))
            if not self._begun:
                ledger, earlier = study.ledger, plan.stops._replace(confirm=None)  # which is spent
                if self._flag == "--like":  # no data, but the same common streams
                    earlier = plan.stops
                    ledger = Ledger(len(plan.space.axes), plan.maximize, ledger.crn, plan.needed)
                if ledger.spent or self._flag == "--like":  # or else a design is needed
                    options["initial_points"] = records.data(plan, ledger)
                options = ({} if stops else earlier._asdict()) | options
            functions = arguments.constraint or getattr(arguments, "low_fidelity", None)
            if isinstance(study, opening.Record) and not functions:
                raise ValueError(
                    f"the study of {self._flag} has Python functions, which its file cannot hold: "
                    "give its --constraint or --low-fidelity again"
                )
        limits = {name: ends for name, ends in options.pop("limits", {}).items() if ends != _OPEN}
        if limits and "confidence" not in options and study is not None:
            options["confidence"] = study.plan.options.confidence
        return options | ({"limits": limits} if limits else {})

    def _kept(self, plan: Plan, bounds: Any) -> dict[str, Any]:
        arguments, options = self._arguments, plan.options
        kept: dict[str, Any] = {"objective": plan.objective, "q": options.q, "crn": options.crn}
        kept["constraint"] = linear_constraints(plan.space)
        if arguments.objective in (None, plan.objective):
            kept["maximize"] = plan.maximize
        if arguments.method in (None, plan.method):
            kept |= {name: getattr(options, name) for name in (*_OF_THE_METHOD, "groups")}
            flipped = isinstance(options.prior, Prior) and plan.maximize
            kept["prior"] = options.prior.negated() if flipped else options.prior  # type: ignore[union-attr]
            kept["method"] = plan.method
            if plan.method in (methods.DEFAULT, methods.SELECT):
                kept["confidence"] = options.confidence
        space = Space.from_bounds(bounds, kept["constraint"])
        if plan.space.candidates and not arguments.candidates:
            kept["candidates"] = _within(space, plan.space, plan.space.candidates)
        if not (arguments.constraint or arguments.candidates):
            kept["guess"] = _within(space, plan.space, plan.guess)
        return kept


def _within(space: Space, earlier: Space, points: list[Point]) -> list[Any]:
    """Return those of an earlier study's points that this space has, as settings."""
    settings = []
    for point in points:
        with contextlib.suppress(ValueError):
            settings.append(space.trial(space.point(earlier.values(point))))
    return settings
