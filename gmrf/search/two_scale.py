"""The default search: global iterations that choose a search set, and rapid ones within it."""

import math
import time
from collections.abc import Sequence

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.data.noise import ROUNDING
from gmrf.data.observations import Observations
from gmrf.gp.cheap_models import CheapModels
from gmrf.gp.inputs import Chart
from gmrf.gp.streams import rung
from gmrf.linalg.threads import limited
from gmrf.rules import Answer, Decision, Field, Memory, Outlook, Setting, Visit
from gmrf.search import refits, reports
from gmrf.search.candidates import Candidates
from gmrf.search.gap import expected_gap
from gmrf.search.model import ELITE, Model
from gmrf.search.rapid import Rapid
from gmrf.search.sizes import Sizes
from gmrf.search.state import Fits, State
from gmrf.space.lattice import Point, keys
from gmrf.space.moves import Moves

# The design has two points an axis and a few more, whatever the budget: the model chooses better.
SPARE_POINTS, LARGEST_DESIGN = 4, 60
# Rapid iterations go on until the replications grow by this, or a third of the set is visited.
GROWTH, MOST_VISITS = 1.2, 40
# A global iteration's random candidates, the rivals that it keeps, and the points further out. A
# gap that is to be relied on has CAREFUL times as many.
SCATTERED, RIVALS, FURTHER, CAREFUL = 160, 50, 60, 4
DOUBT_EVERY = 4  # one global iteration in so many doubts the model
RESERVE = 0.15  # of delta, times the share of noise that is common: few streams model that roughly
DOUBTS = 500  # visits that the gap must outlast: enough to touch a well of 1% of the box


