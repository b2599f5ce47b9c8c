"""The course of one search, in the lattice's terms: when it stops, and what it asks for next."""

import dataclasses
import math
import weakref
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any, TypeVar, cast

import numpy as np

from gmrf.rules import Decision, DefaultRules, Memory, Rules, Setting, Visit
from gmrf.space.lattice import Point
from gmrf.store.checkpoint import Checkpoint
from gmrf.study import methods
from gmrf.study.inputs.plan import Plan, Stops
from gmrf.study.ledger import Ledger, Owed
from gmrf.study.results.result import Status
from gmrf.study.streams import COMMON, OWN, Streams

T = TypeVar("T")

# Visits in a row that must fail for a search to give up. Where a third of all visits fail, twenty
# in a row have a chance of 3e-10. Later there are far more chances, and more is at stake.
_FAILURES_AT_START = 20
_FAILURES_LATER = 50
_FAILED_REPLICATIONS = 100  # and these too in the default search, whose visits may be of one
# With delta as its only stop, a search gives up on limits after so many replications, if even its
# likeliest point has less than this chance to meet them.
_PATIENCE, _NO_CHANCE = 5000, 1e-6
_ROUNDED = 1e-5  # of a real axis: what printing six digits or a float32 may move a value by
_ENOUGH_POINTS = 10  # with outputs, or one more than the axes: until then `more` needs no model


