"""When a search stops, and what it asks for next."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gmrf.rules import Decision, Visit
from gmrf.space.lattice import Point
from gmrf.study import methods
from gmrf.study.inputs.stops import Stops
from gmrf.study.ledger import Owed
from gmrf.study.results.result import Status
from gmrf.study.state import StudyState
from gmrf.study.streams import COMMON, OWN

# Visits in a row that must fail for a search to give up. Where a third of all visits fail, twenty
# in a row have a chance of 3e-10. Later there are far more chances, and more is at stake.
_FAILURES_AT_START = 20
_FAILURES_LATER = 50
_FAILED_REPLICATIONS = 100  # and these too in the default search, whose visits may be of one
# With delta as its only stop, a search gives up on limits after so many replications, if even its
# likeliest point has less than this chance to meet them.
_PATIENCE, _NO_CHANCE = 5000, 1e-6
_ENOUGH_POINTS = 10  # with outputs, or one more than the axes: until then `more` needs no model


class Scheduler(StudyState):
    """Turns the rules' decisions into requests, within the budgets."""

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

    def _keeps_failing(self) -> bool:
        visits, replications = self.ledger.failed
        return visits >= (
            _FAILURES_LATER if self.ledger.observations.total else _FAILURES_AT_START
        ) and (replications >= _FAILED_REPLICATIONS or self.plan.method != methods.DEFAULT)

    def _in_vain(self, decision: Decision) -> bool:
        """Say whether nothing else would end a search for limits that nothing meets."""
        ledger, stops = self.ledger, self.plan.stops.of_search
        if not (ledger.limited and math.isnan(decision.gap) and ledger.spent >= _PATIENCE):
            return False
        if self.plan.method == methods.SELECT:  # which ends once every setting is shown to fail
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
        return self.plan.initial not in (0, []) or bool(self._guesses())

    def _guesses(self) -> list[Point]:
        """Return the guesses to simulate. A study that only reads data again needs no repeat."""
        reads = self.plan.stops.max_iterations == 0 and self.plan.method == methods.DEFAULT
        known = self.ledger.observations.rows if reads else ()
        return [point for point in self.plan.guess if point not in known]

    def _design(self) -> list[Visit]:
        ledger, initial, guess = self.ledger, self.plan.initial, self._guesses()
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

    def _begin(self, visits: list[Visit], decision: Decision | None) -> None:
        """Begin a round of these visits: a decision's, or else the design's."""
        asked: tuple[Any, ...] = 0, visits, None, math.nan
        # Limits ask for levels, and on one common stream a whole design would miss them alike.
        independent = self.plan.method == methods.DEFAULT and bool(self.plan.options.limits)
        memory = self.memory
        if decision is not None:
            asked = self.ledger.round.iteration + 1, visits, decision.best, decision.gap
            memory, independent = decision.memory, decision.independent
        if independent and self.ledger.crn:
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
