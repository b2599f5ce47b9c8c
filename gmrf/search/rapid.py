"""The rapid iterations between two global ones: the exact posterior on a search set."""

import math
from collections.abc import Sequence

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.model.common import rung
from gmrf.model.observations import Observations
from gmrf.model.readings import DISTINCT
from gmrf.posterior._rapid import choose
from gmrf.rules import Options, Visit
from gmrf.search.model import SHYNESS, Model
from gmrf.search.search_set import OnSet
from gmrf.search.state import State
from gmrf.space.lattice import Point

# A visit takes one of so many parts of the replications so far, and so the points grow only with
# their logarithm. Between the two, its noise is BALANCE^-1 times its point's posterior variance.
MOST_PARTS, FEWEST_PARTS, PARTS_PER_AXIS, BALANCE = 150, 50, 3, 0.3
# While only doubt is left, many small visits test the most: each of this variance, within limits.
CONFIRMING_NOISE, CONFIRMING_SIZES, CONFIRMING_PARTS = 0.04, (2, 8), 3000
# The incumbent's least share of the replications, before a stop. With common numbers it is kept
# throughout, since the first point on a new rung tells nothing of differences by itself.
OWN_SHARE = 0.03
LEAD = 0.2  # deviations by which a new point must lead to be visited for its own sake
HOPE = 0.8  # a limit is most worth settling this many deviations inside, half way to confidence


class Rapid:
    """A global iteration's search set, which takes in what is observed on it afterwards."""

    def __init__(self, state: State, model: Model, options: Options) -> None:
        earlier = model.objective.observations
        self.state, self._options, self._required = state, options, model.required
        self._members: list[Point] = list(map(tuple, state.members.tolist()))
        self._places = {point: place for place, point in enumerate(self._members)}
        rows = np.array([earlier.rows.get(point, -1) for point in self._members])
        self._counts = np.where(rows >= 0, earlier.count[rows], 0)
        self._read, self._next = len(earlier.journal), state.iteration  # entries, and iterations
        # With common numbers the set knows one rung for each member.
        self._once, self._rungs = model.noiseless or options.crn, None
        if options.crn:
            held = [len(earlier.paired.get(point, ())) for point in self._members]
            self._rungs = np.array([held, [rung(count, options.replications) for count in held]])
        self._sets = [OnSet(output, state.members, self._rungs) for output in model.outputs]
        self._cost = self._sizes(model.noiseless).astype(float)
        self._outputs = [each.ready(state.rivals, self._cost) for each in self._sets]
        self._cost[(self._counts > 0) & model.noiseless] = math.inf
        # While every repeat has agreed, a few of the poorest points say whether there is any noise.
        self._probes: list[int] = []
        varied = any(output.observations.squares.any() for output in model.outputs)
        if earlier.total > len(earlier) and not (varied or model.noiseless):
            order = np.argsort(-self._sets[0].moments()[0], kind="stable")
            self._probes = order[self._counts[order] == 1][:DISTINCT].tolist()
        if options.crn and state.doubting:  # a doubt is worth no high rung
            most = max(rung(0, options.replications), state.total // MOST_PARTS)
            self._cost[1:][self._cost[1:] > most] = math.inf

    def is_behind(self, observations: Observations) -> bool:
        """Say whether outputs have come for an iteration that was already taken in."""
        unread = observations.journal[self._read : self._read + 1]
        return bool(unread) and unread[0].iteration < self._next

    def catch_up(self, observations: Sequence[Observations]) -> bool:
        """Take in the new outputs, or say that they call for a global iteration."""
        journal, entries = observations[0].journal, {}  # type: ignore[var-annotated]
        for at in range(self._read, len(journal)):
            iteration, point, outputs, paired = journal[at]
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
            numbers = len(batch[0]) - batch[0].count(None)
            self._counts[place] += numbers
            if self._once or not numbers:
                self._cost[place] = math.inf
            elif self._options.replications is not None:
                self._cost[place] = self._options.replications[1]
                for each in self._sets:
                    each.resize(place, self._cost[place])
            self._next = iteration + 1
        self._read = len(journal)
        return True

    def decide(self, pending: Sequence[Visit], count: int) -> tuple[Point, list[Visit]]:
        """Return the incumbent, and up to so many visits beside those pending."""
        state, counts, cost = self.state, self._counts, self._cost
        mean, deviation = self._sets[0].moments()
        if len(self._sets) > 1:
            chances = sum(each.log_chances() for each in self._sets[1:])
            mean = np.where(chances >= self._required, mean, 1e6 - chances)
        best = int(np.where(counts, mean + SHYNESS * deviation, np.inf).argmin())
        least, rival = int(mean.argmin()), int(mean[: state.rivals].argmin())
        # Only a point that was simulated can be the answer.
        promising = not counts[least] and (
            mean[best] - mean[least] > LEAD * self._sets[0].apart(best, least)
        )
        wanted = max(2, OWN_SHARE * state.total * (state.confirming or self._options.crn))
        busy = [self._places[point] for point, _ in pending if point in self._places]
        fixed = [least] * bool(promising) + [best] * bool(counts[best] < wanted)
        fixed += [place for place in self._probes if counts[place] == 1 and place not in fixed]
        fixed = [p for p in fixed if p not in busy and (cost[p] < math.inf or counts[p] == 1)]
        rival = rival if mean[rival] < 1e6 else -1
        arguments = rival, HOPE, state.doubting, busy + fixed, len(busy) + count
        chosen = choose(self._outputs, cost, *arguments)[len(busy) :]
        sizes = [1 if math.isinf(cost[place]) else int(cost[place]) for place in chosen]
        visits = zip(chosen, sizes, strict=True)
        return self._members[best], [(self._members[place], size) for place, size in visits]

    def _sizes(self, noiseless: bool) -> Ints | Floats:
        """Return the replications of a visit to each member."""
        if self._rungs is not None:
            return self._rungs[1]  # type: ignore[no-any-return]
        if self._options.replications is not None:
            return np.where(self._counts, *self._options.replications[::-1])
        if noiseless:
            return np.ones(len(self._counts))
        spread = max(each.warped[0] for each in self._sets)
        axes = self.state.members.shape[1]
        least, most = visit_sizes(self.state.total, axes, spread, self.state.confirming)
        wanted = [each.warped / np.maximum(each.moments()[1] ** 2, 1e-30) for each in self._sets]
        return np.minimum(np.maximum(np.floor(BALANCE * np.max(wanted, axis=0)), least), most)


def visit_sizes(total: int, axes: int, spread: float, confirming: bool) -> tuple[int, int]:
    """Return the fewest and most replications in a visit, given the warped variance of one."""
    if confirming:
        fewest, most = CONFIRMING_SIZES
        wanted = math.ceil(min(spread / CONFIRMING_NOISE, most))
        size = max(wanted, fewest, total // CONFIRMING_PARTS)
        return size, size
    more = PARTS_PER_AXIS * axes
    return 1 + total // (MOST_PARTS + more), 1 + total // (FEWEST_PARTS + more)
