"""The rapid iterations between two global ones: which visits to make within the search set."""

import math
from collections.abc import Sequence

import numpy as np

from gmrf.data.observations import Observations
from gmrf.gp.means import DISTINCT
from gmrf.gp.streams import rung
from gmrf.rules import Options, Visit
from gmrf.search._rapid import choose
from gmrf.search.model import INFEASIBLE, SHYNESS, Model
from gmrf.search.search_set import OnSet
from gmrf.search.sizes import Sizes
from gmrf.search.state import State
from gmrf.space.lattice import Point

LEAD = 0.2  # deviations by which a new point must lead to be visited for its own sake
HOPE = 0.8  # a limit is most worth settling this many deviations inside, half way to confidence


class Rapid:
    """A global iteration's search set, which takes in what is observed on it afterwards.

    With common numbers the set knows one visit to each member, which is asked for rung by rung.
    """

    def __init__(self, state: State, model: Model, options: Options) -> None:
        earlier, members = model.objective.observations, state.members
        self.state, self._options, self._required = state, options, model.required
        self._members: list[Point] = list(map(tuple, members.tolist()))
        self._places = {point: place for place, point in enumerate(self._members)}
        rows = np.array([earlier.rows.get(point, -1) for point in self._members])
        self._counts = np.where(rows >= 0, earlier.count[rows], 0)
        self._read, self._next = len(earlier.journal), state.iteration  # entries, and iterations
        phase = state.doubting, state.confirming
        sizes = Sizes(options, state.total, members.shape[1], model.spread, *phase)
        self._noiseless, self._own = model.noiseless, 2 if model.noiseless else sizes.own

        self._spans = None
        if options.crn:
            self._held = np.array([len(earlier.paired.get(point, ())) for point in self._members])
            heights = self._held + 1 if model.noiseless else sizes.common(self._held)
            self._spans = np.array([self._held, heights])
        self._sets = [OnSet(output, members, self._spans) for output in model.outputs]
        if self._spans is None:
            ratios = np.max([each.ratios() for each in self._sets], axis=0)
            self._cost = sizes.independent(self._counts, ratios)
            if model.noiseless and options.replications is None:
                self._cost[:] = 1
        else:
            self._cost = (self._spans[1] - self._spans[0]).astype(float)
        self._outputs = [each.ready(state.rivals, self._cost) for each in self._sets]
        if options.crn and state.doubting:  # a doubt is worth no high rung
            self._cost[1:][self._cost[1:] > 2 * self._cost.min()] = math.inf
        self._cost[(self._counts > 0) & model.noiseless] = math.inf

        # While every repeat has agreed, a few of the poorest points say whether there is any noise.
        self._probes: list[int] = []
        varied = any(output.observations.squares.any() for output in model.outputs)
        if earlier.total > len(earlier) and not (varied or model.noiseless):
            order = np.argsort(-self._sets[0].moments()[0], kind="stable")
            self._probes = order[self._counts[order] == 1][:DISTINCT].tolist()

    def is_behind(self, observations: Observations) -> bool:
        """Say whether outputs have come for an iteration that was already taken in."""
        unread = observations.journal[self._read : self._read + 1]
        return bool(unread) and unread[0].iteration < self._next

    def catch_up(self, observations: Sequence[Observations]) -> bool:
        """Take in the new outputs, or say that they call for a global iteration."""
        journal = observations[0].journal
        entries: dict[tuple[int, int], list[int]] = {}
        for at in range(self._read, len(journal)):
            iteration, point, _, paired = journal[at]
            place = self._places.get(point, -1)
            if place < 0 or paired != self._options.crn:  # news to the set
                return False
            entries.setdefault((iteration, place), []).append(at)
        batches = [
            (key, [[y for at in ats for y in each.journal[at].outputs] for each in observations])
            for key, ats in sorted(entries.items())
        ]
        for (_, place), (outputs, *_) in batches:
            if not self._counts[place] and outputs.count(None) == len(outputs):
                return False  # a new point that fails changes what is worth an attempt
        for (iteration, place), batch in batches:
            for each, outputs in zip(self._sets, batch, strict=True):
                each.observe(place, outputs)
            self._revise(place, len(batch[0]), batch[0].count(None))
            self._next = iteration + 1
        self._read = len(journal)
        return True

    def decide(self, pending: Sequence[Visit], count: int) -> tuple[Point, list[Visit]]:
        """Return the incumbent, and up to so many visits beside those pending."""
        state, counts, cost = self.state, self._counts, self._cost
        mean, deviation = self._sets[0].moments()
        if len(self._sets) > 1:
            chances = sum(each.log_chances() for each in self._sets[1:])
            mean = np.where(chances >= self._required, mean, INFEASIBLE - chances)
        best = int(np.where(counts, mean + SHYNESS * deviation, np.inf).argmin())
        least, rival = int(mean.argmin()), int(mean[: state.rivals].argmin())

        fixed = [] if self._spans is None else np.flatnonzero(self._held > self._spans[0]).tolist()
        if not counts[least] and mean[best] - mean[least] > LEAD * self._sets[0].apart(best, least):
            fixed.append(least)  # only a point that was simulated can be the answer
        fixed += [best] * bool(counts[best] < self._own)
        fixed += [place for place in self._probes if counts[place] == 1]
        busy = [self._places[point] for point, _ in pending if point in self._places]
        fixed = [place for place in fixed if cost[place] < math.inf or counts[place] == 1]
        fixed, rival = list(dict.fromkeys(busy + fixed)), rival if mean[rival] < INFEASIBLE else -1
        chosen = choose(self._outputs, cost, rival, HOPE, state.doubting, fixed, len(busy) + count)
        visits = [(self._members[place], self._request(place)) for place in chosen[len(busy) :]]
        return self._members[best], visits

    def _request(self, place: int) -> int:
        """Return the replications to ask for next at a member."""
        if self._spans is not None:
            return rung(self._held.item(place), self._options.replications)
        return 1 if math.isinf(self._cost[place]) else int(self._cost[place])

    def _revise(self, place: int, attempts: int, failures: int) -> None:
        """Count a member's new outputs, and set what its next visit takes."""
        self._counts[place] += attempts - failures
        spent = self._noiseless or failures == attempts
        if self._spans is not None:
            self._held[place] += attempts
            spent = spent or self._held[place] >= self._spans[1, place]
        elif self._options.replications is not None:
            self._cost[place] = self._options.replications[1]
            for each in self._sets:
                each.resize(place, self._cost[place])
        if spent:
            self._cost[place] = math.inf