class Course:
    """A plan, the ledger of what was asked and told, and the memory of the method's rules.

    Those three are the whole state. The rest is derived, so looking at a study never changes it.
    """

    def __init__(self, plan: Plan, ledger: Ledger | None = None) -> None:
        plan.check()
        self.plan, self.space = plan, plan.space
        self.domain = plan.space.domain()
        ndim, crn = len(plan.space.axes), plan.options.crn
        self.streams = Streams(plan.seed, ndim, crn)
        self.ledger = ledger or Ledger(ndim, plan.maximize, crn, plan.needed)
        self.memory: Memory = {}
        self.divisible = True  # whether replications are simulated singly, each on its own stream
        self.checkpoint: Checkpoint | None = None
        self.began = perf_counter()  # moved back by the time that earlier runs took
        self._budget = plan.stops.max_replications or 2**63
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

    def prepare(self, asynchronous: bool = False) -> None:
        """Settle the method, and raise ValueError now if the search could not run."""
        plan = self.plan
        name, self._rules = self._build()
        if asynchronous:
            methods.require(name, "asynchronous")
        self.plan = dataclasses.replace(plan, method=name, offered_prior=None)
        if plan.offered_prior is not None and methods.takes_prior(name):
            options = dataclasses.replace(plan.options, prior=plan.offered_prior)
            self.plan = dataclasses.replace(self.plan, options=options)
            self._rules = self._build()[1]
        delta_alone = plan.stops.delta and plan.stops == Stops(plan.stops.delta)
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
        ledger, domain = self.ledger, self.domain
        known = not domain.constrained or point in ledger.waiting or point in ledger.attempts
        if not known and not domain.contains(np.array([point]))[0]:
            raise ValueError(f"{self.space.describe(point)} is not feasible under the constraint")

    @property
    def elapsed(self) -> float:
        """The seconds since the study began, less those between its runs."""
        return perf_counter() - self.began

    @property
    def overdue(self) -> bool:
        """Whether `max_seconds` has passed, and something has been simulated."""
        return perf_counter() - self.began >= self._seconds and self.ledger.spent > 0

    @property
    def fit_seconds(self) -> float:
        """The time that this process has spent on fitting priors."""
        return self._fit_seconds + (self._rules.fit_seconds if self._rules else 0.0)

    def status(self) -> Status | None:
        """Return why the search is over, or None if it has more to ask."""
        ledger = self.ledger
        spent, total = ledger.spent >= self._budget, ledger.observations.total
        if ledger.waiting or ledger.held or not (ledger.begun and total):
            if ledger.waiting:
                spent = not self.owed()
            elif not total or self._needs_design():
                spent = not self._affords(self._consult(lambda rules: rules.first_visit))
            if not spent and (ledger.waiting or self._needs_design()):
                return (Status.SECONDS if total else Status.FAILURES) if self.overdue else None
            if not total:
                return Status.FAILURES if spent or self.overdue or self._keeps_failing() else None
        decision, most = self._decision or self._decide(), self.plan.stops.max_iterations
        if decision.stop == "delta":
            return Status.DELTA
        if total < ledger.spent and self._keeps_failing():
            return Status.FAILURES
        if spent or not (self.divisible or self._affords_any(decision.visits)):
            return Status.REPLICATIONS
        if most is not None and ledger.round.iteration >= most:
            return Status.ITERATIONS
        if decision.stop or not decision.visits or (ledger.limited and self._in_vain(decision)):
            return Status.LIMIT
        return Status.SECONDS if self.overdue else None

    def ask(self) -> list[Owed]:
        """Return what is outstanding, after starting a round if nothing is. Empty at the end."""
        ledger = self.ledger
        if self.status() is not None:
            return []
        if not ledger.waiting:
            decision = self._decision
            if decision is None:
                self._begin(self._design(), None)
            else:
                self._begin(decision.visits, decision)
        return ledger.owed(self._budget, self.divisible)

    def more(self, count: int) -> list[Owed]:
        """Ask for up to so many batches beside those outstanding, and return just these.

        There are fewer where a stop is near, or where nothing is worth doing but to wait.
        """
        methods.require(self.plan.method, "more")
        ledger, before = self.ledger, set(self.ledger.waiting)
        while (wanted := len(before) + count - len(ledger.waiting)) > 0 and self.status() is None:
            self._require_version(2)
            if not self._begin_more(wanted):
                break
        return [owed for owed in self.owed() if owed[0] not in before]

    def owed(self) -> list[Owed]:
        """Return what is outstanding, as far as the budget goes."""
        return self.ledger.owed(self._budget, self.divisible)

    def enter(
        self,
        iteration: int,
        visits: list[Visit],
        best: Point | None,
        gap: float,
        series: int = COMMON,
    ) -> None:
        """Enter a round's requests in the ledger."""
        if not self.ledger.begun:
            self.domain.starts.update(point for point, _ in visits + self.ledger.held)
        self.ledger.ask(iteration, visits, best, gap, series)

    def close(self) -> None:
        """Close the checkpoint, if there is one. The study goes on in memory alone."""
        checkpoint, self.checkpoint = self.checkpoint, None
        if checkpoint is not None:
            checkpoint.close()

    def _keeps_failing(self) -> bool:
        visits, replications = self.ledger.failed
        return visits >= (
            _FAILURES_LATER if self.ledger.observations.total else _FAILURES_AT_START
        ) and (replications >= _FAILED_REPLICATIONS or self.plan.method != methods.DEFAULT)

    def _in_vain(self, decision: Decision) -> bool:
        """Say whether nothing else would end a search for limits that nothing meets."""
        ledger, stops = self.ledger, self.plan.stops
        if not (ledger.limited and math.isnan(decision.gap) and ledger.spent >= _PATIENCE):
            return False
        if stops.delta is None or stops != Stops(stops.delta):
            return False
        best = np.array([decision.best])
        outlook = self._consult_default(lambda rules: rules.outlook(decision.memory, best))
        return bool(outlook.chance.prod() < _NO_CHANCE)

    def _affords(self, replications: int, promised: int = 0) -> bool:
        least = 1 if self.divisible else min(replications, self._budget)
        return self.ledger.spent + promised + least <= self._budget

    def _affords_any(self, visits: list[Visit]) -> bool:
        left = self._budget - self.ledger.spent
        for _, replications in visits:
            if replications <= left or self._affords(replications):
                return True
        return not visits

    def _needs_design(self) -> bool:
        if self.ledger.begun:
            return bool(self.ledger.held)
        return self.plan.initial not in (0, []) or bool(self.plan.guess)

    def _design(self) -> list[Visit]:
        ledger, initial, guess = self.ledger, self.plan.initial, self.plan.guess
        if ledger.held:
            return ledger.held[:]
        replications = self._consult(lambda rules: rules.first_visit)
        most = None
        if self.plan.stops.max_replications is not None:
            most = max(1, (self._budget - ledger.spent) // replications - len(guess))
        if not self._needs_design():
            if not ledger.spent:
                raise ValueError("with no initial points, tell some outputs before the first ask")
            # Every visit so far has failed: try elsewhere.
            rng = self._setting().rng("after failures", ledger.spent)
            points = self.domain.design(_FAILURES_AT_START, rng)
            points.sort(key=lambda point: ledger.attempts.get(point, 0))
            points = points[: _FAILURES_AT_START - ledger.failed[0] % _FAILURES_AT_START]
        elif isinstance(initial, list) or initial == 0:
            points = guess + (initial if isinstance(initial, list) else [])
        else:
            points = guess + self._consult(lambda rules: rules.design(initial, most))
        return [(point, replications) for point in dict.fromkeys(points)]

    def _require_version(self, version: int) -> None:
        if self.checkpoint is not None and self.checkpoint.version < version:
            self.checkpoint.write([], {"version": version})

    def _begin(self, visits: list[Visit], decision: Decision | None) -> None:
        """Begin a round of these visits: a decision's, or else the design's."""
        asked: tuple[Any, ...] = 0, visits, None, math.nan
        memory = self.memory
        if decision is not None:
            asked = self.ledger.round.iteration + 1, visits, decision.best, decision.gap
            memory = decision.memory
            if decision.independent and self.ledger.crn:
                self._require_version(3)
                asked += (OWN,)
        changes = None if memory is self.memory else {"memory": memory}
        self.memory, self._decision = memory, None
        self.enter(*asked)
        if self.checkpoint is not None:
            self.checkpoint.write([("ask", *asked)], changes)

    def _begin_more(self, count: int) -> bool:
        """Begin a round of up to so many visits beside those pending, and say whether it did."""
        ledger, pending, most = self.ledger, self.ledger.pending(), self.plan.stops.max_iterations
        promised, iteration = sum(n for _, n in pending), ledger.round.iteration + 1
        if not self._affords(1, promised) or (pending and self._keeps_failing()):
            return False
        few = len(ledger.observations) <= min(len(self.space.axes), _ENOUGH_POINTS)
        decision = self._decision
        if ledger.held or not (pending or decision):
            decision, visits = None, self._hold_design()[:count]
        elif pending and few and iteration == 1:
            decision, visits = None, self._scattered(count)
        elif most is not None and iteration > most:
            return False
        else:
            decision = decision or self._consult_default(
                lambda rules: rules.more(self.memory, iteration, pending, count)
            )
            visits = [] if decision.stop or self._in_vain(decision) else decision.visits
        if not (visits := self._affordable(visits, promised)[:count]):
            return False
        self._begin(visits, decision)
        return True

    def _hold_design(self) -> list[Visit]:
        if not self.ledger.held:
            self.ledger.held = self._design()
            if self.checkpoint is not None:
                self.checkpoint.write([("hold", self.ledger.held)])
        return self.ledger.held

    def _scattered(self, count: int) -> list[Visit]:
        """Return first visits to further points, for workers that the design leaves idle."""
        ledger, replications = self.ledger, self._consult(lambda rules: rules.first_visit)
        rng = self._setting().rng("scattered", len(ledger.batches))
        points = self.domain.design(count, rng) + self.domain.design(count + _ENOUGH_POINTS, rng)
        new = (p for p in points if p not in ledger.waiting and p not in ledger.attempts)
        return [(point, replications) for point in dict.fromkeys(new)]

    def _affordable(self, visits: Sequence[Visit], promised: int) -> list[Visit]:
        kept = []
        for visit in visits:
            if self._affords(visit[1], promised):
                kept.append(visit)
                promised += visit[1]
        return kept

    def _decide(self) -> Decision:
        iteration = self.ledger.round.iteration + 1
        self._decision = self._consult(lambda rules: rules.decide(self.memory, iteration))
        return self._decision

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
        plan, stops, ledger = self.plan, self.plan.stops, self.ledger
        options = dataclasses.replace(
            plan.options, delta=stops.delta, max_replications=stops.max_replications
        )
        study = weakref.proxy(self)  # a study that is dropped must free its checkpoint at once
        return Setting(
            *(self.domain, ledger.observations, options, plan.seed),
            overdue=lambda: study.overdue,
            limited=ledger.limited,
        )
