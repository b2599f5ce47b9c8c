"""Every replication has a stream of its own."""

import math
from collections.abc import Sequence

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.data.observations import Observations
from gmrf.gp.model import OutputModel
from gmrf.search.sampling import Schedule, Sizes
from gmrf.search.search_set import SetPosterior

BALANCE = 0.3  # within its bounds, a visit adds this share to its point's posterior precision


class IndependentSampling:
    """`replications` are the user's sizes for a first visit and a later one, if given."""

    def __init__(self, replications: tuple[int, int] | None) -> None:
        self._replications = replications
        self.first_visit = replications[0] if replications else 1

    def sizes(self, total: int, axes: int) -> Sizes:
        return Sizes.after(total, axes)

    def schedule(
        self, outputs: Sequence[OutputModel], members: Ints, counts: Ints, sizes: Sizes
    ) -> Schedule:
        posteriors = [SetPosterior(output.prospect(members, None)) for output in outputs]
        if self._replications is not None:
            first, later = (np.full(len(members), float(each)) for each in self._replications)
            return _Visits(posteriors, np.where(counts > 0, later, first), later, sizes.own)
        ratios = np.max([each.ratios() for each in posteriors], axis=0)
        cost = np.minimum(np.maximum(np.floor(BALANCE * ratios), sizes.least), sizes.most)
        return _Visits(posteriors, cost, cost.copy(), sizes.own)

    def once(self, outputs: Sequence[OutputModel], members: Ints, counts: Ints) -> Schedule:
        return self.schedule(outputs, members, counts, Sizes(1, 1, 2))

    def exhausted(self, observations: Observations) -> Ints:
        return observations.coordinates[:0]

    def inflation(self, counts: Ints) -> float:
        return 1.0


class _Visits:
    """A member can be visited any number of times: first at `cost`, and then at `later`."""

    paired = False

    def __init__(
        self, posteriors: Sequence[SetPosterior], cost: Floats, later: Floats, own: float
    ) -> None:
        self.posteriors, self.cost, self._later, self._own = posteriors, cost, later, own
        for each in posteriors:
            each.resize(slice(None), cost)

    def request(self, place: int) -> int:
        return 1 if math.isinf(self.cost[place]) else int(self.cost[place])

    def unfinished(self) -> list[int]:
        return []

    def due(self, best: int, counts: Ints) -> list[int]:
        return [best] * bool(counts[best] < self._own)

    def record(self, place: int, batch: Sequence[Sequence[float | None]]) -> None:
        for each, outputs in zip(self.posteriors, batch, strict=True):
            each.observe(place, outputs)
            each.resize(place, self._later[place])
        failed = batch[0].count(None) == len(batch[0])
        self.cost[place] = math.inf if failed else self._later[place]
