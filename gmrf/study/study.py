"""One search in the lattice's terms: when it stops, what it asks for next, and what it found."""

import dataclasses
import math
import weakref
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any, TypeVar

import numpy as np
from scipy.optimize import OptimizeWarning

from gmrf._types import Floats
from gmrf.model.readings import is_noiseless
from gmrf.rules import Answer, Decision, Memory, Rules, Setting, Visit
from gmrf.space.alerts import warn
from gmrf.space.lattice import Point
from gmrf.store.checkpoint import Checkpoint
from gmrf.study import methods
from gmrf.study.ledger import Ledger, Owed
from gmrf.study.outputs import Outputs
from gmrf.study.plan import Plan, Stops
from gmrf.study.result import Posterior, Result, Status, make_result, sample_answer
from gmrf.study.streams import Streams

T = TypeVar("T")

# Visits in a row that must fail for a search to give up. Where a third of all visits fail, twenty
# in a row have a chance of 3e-10. Later there are far more chances, and more is at stake.
_FAILURES_AT_START = 20
_FAILURES_LATER = 50
_EARLY = 2  # a stop on delta within this many iterations may rest on a bad fit
_IDENTICAL = (
    "At each point every replication gave the same output. Either the simulator has no noise, and "
    "all is well, or it seeds itself, and then the answer holds for that one seed only: draw its "
    "random numbers from rng."
)


class IdenticalOutputsWarning(OptimizeWarning, RuntimeWarning):  # type: ignore[misc]
    """No replication differed from the others at its point."""


class EarlyStopWarning(OptimizeWarning, RuntimeWarning):  # type: ignore[misc]
    """A search reached delta so soon that its model is in doubt."""


