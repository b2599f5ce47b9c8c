"""The rapid iterations between two global ones: which visits to make within the search set."""

from collections.abc import Sequence

import numpy as np

from gmrf._types import Bools
from gmrf.data.observations import Observations
from gmrf.data.summary import Summary
from gmrf.rules import Visit
from gmrf.search._rapid import choose
from gmrf.search.goals import INFEASIBLE, Goal
from gmrf.search.goals.minimum import PESSIMISM
from gmrf.search.sampling import Sampling, Sizes
from gmrf.search.state import SearchState
from gmrf.space.lattice import Point

LEAD = 0.2  # deviations by which a new point must lead to be visited for its own sake
MOST_PENDING = 48  # visits whose outputs are foreseen, at the cost of their number squared
INSIDE = 0.8  # a limit is most worth settling this many deviations inside, half way to confidence


class RapidIterations:
    """A global iteration's search set, which takes in what is observed on it afterwards.

    Only the members that are `allowed` are visited: others may have been told. `answer` stands
    for the incumbent in what is reported, if the goal is not the user's own.
    """

    def __init__(
        self,
        state: SearchState,
        goal: Goal,
        sampling: Sampling,
        sizes: Sizes,
        allowed: Bools,
        answer: Point | None = None,
    ) -> None:
        earlier = goal.outputs[0].observations
        self.state, self._goal, self._exploring = state, goal, sizes.exploring
        self._members: list[Point] = list(map(tuple, state.members.tolist()))
        self._places = {point: place for place, point in enumerate(self._members)}
        rows = np.array([earlier.rows.get(point, -1) for point in self._members])
        self._counts = np.where(rows >= 0, earlier.count[rows], 0)
        self._read, self._next = len(earlier.journal), state.iteration  # entries, and iterations
        self._schedule = sampling.schedule(goal.outputs, state.members, self._counts, sizes)
        self._schedule.cost[~allowed] = np.inf
        self.paired, self._allowed, self._answer = self._schedule.paired, allowed, answer
        pairs = zip(self._schedule.posteriors, goal.ends, strict=True)
        self._vectors = [posterior.vector(state.rivals, *ends) for posterior, ends in pairs]

    def is_behind(self, observations: Observations) -> bool:
        """Say whether outputs have come for an iteration that was already taken in."""
        unread = observations.journal[self._read : self._read + 1]
        return bool(unread) and unread[0].iteration < self._next

    def catch_up(self, observations: Sequence[Observations]) -> bool:
        """Take in the new outputs, or say that they call for a global iteration."""
        journal = observations[0].journal
        entries: dict[tuple[int, int], list[int]] = {}
        for at in range(self._read, len(journal)):
            iteration, point, outputs, paired = journal[at]
            place = self._places.get(point, -1)
            if place < 0 or paired != self.paired or isinstance(outputs, Summary):
                return False
            entries.setdefault((iteration, place), []).append(at)
        batches = [
            (key, [[y for at in ats for y in each.journal[at].outputs] for each in observations])
            for key, ats in sorted(entries.items())
        ]
        for (_, place), (first, *_) in batches:
            if not self._counts[place] and first.count(None) == len(first):
                return False  # a new point that fails changes what is worth an attempt
        for (iteration, place), batch in batches:
            self._schedule.record(place, batch)
            self._counts[place] += len(batch[0]) - batch[0].count(None)
            self._next = iteration + 1
        self._read = len(journal)
        return True

    def decide(self, pending: Sequence[Visit], count: int) -> tuple[Point, list[Visit]]:
        """Return the incumbent, and up to so many visits beside those pending."""
        schedule, counts, cost = self._schedule, self._counts, self._schedule.cost
        moments = [posterior.moments() for posterior in schedule.posteriors]
        mean, deviation = self._goal.ranks(moments), moments[0][1]
        best = int(np.where(counts, mean + PESSIMISM * deviation, np.inf).argmin())
        least, rival = int(mean.argmin()), int(mean[: self.state.rivals].argmin())

        fixed, lead = schedule.unfinished(), mean[best] - mean[least]
        if not counts[least] and lead > LEAD * schedule.posteriors[0].apart(best, least):
            fixed.append(least)  # only a point that was simulated can be the answer
        fixed += schedule.due(best, counts)
        remote = range(len(counts))[self.state.rivals :][: self.state.progress.remote]
        fixed += [place for place in remote if not counts[place]]
        busy = [self._places[point] for point, _ in pending if point in self._places]
        if len(busy) > MOST_PENDING:  # the earlier ones are then only kept from a second visit
            cost, earlier, busy = cost.copy(), busy[:-MOST_PENDING], busy[-MOST_PENDING:]
            cost[earlier], fixed = np.inf, [place for place in fixed if place not in earlier]
        single = (counts == 1) & self._allowed
        fixed = [place for place in fixed if cost[place] < np.inf or single[place]]
        fixed, rival = list(dict.fromkeys(busy + fixed)), rival if mean[rival] < INFEASIBLE else -1
        wanted = len(busy) + count
        chosen = choose(self._vectors, cost, rival, INSIDE, self._exploring, fixed, wanted)
        visits = [(self._members[place], schedule.request(place)) for place in chosen[len(busy) :]]
        return self._answer or self._members[best], visits
