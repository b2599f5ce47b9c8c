"""Common random numbers: replication i has the same stream at every point."""

import math
from collections.abc import Sequence

import numpy as np

from gmrf._types import Ints
from gmrf.data.observations import Observations
from gmrf.gp.model import OutputModel
from gmrf.search.sampling import OWN_SHARE, Schedule, Sizes
from gmrf.search.search_set import SetPosterior

FIRST_RUNG = 2  # the fewest streams that say anything of the noise
# All points have the same few streams, whose optimum is not the true one. So visits are larger.
BOOST = 2


def rung(count: int, replications: tuple[int, int] | None) -> int:
    """Return the streams that take a point up the ladder: 2, 4, 8, 12, 16, 24, 32, 48, ..."""
    if replications is not None:
        first, later = replications
        return first - count if count < first else later - (count - first) % later
    step = FIRST_RUNG if count < 4 else 1 << max(count.bit_length() - 2, 2)
    return step - count % step


def ladder(height: int, replications: tuple[int, int] | None) -> Ints:
    """Return the streams held on each rung, from none up to this many or more."""
    counts = [0]
    while counts[-1] < height:
        counts.append(counts[-1] + rung(counts[-1], replications))
    return np.array(counts)


class CommonSampling:
    """Counts stay on a ladder. The incumbent has a share of all, and so opens new rungs."""

    def __init__(self, replications: tuple[int, int] | None) -> None:
        self._replications = replications
        self.first_visit = replications[0] if replications else 1

    def sizes(self, total: int, axes: int) -> Sizes:
        usual = Sizes.after(total, axes)
        return usual._replace(least=BOOST * usual.least, own=max(usual.own, OWN_SHARE * total))

    def schedule(
        self, outputs: Sequence[OutputModel], members: Ints, counts: Ints, sizes: Sizes
    ) -> Schedule:
        held = outputs[0].observations.streams(members)
        wanted = held + sizes.least
        wanted[0] = max(wanted[0], sizes.own)
        rungs = ladder(wanted.max(), self._replications)
        spans = np.array([held, rungs[np.searchsorted(rungs, wanted)]])
        return _Climbs(outputs, members, spans, sizes, self._replications)

    def once(self, outputs: Sequence[OutputModel], members: Ints, counts: Ints) -> Schedule:
        spans = outputs[0].observations.streams(members) + np.arange(2)[:, None]
        return _Climbs(outputs, members, spans, Sizes(1, 1, 2), self._replications)

    def exhausted(self, observations: Observations) -> Ints:
        return observations.coordinates[:0]

    def inflation(self, counts: Ints) -> float:
        # A few streams have an optimum of their own, and show only roughly how far off that is.
        return 1 + FIRST_RUNG / float(counts.mean())


class _Climbs:
    """Each member has one visit, from spans[0] streams to spans[1], asked for rung by rung."""

    paired = True

    def __init__(
        self,
        outputs: Sequence[OutputModel],
        members: Ints,
        spans: Ints,
        sizes: Sizes,
        replications: tuple[int, int] | None,
    ) -> None:
        self._spans, self._held, self._own = spans, spans[0].copy(), sizes.own
        self._replications, self.cost = replications, (spans[1] - spans[0]).astype(float)
        self.posteriors: Sequence[SetPosterior] = [
            SetPosterior(output.prospect(members, spans)) for output in outputs
        ]
        for each in self.posteriors:
            each.resize(slice(None), spans[1] - spans[0])
        self._batches: dict[int, list[list[float | None]]] = {}
        if sizes.exploring:  # which is worth no high rung
            self.cost[1:][self.cost[1:] > 2 * self.cost.min()] = math.inf

    def request(self, place: int) -> int:
        return rung(self._held.item(place), self._replications)

    def unfinished(self) -> list[int]:
        places: list[int] = np.flatnonzero(self._held > self._spans[0]).tolist()
        return places

    def due(self, best: int, counts: Ints) -> list[int]:
        return [best] * bool(counts[best] < self._own)

    def record(self, place: int, batch: Sequence[Sequence[float | None]]) -> None:
        self._held[place] += len(batch[0])
        so_far = self._batches.setdefault(place, [[] for _ in batch])
        for each, outputs, new in zip(self.posteriors, so_far, batch, strict=True):
            outputs += new
            if self._held[place] == self._spans[1, place] and None not in outputs:
                each.observe(place, outputs)  # only a whole visit can be read
        if self._held[place] >= self._spans[1, place] or batch[0].count(None) == len(batch[0]):
            self.cost[place] = math.inf
