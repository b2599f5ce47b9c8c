"""The default search: global iterations that choose a search set, and rapid ones within it."""

import dataclasses
import time
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.data.noise import ROUNDING
from gmrf.data.observations import Observations
from gmrf.formulas.outputs import FormulaOutputs
from gmrf.gp.model import Check
from gmrf.linalg.threads import limited
from gmrf.rules import Answer, Decision, Field, Memory, Outlook, Setting, Visit
from gmrf.search import predictions, refits, reports
from gmrf.search.formulas.fits import fitter_of
from gmrf.search.gap import Gap
from gmrf.search.goals import Goal, incumbent
from gmrf.search.goals.minimum import ELITE
from gmrf.search.parts import Parts
from gmrf.search.sampling import Sizes
from gmrf.search.state import Fits, SearchState
from gmrf.search.stop import Phase, Progress
from gmrf.search.survey import Survey
from gmrf.search.visits import RapidIterations
from gmrf.space.lattice import Point
from gmrf.space.moves import Moves

# The design has two points an axis and a few more, whatever the budget: the model chooses better.
SPARE_POINTS, LARGEST_DESIGN = 4, 60
GROWTH = 1.2  # of the replications, that ends the rapid iterations, as many visits do too
# One search set in so many tests the model, but none of the first: the model is then so unsure that
# trusting it explores enough.
EXPLORE_EVERY, TRUSTED = 4, 8
FEWEST_OWN = 3  # replications, without which a point is the answer only if it is so beyond doubt


