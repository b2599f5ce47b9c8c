"""The state of one search, in the lattice's terms, and the rules that are built from it."""

import dataclasses
import math
import weakref
from collections.abc import Callable
from time import perf_counter
from typing import Any, TypeVar, cast

import numpy as np

from gmrf.rules import Decision, DefaultRules, Memory, Options, Rules, Setting
from gmrf.space.lattice import Point
from gmrf.store.checkpoint import Checkpoint
from gmrf.study import methods
from gmrf.study.inputs.formulas import restriction
from gmrf.study.inputs.plan import Plan
from gmrf.study.inputs.stops import Stops
from gmrf.study.ledger import Ledger
from gmrf.study.streams import Streams

T = TypeVar("T")

_ROUNDED = 1e-5  # of a real axis: what printing six digits or a float32 may move a value by


class StudyState:
    """A plan, the ledger of what was asked and told, and the memory of the method's rules.

    Those three are the whole state. The rest is derived, so looking at a study never changes it.
    """

    def __init__(self, plan: Plan, ledger: Ledger | None = None) -> None:
        plan.check()
        self.plan, self.space = plan, plan.space
        self.domain = self._tellable = plan.space.domain()
        ndim, crn = len(plan.space.axes), plan.options.crn
        self.streams = Streams(plan.seed, ndim, crn)
        self.ledger = ledger or Ledger(
            ndim, plan.maximize, crn, plan.judged, plan.formula_outputs()
        )
        if allows := restriction(self.ledger.formulas, plan.options, plan.guess):
            self.domain = plan.space.domain()  # the search keeps within it, but data need not
            self.domain.restrict(allows)
        self.memory: Memory = {}
        self.divisible = True  # whether replications are simulated singly, each on its own stream
        self.checkpoint: Checkpoint | None = None
        self.began = perf_counter()  # moved back by the time that earlier runs took
        self._budget = plan.stops.of_search.max_replications or 2**63  # of the search
        self._seconds = plan.stops.max_seconds or math.inf
        self._rules: Rules | None = None
        self._decision: Decision | None = None
        self._fit_seconds = 0.0  # of rules that were dropped
        study = weakref.proxy(self)
        self.domain.hurried = lambda: study.elapsed >= study._seconds
        listed = plan.initial if isinstance(plan.initial, list) else []
        for point in [*plan.guess, *listed, *(each[0] for each in plan.told)]:
            self.check(point)
            self.domain.starts.add(point)
        for point in (p for p in listed if allows and not allows(np.array([p]))[0]):
            raise ValueError(
                f"in initial_points, {self.space.describe(point)} breaks a limit on an exact "
                "formula: to simulate it all the same, give it as a guess"
            )

    def prepare(self, asynchronous: bool = False) -> None:
        """Settle the method, and raise ValueError now if the search could not run."""
        plan = self.plan
        name, self._rules = self._build()
        if plan.options.confidence != Options.confidence and not plan.stops.confirm:
            methods.require(name, "confidence")
        if self.space.candidates:
            methods.require(name, "candidates")
        if asynchronous:
            methods.require(name, "asynchronous")
        self.plan = dataclasses.replace(plan, method=name, offered_prior=None)
        if plan.offered_prior is not None and methods.takes_prior(name):
            options = dataclasses.replace(plan.options, prior=plan.offered_prior)
            self.plan = dataclasses.replace(self.plan, options=options)
            self._rules = self._build()[1]
        delta_alone = plan.stops.delta and plan.stops.of_search == Stops(plan.stops.delta)
        if delta_alone and not methods.METHODS[name].has_gap:
            raise ValueError(
                f"method {name!r} does not list this lattice and has no estimate of the gap to the "
                "optimum, so delta alone would never stop it: give max_replications, "
                "max_iterations or max_seconds"
            )
        if self.domain.constrained and not self.domain.starts and plan.initial not in (0, []):
            self.domain.design(1, np.random.default_rng(plan.seed))

    def set_divisible(self, divisible: bool) -> None:
        """Say whether a batch may be cut to the budget, and save that for readers of the file."""
        changed, self.divisible = divisible != self.divisible, divisible
        if changed and self.checkpoint is not None:
            self.checkpoint.write([], {"divisible": divisible})

    def meant(self, point: Point) -> Point:
        """Return the point that is waited for, if this is one with its real values rounded."""
        waiting = self.ledger.waiting
        if not self.space.real or point in waiting or not waiting:
            return point
        reach = [axis.size * _ROUNDED if axis.real else 0.5 for axis in self.space.axes]
        distances = (np.abs(np.array(list(waiting)) - point) / reach).max(axis=1)
        return list(waiting)[distances.argmin()] if distances.min() <= 1 else point

    def check(self, point: Point) -> None:
        """Raise ValueError unless the point is feasible."""
        ledger, domain = self.ledger, self._tellable
        known = not domain.constrained or point in ledger.waiting or point in ledger.attempts
        if not known and not domain.contains(np.array([point]))[0]:
            raise ValueError(self.space.refusal(point))

    @property
    def elapsed(self) -> float:
        """The seconds since the study began, less those between its runs."""
        return perf_counter() - self.began

    @property
    def overdue(self) -> bool:
        """Whether `max_seconds` has passed, and something has been simulated.

        That ends a search, but does not cut its confirmation short.
        """
        ledger, late = self.ledger, perf_counter() - self.began >= self._seconds
        return late and ledger.spent > 0 and not (ledger.confirmation and ledger.waiting)

    @property
    def fit_seconds(self) -> float:
        """The time that this process has spent on fitting priors."""
        return self._fit_seconds + (self._rules.fit_seconds if self._rules else 0.0)

    def close(self) -> None:
        """Close the checkpoint, if there is one. The study goes on in memory alone."""
        checkpoint, self.checkpoint = self.checkpoint, None
        if checkpoint is not None:
            checkpoint.close()

    def _require_version(self, version: int) -> None:
        if self.checkpoint is not None and self.checkpoint.version < version:
            self.checkpoint.write([], {"version": version})

    def _consult(self, question: Callable[[Rules], T]) -> T:
        """Put a question to the rules, and drop them if it ends with their caches half changed."""
        rules = self._rules = self._rules or self._build()[1]
        try:
            return question(rules)
        except BaseException:
            self._fit_seconds, self._rules = self.fit_seconds, None
            raise

    def _consult_default(self, question: Callable[[DefaultRules], T]) -> T:
        if self.plan.method != methods.DEFAULT:
            raise ValueError(f"only the default search can answer that, not {self.plan.method}")
        return self._consult(cast(Callable[[Any], T], question))

    def _build(self) -> tuple[str, Rules]:
        return methods.build(self.plan.method, self._setting(), self.space.axes)

    def _setting(self) -> Setting:
        plan, stops, ledger = self.plan, self.plan.stops.of_search, self.ledger
        options = dataclasses.replace(
            plan.options,
            delta=None if stops.share else stops.delta_at(0),
            delta_share=stops.share,
            max_replications=stops.max_replications,
        )
        study = weakref.proxy(self)  # a study that is dropped must free its checkpoint at once
        return Setting(
            *(self.domain, ledger.observations, options, plan.seed),
            overdue=lambda: study.overdue,
            limited=ledger.limited,
            guesses=tuple(plan.guess),
            formulas=ledger.formulas,
        )
