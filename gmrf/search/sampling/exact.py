"""Sampling where there is no noise, or may be none. Each is laid over another sampling."""

import math
from collections.abc import Sequence

import numpy as np

from gmrf._types import Ints
from gmrf.data.observations import DISTINCT, Observations
from gmrf.gp.model import OutputModel
from gmrf.search.sampling import Sampling, Schedule, Sizes


class _Over:
    def __init__(self, base: Sampling) -> None:
        self.first_visit, self._base = base.first_visit, base
        self.sizes, self.once, self.inflation = base.sizes, base.once, base.inflation


class ExactSampling(_Over):
    """Repeats agree, so no point is visited again but an incumbent, once."""

    def schedule(
        self, outputs: Sequence[OutputModel], members: Ints, counts: Ints, sizes: Sizes
    ) -> Schedule:
        return _Once(self.once(outputs, members, counts), counts)

    def exhausted(self, observations: Observations) -> Ints:
        return observations.coordinates


class ProbingSampling(_Over):
    """Every repeat has agreed so far. A few of the poorest points say whether there is noise."""

    def schedule(
        self, outputs: Sequence[OutputModel], members: Ints, counts: Ints, sizes: Sizes
    ) -> Schedule:
        return _Probes(self._base.schedule(outputs, members, counts, sizes), counts)

    def exhausted(self, observations: Observations) -> Ints:
        return self._base.exhausted(observations)


class _Amended:
    def __init__(self, base: Schedule) -> None:
        self._base, self.request, self.unfinished = base, base.request, base.unfinished
        self.posteriors, self.cost, self.paired = base.posteriors, base.cost, base.paired

    def due(self, best: int, counts: Ints) -> list[int]:
        return self._base.due(best, counts)

    def record(self, place: int, batch: Sequence[Sequence[float | None]]) -> None:
        self._base.record(place, batch)


class _Once(_Amended):
    def __init__(self, base: Schedule, counts: Ints) -> None:
        super().__init__(base)
        self.cost[counts > 0] = math.inf

    def record(self, place: int, batch: Sequence[Sequence[float | None]]) -> None:
        super().record(place, batch)
        self.cost[place] = math.inf


class _Probes(_Amended):
    def __init__(self, base: Schedule, counts: Ints) -> None:
        super().__init__(base)
        order = np.argsort(-self.posteriors[0].moments()[0], kind="stable")
        self._probes: list[int] = order[counts[order] == 1][:DISTINCT].tolist()

    def due(self, best: int, counts: Ints) -> list[int]:
        return super().due(best, counts) + [place for place in self._probes if counts[place] == 1]