class TwoScale:
    """The rules of the default search. They remember a `SearchState`."""

    def __init__(self, setting: Setting) -> None:
        self.fit_seconds = 0.0
        self._setting, self._parts = setting, Parts(setting)
        self._observations, self._lattice = setting.observations, setting.domain.lattice
        self._outputs = setting.observations, *setting.limited
        self.first_visit = self._parts.sampling.first_visit
        self._threads = setting.options.threads or 1
        self._cache: tuple[Memory, RapidIterations] | None = None
        self._reported: tuple[Memory, int, SearchState | None, Goal] | None = None

    def design(self, count: int | None, most: int | None) -> list[Point]:
        """Return a Latin hypercube of feasible points, led by the optima of any cheap models."""
        setting, lattice = self._setting, self._lattice
        if count is None:
            choices = (lattice.shape[axis] for axis in lattice.unordered)
            count = min(max([2 * lattice.ndim + SPARE_POINTS, *choices]), LARGEST_DESIGN)
        elif most is not None:
            count = min(count, most)
        points = setting.domain.design(count, setting.rng("design"))
        return self._parts.cheap.leading(points, Moves(setting.domain, setting.rng("cheap")))

    def decide(self, memory: Memory, iteration: int) -> Decision:
        """Choose q visits and one more, as the papers' methods do."""
        return self.more(memory, iteration, (), self._setting.options.q + 1)

    def more(
        self, memory: Memory, iteration: int, pending: Sequence[Visit], count: int
    ) -> Decision:
        """Choose the visits of an iteration: a rapid one, while the search set serves."""
        rapid = self._rapid(memory)
        last = rapid.state if rapid else None
        made = (iteration - last.iteration) * count if last else 0
        most = self._parts.aim.most_visits
        serves = last and self._observations.total < GROWTH * last.total and made < most
        if rapid and serves and rapid.catch_up(self._outputs):
            best, visits = rapid.decide(pending, count)
            if len(visits) == count:
                gap = rapid.state.progress.gap.expected
                return Decision(visits, best, gap, None, memory, not rapid.paired)
        with limited(self._threads):
            state, goal = self._global(last, iteration, made, pending, count)
            rapid = self._iterations(state, goal)
        self._cache = state.to_json(), rapid
        (best, visits), (phase, (gap, _), _) = rapid.decide(pending, count), state.progress
        idle, verifying = not visits and not pending, phase in (Phase.VERIFYING, Phase.DONE)
        if (phase is Phase.DONE and not self._setting.overdue()) or (verifying and idle):
            return Decision([], tuple(state.members[0].tolist()), gap, "delta", self._cache[0])
        return Decision(
            visits, best, gap, "limit" if idle else None, self._cache[0], not rapid.paired
        )

    def answer(self, memory: Memory) -> Answer:
        """Return the best simulated point."""
        with limited(self._threads):
            state, goal = self._current(memory)
            verified = state and self._is_verified(state)
            if state and self._setting.overdue():
                gap, rivals = state.progress.gap, state.members[1:ELITE]
            else:
                survey = self._survey(goal, state)
                gap = state.progress.gap if state and verified else survey.careful_gap()
                rivals = survey.strongest()
            answer = reports.answer(goal, gap, rivals, self._lattice)
            return answer._replace(front=self._parts.aim.front(goal))

    def field(self, memory: Memory) -> Field:
        """Return the posterior at every point."""
        with limited(self._threads):
            return reports.field(self._current(memory)[1], self._lattice)

    def predict(self, memory: Memory, points: Ints) -> tuple[Floats, Floats]:
        """Return the posterior mean and deviation at these points."""
        with limited(self._threads):
            return predictions.predict(self._current(memory)[1].outputs[0], points)

    def predict_output(
        self,
        memory: Memory,
        observations: Observations,
        points: Ints,
        formula: FormulaOutputs | None = None,
    ) -> tuple[Floats, Floats]:
        """Return the same of any output, for which a model is fitted now."""
        with limited(self._threads):
            centre = incumbent(self._current(memory)[1])
            setting = dataclasses.replace(
                self._setting, observations=observations, formulas=formula
            )
            if tuple(centre.tolist()) not in observations.rows:
                centre = observations.coordinates[observations.canonical_rows()[0]]
            now = refits.occasion(setting, self._parts.transform, centre, 0)
            fitter = fitter_of(setting, 0, self._parts.plain, self._parts.plain)
            fit = fitter.fit(observations, fitter.fit(observations, None, now), now)
            return predictions.predict(fit.model(observations, now.rows, centre), points)

    def check(self, memory: Memory) -> list[Check]:
        """Compare each output's model with its outputs."""
        with limited(self._threads):
            outputs, none = self._current(memory)[1].outputs, Check(*np.empty((3, 0)))
            return [none if output.exact else output.check() for output in outputs]

    def differences(self, memory: Memory, points: Ints) -> tuple[Floats, Floats]:
        """Return the same of each point's value less the first point's."""
        with limited(self._threads):
            return predictions.differences(self._current(memory)[1].outputs[0], points)

    def outlook(self, memory: Memory, points: Ints) -> Outlook:
        """Return the posterior of the limited outputs at these points."""
        with limited(self._threads):
            return self._current(memory)[1].outlook(points)

    def _global(
        self,
        last: SearchState | None,
        iteration: int,
        made: int,
        pending: Sequence[Visit],
        count: int,
    ) -> tuple[SearchState, Goal]:
        """Refit if that is due, ask the stop, and choose a search set."""
        total, evidence = self._observations.total, _Evidence(self, last)
        progress = self._parts.stop.review(last.progress if last else Progress(), made, evidence)
        goal = self._aimed(evidence.goal, progress, evidence.turn)
        survey = evidence.survey if goal is evidence.goal else self._survey(goal, last)
        if progress.phase is Phase.IMPROVING:
            pool = survey.improving
        else:
            pool = survey.exploring(self._sizes(goal, progress.phase, total).least)
        members, rivals = survey.search_set(pool, pending, count, progress.remote)
        fits, centre = evidence.fitted
        when = evidence.turn, iteration, total
        return SearchState(fits, *when, centre, members, rivals, progress), evidence.goal

    def _aimed(self, goal: Goal, progress: Progress, turn: int) -> Goal:
        """Return the goal of a search set. A stop is always tested on the user's own."""
        verifying = progress.phase in (Phase.VERIFYING, Phase.DONE)
        return goal if verifying else self._parts.aim.goal(goal, turn)

    def _sizes(self, goal: Goal, phase: Phase, total: int) -> Sizes:
        usual = self._parts.sampling_for(goal).sizes(total, self._lattice.ndim)
        sizes = self._parts.stop.sizes(usual, phase, goal, total)
        return sizes._replace(exploring=phase is not Phase.IMPROVING)

    def _iterations(self, state: SearchState, goal: Goal) -> RapidIterations:
        aimed = self._aimed(goal, state.progress, state.turn)
        sizes, answer = self._sizes(aimed, state.progress.phase, state.total), None
        if aimed is not goal:  # its incumbent is not the answer, and needs no share of its own
            sizes, answer = sizes._replace(own=2), tuple(incumbent(goal).tolist())
        sampling, allowed = self._parts.sampling_for(aimed), self._setting.domain.contains
        return RapidIterations(state, aimed, sampling, sizes, allowed(state.members), answer)

    def _survey(self, goal: Goal, last: SearchState | None) -> Survey:
        none = np.empty((0, self._lattice.ndim), dtype=np.int64)
        return Survey(
            self._setting, self._parts, goal, last.members[: last.rivals] if last else none
        )

    def _first_fit(self) -> tuple[Fits, Ints]:
        """Return fits that depend on the observations alone, and their centre."""
        observations = self._observations
        rows = observations.canonical_rows()
        means = observations.mean[rows]
        best = rows[(means <= means.min() + ROUNDING * abs(means.min())).argmax()]
        fits, centre = self._refit(None, observations.coordinates[best])
        few = len(rows) <= 2 * (2 * self._lattice.ndim + SPARE_POINTS)
        if few and not self._parts.answers_anew:
            return fits, centre
        # The first fit has only found the scales, and an incumbent that may lie far from that mean.
        return self._refit(fits, incumbent(self._goal(fits, centre, self._outputs)))

    def _refit(self, last: Fits | None, centre: Ints) -> tuple[Fits, Ints]:
        start = time.perf_counter()
        fits = refits.refit(self._setting, self._parts.transform, self._parts.fitters, last, centre)
        self.fit_seconds += time.perf_counter() - start
        return fits, centre

    def _goal(
        self, fits: Fits, centre: Ints, outputs: Sequence[Observations], own: int = 0
    ) -> Goal:
        rows = refits.modelled(outputs[0], self._parts.transform, centre)
        pairs = zip(fits.each, outputs, strict=True)
        return self._parts.goal([fit.model(output, rows, centre) for fit, output in pairs], own)

    def _state(self, memory: Memory) -> SearchState | None:
        if self._cache and self._cache[0] is memory:
            return self._cache[1].state
        return SearchState.from_json(memory, self._setting, self._parts.fitters)

    def _current(self, memory: Memory) -> tuple[SearchState | None, Goal]:
        """Return the remembered state, and the goal on every observation that results come from."""
        entries, known = len(self._observations.journal), self._reported
        if known is None or known[0] is not memory or known[1] != entries:
            state = self._state(memory)
            verified = state and self._is_verified(state)
            kept = verified or self._setting.overdue() or not self._parts.answers_anew
            if state and kept and state.fits.suit(self._outputs):
                fits, centre = state.fits, state.centre
            else:
                fits, centre = self._first_fit()
            goal = self._goal(fits, centre, self._outputs, 0 if verified else FEWEST_OWN)
            known = self._reported = memory, entries, state, goal
        return known[2:]

    def _is_verified(self, state: SearchState) -> bool:
        verifying = state.progress.phase in (Phase.VERIFYING, Phase.DONE)
        return verifying and state.total == self._observations.total

    def _rapid(self, memory: Memory) -> RapidIterations | None:
        """Return the remembered search set, made again from the same data if it is not at hand."""
        cache = self._cache
        if cache and cache[0] is memory and not cache[1].is_behind(self._observations):
            return cache[1]
        state = self._state(memory)
        if state is None:
            return None
        earlier = [output.before(state.iteration) for output in self._outputs]
        with limited(self._threads):
            goal = self._goal(state.fits, state.centre, earlier)
            self._cache = memory, self._iterations(state, goal)
        return self._cache[1]


