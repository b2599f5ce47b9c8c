"""The default search: global iterations that choose a search set, and rapid ones within it."""

import math
import time
from collections.abc import Sequence

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.linalg.threads import limited
from gmrf.model.cheap_models import CheapModels
from gmrf.model.observations import Observations
from gmrf.model.process import Process
from gmrf.model.readings import read
from gmrf.rules import Answer, Decision, Field, Memory, Outlook, Setting, Visit
from gmrf.search import refits, reports
from gmrf.search.candidates import ELITE, Candidates, keys
from gmrf.search.gap import expected_gap
from gmrf.search.rapid import SHYNESS, Rapid, visit_sizes
from gmrf.search.state import Fit, State
from gmrf.space.lattice import Point
from gmrf.space.moves import Moves

# The design has a point for each axis and a few more, whatever the budget: the model chooses better.
SPARE_POINTS, LARGEST_DESIGN = 4, 60
# Rapid iterations go on until the replications grow by this, or so many visits are made.
GROWTH, MOST_VISITS = 1.12, 40
# Random candidates, and the rivals kept: for a search set, and for a gap that is to be relied on.
SCATTERED, RIVALS, CAREFUL = 160, 50, 4
DOUBT_EVERY = 3  # one global iteration in so many doubts the model
SAFETY = 0.8  # of delta: the gap to reach, which leaves room for an imperfect model
DOUBTS = 300  # visits that the gap must outlast: enough to touch 1% of the box