class TwoScale:
    """The rules of the default search. They remember a `State`."""

    def __init__(self, setting: Setting) -> None:
        self.fit_seconds = 0.0
        self._setting, self._options = setting, setting.options
        self._observations, self._lattice = setting.observations, setting.domain.lattice
        self._outputs = setting.observations, *setting.limited
        ladder = self._options.crn or self._options.replications
        self.first_visit = rung(0, self._options.replications) if ladder else 1
        self._chart, self._cheap = Chart(self._lattice), CheapModels(self._options.low_fidelity)
        self._threads = self._options.threads or 1
        self._cache: tuple[Memory, Rapid] | None = None
        self._reported: tuple[Memory, int, State | None, Model] | None = None

    def design(self, count: int | None, most: int | None) -> list[Point]:
        """Return a Latin hypercube of feasible points, led by the optima of any cheap models."""
        setting, lattice = self._setting, self._lattice
        if count is None:
            choices = (lattice.shape[axis] for axis in lattice.unordered)
            count = min(max([2 * lattice.ndim + SPARE_POINTS, *choices]), LARGEST_DESIGN)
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
        rapid = self._rapid(memory)
        last = rapid.state if rapid else None
        made = (iteration - last.iteration) * count if last else 0
        serves = last and self._observations.total < GROWTH * last.total and made < MOST_VISITS
        if rapid and serves and rapid.catch_up(self._outputs):
            best, visits = rapid.decide(pending, count)
            if len(visits) == count:
                return Decision(visits, best, rapid.state.gap, None, memory)
        with limited(self._threads):
            state, model, reached = self._global(last, iteration, made, pending, count)
            rapid = Rapid(state, model, self._options)
        self._cache = state.to_json(), rapid
        best, visits = rapid.decide(pending, count)
        if reached or (state.confirming and not visits and not pending):
            return Decision(
                [], tuple(state.members[0].tolist()), state.gap, "delta", self._cache[0]
            )
        stop = None if visits or pending else "limit"
        return Decision(visits, best, state.gap, stop, self._cache[0])  # type: ignore[arg-type]

    def answer(self, memory: Memory) -> Answer:
        """Return the best simulated point."""
        with limited(self._threads):
            state, model = self._current(memory)
            confirmed = state and state.confirming and state.total == self._observations.total
            if state and (confirmed or self._setting.overdue()):
                gap, rivals = state.gap, state.members[1 : state.rivals]
            else:
                candidates = self._candidates(model, state, CAREFUL)
                gap = expected_gap(candidates, CAREFUL * RIVALS)
                rivals = candidates.points[candidates.rivals(RIVALS)]
            return reports.answer(model, gap, rivals, self._lattice)

    def field(self, memory: Memory) -> Field:
        """Return the posterior at every point."""
        with limited(self._threads):
            return reports.field(self._current(memory)[1], self._lattice)

    def predict(self, memory: Memory, points: Ints) -> tuple[Floats, Floats]:
        """Return the posterior mean and deviation at these points."""
        with limited(self._threads):
            model = self._current(memory)[1]
            return reports.predict(model, model.objective, points)

    def differences(self, memory: Memory, points: Ints) -> tuple[Floats, Floats]:
        """Return the same of each point's value less the first point's."""
        with limited(self._threads):
            return reports.differences(self._current(memory)[1], points)

    def outlook(self, memory: Memory, points: Ints) -> Outlook:
        """Return the posterior of the limited outputs at these points."""
        with limited(self._threads):
            return reports.outlook(self._current(memory)[1], points)

    def _global(
        self, last: State | None, iteration: int, made: int, pending: Sequence[Visit], count: int
    ) -> tuple[State, Model, bool]:
        """Refit if that is due, and choose a search set. Also say whether delta is reached."""
        total, target = self._observations.total, self._options.delta or math.nan
        if last is not None and (sharing := last.fits.each[0].sharing) is not None:
            target *= 1 - RESERVE * max(1 - sharing.white, 0)
        turn, doubts, gap = (last.turn + 1, last.doubts, last.gap) if last else (0, 0, math.nan)
        confirming = bool(last and last.confirming and gap <= target)
        doubts += made * confirming
        deciding = confirming and doubts >= min(DOUBTS, self._lattice.size)
        if last is None or deciding or refits.is_due(last.fits, self._observations):
            fits, centre = self._refit(last)
        else:
            fits, centre = last.fits, last.members[0]
        model = self._model(fits, centre, self._outputs)

        candidates, reached = None, False
        if deciding:
            gap = expected_gap(self._candidates(model, last, CAREFUL), CAREFUL * RIVALS)
            confirming = reached = gap <= target
        elif not confirming and turn % DOUBT_EVERY != DOUBT_EVERY - 1:
            candidates = self._candidates(model, last)
            if self._options.delta or fits.total == total:
                gap = expected_gap(candidates, RIVALS)
                confirming = gap <= target
        doubting = confirming or candidates is None
        if doubting or candidates is None:
            size = Sizes(self._options, total, len(centre), model.spread, True, confirming).least
            candidates = self._candidates(model, last, size=size)

        wanted = max(RIVALS, self._options.screening_size or 0, 2 * (len(pending) + count))
        rivals = candidates.points[np.append(0, candidates.rivals(wanted))]
        repeated = np.argsort(-model.objective.process.readings.counts, kind="stable")[: ELITE // 2]
        others = (
            model.points[np.append(model.leaders, repeated)],
            candidates.further_out(rivals, FURTHER),
        )
        members = np.vstack([rivals, *others, *[point for point, _ in pending]])
        members = members[np.sort(np.unique(keys(members), return_index=True)[1])]
        chosen = centre, members, len(rivals), doubting
        state = State(fits, turn, iteration, total, *chosen, gap, confirming, doubts)
        return state, model, reached and not self._setting.overdue()

    def _candidates(
        self, model: Model, last: State | None, care: int = 1, size: int | None = None
    ) -> Candidates:
        rng = self._setting.rng("candidates", self._observations.total, care)
        known = model.points if care > 1 else model.points[model.leaders]
        if last is not None:
            known = np.concatenate([known, last.members[: last.rivals]])
        candidates = Candidates(self._setting, model, rng, size)
        candidates.search(known, care * SCATTERED)
        return candidates

    def _refit(self, last: State | None) -> tuple[Fits, Ints]:
        """Return new fits, and their centre: the incumbent, or at first the best sample mean."""
        start, observations = time.perf_counter(), self._observations
        rows = observations.canonical_rows()
        means = observations.mean[rows]
        best = observations.coordinates[
            rows[(means <= means.min() + ROUNDING * abs(means.min())).argmax()]
        ]
        old, centre = (last.fits, last.members[0]) if last else (None, best)
        fits = refits.refit(self._setting, self._chart, self._cheap, old, centre)
        self.fit_seconds += time.perf_counter() - start
        return fits, centre

    def _model(self, fits: Fits, centre: Ints, outputs: Sequence[Observations]) -> Model:
        return Model(fits, centre, outputs, self._options, self._cheap)

    def _state(self, memory: Memory) -> State | None:
        if self._cache and self._cache[0] is memory:
            return self._cache[1].state
        return State.from_json(memory, self._setting, self._chart)

    def _current(self, memory: Memory) -> tuple[State | None, Model]:
        """Return the remembered state, and its model on every observation."""
        entries, known = len(self._observations.journal), self._reported
        if known is None or known[0] is not memory or known[1] != entries:
            state = self._state(memory)
            fits, centre = (state.fits, state.centre) if state else self._refit(None)
            known = self._reported = (
                memory,
                entries,
                state,
                self._model(fits, centre, self._outputs),
            )
        return known[2:]

    def _rapid(self, memory: Memory) -> Rapid | None:
        """Return the remembered search set, made again from the same data if it is not at hand."""
        cache = self._cache
        if cache and cache[0] is memory and not cache[1].is_behind(self._observations):
            return cache[1]
        state = self._state(memory)
        if state is None:
            return None
        earlier = [output.before(state.iteration) for output in self._outputs]
        with limited(self._threads):
            model = self._model(state.fits, state.centre, earlier)
            self._cache = memory, Rapid(state, model, self._options)
        return self._cache[1]