class _Evidence:
    """What a global iteration knows, worked out as the stop asks for it."""

    def __init__(self, rules: TwoScale, last: SearchState | None) -> None:
        self._rules, self._last, self.turn = rules, last, last.turn + 1 if last else 0
        self.refitted = last is None or refits.is_due(last.fits, rules._outputs)

    @property
    def phase(self) -> Phase:
        due = self.turn > TRUSTED and self.turn % EXPLORE_EVERY == EXPLORE_EVERY - 1
        # Where the objective is known, every search set already goes wherever it is lower.
        return Phase.EXPLORING if due and self.goal.outputs[0].variances.any() else Phase.IMPROVING

    @cached_property
    def fitted(self) -> tuple[Fits, Ints]:
        if self._last is None:
            return self._rules._first_fit()
        kept = self._last.fits, self._last.members[0]
        return self._rules._refit(*kept) if self.refitted else kept

    @cached_property
    def goal(self) -> Goal:
        return self._rules._goal(*self.fitted, self._rules._outputs)

    @cached_property
    def survey(self) -> Survey:
        return self._rules._survey(self.goal, self._last)

    def gap(self) -> Gap:
        return self.survey.gap()

    def careful_gap(self) -> Gap:
        self.refitted = True
        return self.survey.careful_gap()