class TwoScale:
    """The rules of the default search. They remember a `State`."""

    def __init__(self, setting: Setting) -> None:
        self.fit_seconds = 0.0
        self._setting, self._options = setting, setting.options
        self._observations = setting.observations
        self.first_visit = self._options.replications[0] if self._options.replications else 1
        self._cheap = CheapModels(self._options.low_fidelity)
        self._threads = self._options.threads or 1
        self._cache: tuple[Memory, Rapid] | None = None

    def design(self, count: int | None, most: int | None) -> list[Point]:
        """Return a Latin hypercube of feasible points, led by the optima of any cheap models."""
        setting = self._setting
        if count is None:
            count = min(2 * setting.domain.lattice.ndim + SPARE_POINTS, LARGEST_DESIGN)
        elif most is not None:
            count = min(count, most)
        points = setting.domain.design(count, setting.rng("design"))
        return self._cheap.leading(points, Moves(setting.domain, setting.rng("cheap")))

    def decide(self, memory: Memory, iteration: int) -> Decision:
        """Choose q visits and one more, as the papers' methods do."""
        return self.more(memory, iteration, (), self._options.q + 1)

    def more(
        self, memory: Memory, iteration: int, pending: Sequence[Visit], count: int
    ) -> Decision:
        """Choose the visits of an iteration: a rapid one, while the search set serves."""
        rapid, observations = self._rapid(memory), self._observations
        last = rapid and rapid.state
        if (
            rapid
            and last
            and observations.total < GROWTH * last.total
            and self._visits_since(last, iteration) < MOST_VISITS
            and rapid.catch_up(observations)
        ):
            best, visits = rapid.decide(pending, count)
            if len(visits) == count:
                return Decision(visits, best, last.gap, None, memory)
        with limited(self._threads):
            state, process, reached = self._global(last, iteration, pending, count)
            rapid = Rapid(state, process, observations, self._options)
        self._cache = state.to_json(), rapid
        best, visits = rapid.decide(pending, count)
        if reached or (state.confirming and not visits and not pending):
            best = tuple(state.members[0].tolist())
            return Decision([], best, state.gap, "delta", self._cache[0])
        return Decision(
            visits, best, state.gap, None if visits or pending else "limit", self._cache[0]
        )

    def answer(self, memory: Memory) -> Answer:
        """Return the best simulated point."""
        with limited(self._threads):
            state, fit, process = self._current(memory)
            leaders = _leaders(process)
            if state and (self._setting.overdue() or self._is_confirmed(state)):
                gap = state.gap
            else:
                gap = fit.unit * self._careful_gap(process, leaders, state)
            return reports.answer(fit, process, leaders[0], gap, self._observations)

    def field(self, memory: Memory) -> Field:
        """Return the posterior at every point."""
        with limited(self._threads):
            _, fit, process = self._current(memory)
            best = _leaders(process)[0]
            return reports.field(fit, process, best, self._setting.domain)

    def predict(self, memory: Memory, points: Ints) -> tuple[Floats, Floats]:
        """Return the posterior mean and deviation at these points."""
        with limited(self._threads):
            _, fit, process = self._current(memory)
            return reports.predict(fit, process, points)

    def outlook(self, memory: Memory, points: Ints) -> Outlook:
        """Return the posterior of the limited outputs at these points."""
        return Outlook(*np.empty((3, 0, len(points))))

    def _global(
        self, last: State | None, iteration: int, pending: Sequence[Visit], wanted: int
    ) -> tuple[State, Process, bool]:
        """Refit if that is due, and choose a search set. Also say whether delta is reached."""
        setting, total, delta = self._setting, self._observations.total, self._options.delta
        turn, doubts, gap = (last.turn + 1, last.doubts, last.gap) if last else (0, 0, math.nan)
        confirming = bool(last and last.confirming and delta and gap <= delta)
        if last and confirming:
            doubts += self._visits_since(last, iteration)
        deciding = confirming and doubts >= min(DOUBTS, setting.domain.lattice.size)
        if last is None or deciding or refits.is_due(last.fit, self._observations):
            fit, centre = self._refit(last)
        else:
            fit, centre = last.fit, self._centre(last)
        process = self._process(fit, centre, self._observations)
        leaders = _leaders(process)

        candidates, reached = None, False
        if deciding:
            gap = fit.unit * self._careful_gap(process, leaders, last)
            confirming = reached = gap <= SAFETY * (delta or 0)
        elif not confirming and turn % DOUBT_EVERY != DOUBT_EVERY - 1:
            candidates = self._candidates(process, leaders, last, SCATTERED)
            if delta or fit.total == total:
                gap = fit.unit * expected_gap(candidates, RIVALS)
                confirming = bool(delta and gap <= SAFETY * delta)
        doubting = confirming or candidates is None
        if doubting or candidates is None:
            spread = process.readings.spread[leaders[0]] * process.slopes[leaders[0]] ** 2
            size = visit_sizes(total, len(centre), spread, confirming)[0]
            candidates = self._candidates(
                process, leaders, last, SCATTERED, math.sqrt(spread / size)
            )

        count = max(RIVALS, self._options.screening_size or 0, 2 * (len(pending) + wanted))
        rivals = candidates.points[np.append(0, candidates.rivals(count))]
        others = process.readings.points[leaders], candidates.further_out(rivals, 60)
        members = np.vstack([rivals, *others, *[point for point, _ in pending]])
        members = members[np.sort(np.unique(keys(members), return_index=True)[1])]
        set_ = members, len(rivals), doubting
        state = State(fit, turn, iteration, total, centre, *set_, gap, confirming, doubts)
        return state, process, reached and not setting.overdue()

    def _candidates(
        self,
        process: Process,
        leaders: Ints,
        last: State | None,
        count: int,
        error: float | None = None,
    ) -> Candidates:
        known = process.readings.points[leaders]
        rng = self._setting.rng("candidates", self._observations.total, count)
        candidates = Candidates(self._setting, process, known[0], rng, error)
        if count > SCATTERED:
            known = process.readings.points
        candidates.search(
            np.concatenate([known, last.members[: last.rivals]]) if last else known, count
        )
        return candidates

    def _careful_gap(self, process: Process, leaders: Ints, last: State | None) -> float:
        candidates = self._candidates(process, leaders, last, CAREFUL * SCATTERED)
        return expected_gap(candidates, CAREFUL * RIVALS)

    def _is_confirmed(self, state: State) -> bool:
        return state.confirming and state.total == self._observations.total

    def _visits_since(self, state: State, iteration: int) -> int:
        return (iteration - state.iteration) * (self._options.q + 1)

    def _centre(self, last: State) -> Ints:
        centre: Ints = last.members[0]
        return centre

    def _refit(self, last: State | None) -> tuple[Fit, Ints]:
        start = time.perf_counter()
        old, centre = (last.fit, self._centre(last)) if last else (None, None)
        fitted = refits.refit(self._setting, self._cheap, old, centre)
        self.fit_seconds += time.perf_counter() - start
        return fitted

    def _process(self, fit: Fit, centre: Ints, observations: Observations) -> Process:
        shape = self._setting.domain.lattice.shape
        readings = read(observations, refits.modelled(observations), shape, fit.units)
        return Process(
            fit.field, fit.warp, readings, centre, self._cheap.regressors(readings.points)
        )

    def _state(self, memory: Memory) -> State | None:
        if self._cache and self._cache[0] is memory:
            return self._cache[1].state
        return State.from_json(memory, self._setting)

    def _current(self, memory: Memory) -> tuple[State | None, Fit, Process]:
        """Return the remembered state and fit, and the process on every observation."""
        state = self._state(memory)
        fit, centre = (state.fit, state.centre) if state else self._refit(None)
        return state, fit, self._process(fit, centre, self._observations)

    def _rapid(self, memory: Memory) -> Rapid | None:
        """Return the remembered search set, made again from the same data if it is not at hand."""
        if (
            self._cache
            and self._cache[0] is memory
            and not self._cache[1].is_behind(self._observations)
        ):
            return self._cache[1]
        state = self._state(memory)
        if state is None:
            return None
        earlier = self._observations.before(state.iteration)
        with limited(self._threads):
            process = self._process(state.fit, state.centre, earlier)
            self._cache = memory, Rapid(state, process, earlier, self._options)
        return self._cache[1]


def _leaders(process: Process) -> Ints:
    """Return the readings of least posterior mean, with the incumbent first."""
    rows = np.argsort(process.fitted, kind="stable")[:ELITE]
    cautious = process.fitted[rows] + SHYNESS * np.sqrt(process.variances(rows))
    return rows[np.argsort(cautious, kind="stable")]