class Study:
    """A plan, the ledger of what was asked and told, and the memory of the method's rules.

    Those three are the whole state. The rest is derived, so looking at a study never changes it.
    """

    def __init__(self, plan: Plan, ledger: Ledger | None = None) -> None:
        self.plan, self.space = plan, plan.space
        self.domain = plan.space.domain()
        self.streams = Streams(plan.seed, len(plan.space.axes), plan.options.crn)
        self.ledger = ledger or Ledger(len(plan.space.axes), plan.maximize, plan.options.crn)
        self.memory: Memory = {}
        self.divisible = True  # whether replications are simulated singly, each on its own stream
        self.notes: list[str] = []
        self.checkpoint: Checkpoint | None = None
        self.began = perf_counter()  # moved back by the time that earlier runs took
        self._budget = plan.stops.max_replications or 2**63
        self._seconds = plan.stops.max_seconds or math.inf
        self._rules: Rules | None = None
        self._decision: Decision | None = None
        self._fit_seconds = 0.0  # of rules that were dropped
        self._warned: set[type[Warning]] = set()
        listed = plan.initial if isinstance(plan.initial, list) else []
        for point in [*listed, *(point for point, _ in plan.told)]:
            self.check(point)
            self.domain.starts.add(point)
        if ledger is None:
            for point, outputs in plan.told:
                self.tell(point, outputs)

    def prepare(self) -> None:
        """Settle the method, and raise ValueError now if the search could not run."""
        plan = self.plan
        name, self._rules = self._build()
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

    def check(self, point: Point) -> None:
        """Raise ValueError unless the point is feasible."""
        known = point in self.ledger.waiting or point in self.ledger.attempts
        if not known and self.domain.constrained and not self.domain.contains(np.array([point]))[0]:
            raise ValueError(f"{self.space.describe(point)} is not feasible under the constraint")

    @property
    def overdue(self) -> bool:
        """Whether `max_seconds` has passed, and something has been simulated."""
        return perf_counter() - self.began >= self._seconds and self.ledger.spent > 0

    def status(self) -> Status | None:
        """Return why the search is over, or None if it has more to ask."""
        ledger = self.ledger
        spent, answered = ledger.spent >= self._budget, ledger.observations.total > 0
        if ledger.waiting:
            spent = not self.owed()
        elif not answered or self._needs_design():
            spent = not self._affords(self._consult(lambda rules: rules.first_visit))
        if not spent and (ledger.waiting or self._needs_design()):
            return (Status.SECONDS if answered else Status.FAILURES) if self.overdue else None
        if not answered:
            hopeless = spent or self.overdue or ledger.failed_visits >= _FAILURES_AT_START
            return Status.FAILURES if hopeless else None
        decision, most = self._decision or self._decide(), self.plan.stops.max_iterations
        if decision.stop == "delta":
            return Status.DELTA
        if ledger.failed_visits >= _FAILURES_LATER:
            return Status.FAILURES
        if spent or not self._affords_any(decision.visits):
            return Status.REPLICATIONS
        if most is not None and ledger.round.iteration >= most:
            return Status.ITERATIONS
        if decision.stop or not decision.visits:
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
                self._begin(0, self._design(), None, math.nan, self.memory)
            else:
                visits, best, gap, _, memory = decision
                self._begin(ledger.round.iteration + 1, visits, best, gap, memory)
        return self.owed()

    def owed(self) -> list[Owed]:
        """Return what is outstanding, as far as the budget goes."""
        return self.ledger.owed(self._budget, self.divisible)

    def tell(self, point: Point, outputs: Outputs, first: int | None = None) -> None:
        """Take checked outputs at a feasible point: its next, or those from number `first` on."""
        if first is None:
            first = self.ledger.attempts.get(point, 0)
        seconds = perf_counter() - self.began
        try:
            if self.checkpoint is not None:
                self.checkpoint.write([("tell", point, first, outputs, round(seconds, 6))])
        finally:  # what could not be saved is still not lost
            self.take(point, first, outputs, seconds)

    def tell_all(self, rows: Sequence[tuple[Point, Outputs]], note: str | None = None) -> None:
        """Take outputs at many points, and a note, all together or not at all."""
        for point, _ in rows:
            self.check(point)
        seconds = round(perf_counter() - self.began, 6)
        entries: list[Any] = []
        for point, outputs in rows:
            first = self.ledger.attempts.get(point, 0)
            entries.append(("tell", point, first, outputs, seconds))
            self.take(point, first, outputs, seconds)
        if note is not None:
            self.notes.append(note)
            entries.append(("note", note))
        if self.checkpoint is not None:
            self.checkpoint.write(entries)

    def take(self, point: Point, first: int, outputs: Outputs, seconds: float) -> None:
        """Do what `tell` does, less the writing of the checkpoint."""
        self._decision = None
        if not self.ledger.begun:
            self.domain.starts.add(point)
        self.ledger.tell(point, first, outputs, seconds)

    def enter(self, iteration: int, visits: list[Visit], best: Point | None, gap: float) -> None:
        """Enter a round's requests in the ledger."""
        if not self.ledger.begun:
            self.domain.starts.update(point for point, _ in visits)
        self.ledger.ask(iteration, visits, best, gap)

    def glance(self) -> Answer | None:
        """Return the incumbent with its sample's statistics, at next to no cost."""
        if not self.ledger.observations.total:
            return None
        latest = self._decision or self.ledger.round
        return sample_answer(self.ledger.observations, latest.best, latest.gap)

    def result(self, cause: Status | None = None) -> Result:
        """Return the result so far. A `cause` from outside overrides the study's own status."""
        status = self.status() if cause is None else cause
        answer = self.glance()
        if answer is not None:
            memory = self._latest_memory()
            # After an error or an interrupt, nobody wants to wait for a first fit or a set-up.
            if cause not in (Status.ERROR, Status.INTERRUPTED) or (memory and self._rules):
                answer = self._consult(lambda rules: rules.answer(memory))
        status = Status.RUNNING if status is None else status
        result = make_result(self.plan, self.ledger, answer, status)
        if status == Status.DELTA and self.ledger.round.iteration <= _EARLY:
            self._warn_if_unexplored(result)
        ended = Status.RUNNING < status < Status.ERROR
        if ended and self.plan.method == "two-scale" and is_noiseless(self.ledger.observations):
            self._warn(result, _IDENTICAL, IdenticalOutputsWarning)
        return result

    def posterior(self) -> Posterior:
        """Return the posterior at every point, in the user's sign."""
        self._require_posterior()
        best, mean, *spread = self._consult(lambda rules: rules.field(self._latest_memory()))
        return Posterior(self.space.x(best), -mean if self.plan.maximize else mean, *spread)

    def predict(self, points: list[Point]) -> tuple[Floats, Floats]:
        """Return the posterior mean, in the user's sign, and its standard error at each point."""
        self._require_posterior()
        coordinates = np.array(points, dtype=np.int64).reshape(len(points), len(self.space.axes))
        memory = self._latest_memory()
        mean, stderr = self._consult(lambda rules: rules.predict(memory, coordinates))
        return self.ledger.sign * mean, stderr

    @property
    def fit_seconds(self) -> float:
        """The time that this process has spent on fitting priors."""
        return self._fit_seconds + (self._rules.fit_seconds if self._rules else 0.0)

    def timings(self, simulate: float, rest: float) -> dict[str, float]:
        """Return a result's timings, given the seconds spent simulating and those spent here."""
        fit = self.fit_seconds
        return {"simulate": simulate, "fit": fit, "inference": max(rest - fit, 0.0)}

    def conclude(self, result: Result) -> None:
        """Save how a run ended, for readers who lack the functions to work it out again."""
        if self.checkpoint is not None and result.x is not None:
            ending = {key: result[key] for key in ("status", "nfev", "fun", "stderr", "gap")}
            ending["best"] = list(self.space.point(result.x))
            if str(ending) != str(self.checkpoint.state.get("ending")):  # NaN equals itself here
                self.checkpoint.write([], {"ending": ending})

    def close(self) -> None:
        """Close the checkpoint, if there is one. The study goes on in memory alone."""
        checkpoint, self.checkpoint = self.checkpoint, None
        if checkpoint is not None:
            checkpoint.close()

    def _require_posterior(self) -> None:
        if not self.ledger.observations.total:
            raise ValueError("there is no posterior before the first output: tell some first")
        self.status()

    def _affords(self, replications: int) -> bool:
        least = 1 if self.divisible else min(replications, self._budget)
        return self.ledger.spent + least <= self._budget

    def _affords_any(self, visits: list[Visit]) -> bool:
        for _, replications in visits:
            if self._affords(replications):
                return True
        return not visits

    def _needs_design(self) -> bool:
        return not self.ledger.begun and self.plan.initial not in (0, [])

    def _design(self) -> list[Visit]:
        ledger, initial = self.ledger, self.plan.initial
        replications = self._consult(lambda rules: rules.first_visit)
        most = None
        if self.plan.stops.max_replications is not None:
            most = max(1, (self._budget - ledger.spent) // replications)
        if not self._needs_design():
            if not ledger.spent:
                raise ValueError("with no initial points, tell some outputs before the first ask")
            # Every visit so far has failed: try elsewhere.
            rng = self._setting().rng("after failures", ledger.spent)
            points = self.domain.design(_FAILURES_AT_START, rng)
            points.sort(key=lambda point: ledger.attempts.get(point, 0))
            points = points[: max(_FAILURES_AT_START - ledger.failed_visits, 1)]
        elif isinstance(initial, list):
            points = initial
        else:
            points = self._consult(lambda rules: rules.design(initial, most))
        return [(point, replications) for point in points]

    def _begin(
        self, iteration: int, visits: list[Visit], best: Point | None, gap: float, memory: Memory
    ) -> None:
        changes = None if memory is self.memory else {"memory": memory}
        self.memory, self._decision = memory, None
        self.enter(iteration, visits, best, gap)
        if self.checkpoint is not None:
            self.checkpoint.write([("ask", iteration, visits, best, gap)], changes)

    def _decide(self) -> Decision:
        iteration = self.ledger.round.iteration + 1
        self._decision = self._consult(lambda rules: rules.decide(self.memory, iteration))
        return self._decision

    def _latest_memory(self) -> Memory:
        return self.memory if self._decision is None else self._decision.memory

    def _consult(self, question: Callable[[Rules], T]) -> T:
        """Put a question to the rules, and drop them if it ends with their caches half changed."""
        rules = self._rules = self._rules or self._build()[1]
        try:
            return question(rules)
        except BaseException:
            self._fit_seconds, self._rules = self.fit_seconds, None
            raise

    def _build(self) -> tuple[str, Rules]:
        return methods.build(self.plan.method, self._setting())

    def _setting(self) -> Setting:
        plan, stops = self.plan, self.plan.stops
        options = dataclasses.replace(
            plan.options, delta=stops.delta, max_replications=stops.max_replications
        )
        study = weakref.proxy(self)  # a study that is dropped must free its checkpoint at once
        observations = self.ledger.observations
        return Setting(self.domain, observations, options, plan.seed, lambda: study.overdue)

    def _warn_if_unexplored(self, result: Result) -> None:
        size = self.domain.lattice.size
        mask = self.domain.mask() if size <= 10**6 else None
        if len(self.ledger.attempts) >= (size if mask is None else mask.sum()):
            return
        warning = (
            f"The search stopped early, after {result.nit} iterations. That can mean a poor fit, "
            "not a good answer: try more initial_points or a smaller delta."
        )
        self._warn(result, warning, EarlyStopWarning)

    def _warn(self, result: Result, text: str, category: type[Warning]) -> None:
        """Add to the result's message, and warn the first time."""
        result["message"] += " " + text
        if category not in self._warned:
            self._warned.add(category)
            warn(text, category)
