"""A global iteration's view of the whole lattice: the model, the gap and the next search set."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from gmrf._types import Ints
from gmrf.gp.failures import FailureClassifier
from gmrf.gp.inputs import distances
from gmrf.rules import Setting, Visit
from gmrf.search.candidates import CandidatePool
from gmrf.search.gap import Gap, estimate_gap
from gmrf.search.goals import Goal, Scores, incumbent
from gmrf.search.goals.minimum import ELITE
from gmrf.search.parts import Parts
from gmrf.space.lattice import keys

# A global iteration's random candidates, the rivals that it keeps, and the points further out. A
# gap that is to be relied on has CAREFUL times as many.
SCATTERED, RIVALS, FURTHER, CAREFUL = 160, 50, 60, 4


class Survey:
    """The candidates of one goal. `known` are earlier rivals, which are tried again."""

    def __init__(self, setting: Setting, parts: Parts, goal: Goal, known: Ints) -> None:
        self._setting, self._goal, self._known = setting, goal, known
        self._transform = parts.transform
        rows, self._best = goal.outputs[0].rows, incumbent(goal)
        self._simulated = setting.observations.coordinates[rows]
        self._counts = setting.observations.count[rows]
        self._failures = FailureClassifier(setting.observations, parts.transform, self._best)
        sampling = parts.sampling_for(goal)
        self._exhausted = keys(sampling.exhausted(setting.observations))
        inflation = sampling.inflation(self._counts[goal.leaders])
        self._terms = setting.options.confidence, inflation, parts.parameters / self._counts.sum()

    @cached_property
    def improving(self) -> CandidatePool:
        """The candidates that are expected to improve on the incumbent."""
        return self._pool(self._goal.improvement, self._goal.leaders, 1)

    @cached_property
    def careful(self) -> CandidatePool:
        """Many more of those."""
        return self._pool(self._goal.improvement, slice(None), CAREFUL)

    def exploring(self, size: int) -> CandidatePool:
        """Return the candidates at which a visit of this size could prove the model wrong."""
        return self._pool(lambda at: self._goal.exploration(at, size), self._goal.leaders, 1)

    def gap(self) -> Gap:
        """Return a quick estimate of the gap."""
        return estimate_gap(self._goal, self.improving, RIVALS, *self._terms)

    def careful_gap(self) -> Gap:
        """Return an estimate to rely on."""
        return estimate_gap(self._goal, self.careful, CAREFUL * RIVALS, *self._terms)

    def strongest(self) -> Ints:
        """Return the next best simulated points, in turn with those likeliest to be better."""
        pool, leaders = self.careful, self._simulated[self._goal.leaders[1:]]
        likelihood = (pool.score - np.log(pool.variance + 1e-300) / 2)[1:]
        likeliest = pool.points[1:][np.argsort(-likelihood, kind="stable")]
        first, second = leaders[: ELITE // 4], likeliest[: ELITE // 4]
        turns = np.append(np.arange(len(first)), np.arange(len(second)))
        return _distinct(np.vstack([first, second])[np.argsort(turns, kind="stable")])

    def search_set(
        self, pool: CandidatePool, pending: Sequence[Visit], count: int, remote: int
    ) -> tuple[Ints, int]:
        """Return the members, and how many of the first are the incumbent and its rivals."""
        wanted = max(RIVALS, self._setting.options.screening_size or 0, 2 * (len(pending) + count))
        rivals = pool.points[np.append(0, pool.rivals(wanted))]
        repeated = np.argsort(-self._counts, kind="stable")[: ELITE // 2]
        simulated = self._simulated[np.append(self._goal.leaders, repeated)]
        least = pool.points[np.argsort(pool.mean, kind="stable")[:ELITE]]  # the next answers
        further = pool.further_out(rivals, FURTHER)
        others = simulated, least, further, *[np.array(point) for point, _ in pending]
        return _distinct(np.vstack([rivals, *self._remotest(pool, remote), *others])), len(rivals)

    def _remotest(self, pool: CandidatePool, count: int) -> list[Ints]:
        """Return candidates, each the furthest from the simulated points and the ones before it."""
        if not count:
            return []
        offsets = partial(self._transform.offsets, centre=self._best)
        rows = offsets(pool.points)
        squares = (rows**2).sum(axis=1)
        found: list[Ints] = []
        for _ in range(count):
            known = offsets(np.vstack([self._simulated, *found]))
            apart = distances(rows, known).min(axis=1) + squares
            found.append(pool.points[apart.argmax()])
        return found

    def _pool(
        self, score: Callable[[Ints], Scores], rows: Ints | slice, care: int
    ) -> CandidatePool:
        rng = self._setting.rng("candidates", self._setting.observations.total, care)
        pool = CandidatePool(self._setting, self._best, score, self._screen, rng)
        pool.search(np.concatenate([self._simulated[rows], self._known]), care * SCATTERED)
        return pool

    def _screen(self, points: Ints) -> Ints:
        if len(self._exhausted):
            points = points[~np.isin(keys(points), self._exhausted)]
        return points[self._failures.allows(points)]


def _distinct(points: Ints) -> Ints:
    return points[np.sort(np.unique(keys(points), return_index=True)[1])]
