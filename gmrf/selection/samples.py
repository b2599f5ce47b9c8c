"""One output's replications at several settings, each of which has a row.

Every figure of a selection or a confirmation comes from `Samples.estimates`: a row's own mean, or
the mean of its differences from a leader's row, replication by replication.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.data.observations import Observations
from gmrf.selection import _passes
from gmrf.space.lattice import Point

UNSEEN = 2  # steps of an output that repeats itself, which a test allows for though none came


class Estimates(NamedTuple):
    """Means of independent replications. With too few, a figure is NaN."""

    replications: Floats
    mean: Floats
    stderr: Floats  # the error that is reported: `cautious`, or 0 for an output that never varies
    cautious: Floats  # the error that tests use, which allows for an event not yet seen
    deviation: Floats  # of one replication, as the sample has it


class Samples:
    """Row r has its `count[r]` attempts in `values`, from `start[r]` on. A failure is NaN."""

    def __init__(self, values: Floats, start: Ints, count: Ints) -> None:
        self.count, self._rows = count, (values, start, count)
        repeats, step, binary = _passes.steps(*self._rows)
        self.varies = step > 0  # within any row
        # The replications of a count or an event may all be equal so far, and yet be random. This
        # is the size of a step that may be still to come, and is 0 if no output repeats another.
        self.grain = 1.0 if binary else step * math.sqrt(repeats)
        self._step = step

    def extremes(self) -> tuple[float, float]:
        """Return the lowest output and the highest."""
        values = self._rows[0]
        return np.fmin.reduce(values, initial=math.inf), np.fmax.reduce(values, initial=-math.inf)

    def estimates(self, leader: int | None = None) -> Estimates:
        """Return the mean of each row, or of its differences from a leader."""
        count, mean, deviation = _passes.moments(*self._rows, leader)
        divisor = np.maximum(count, 1)
        stderr = cautious = deviation / np.sqrt(divisor)
        if self.grain:  # a row that has never moved is allowed whole steps
            grain = np.where(deviation == 0, max(self.grain, self._step), self.grain)
            cautious = np.hypot(stderr, math.sqrt(UNSEEN) * grain / divisor)
        return Estimates(count, mean, cautious if self.varies else stderr, cautious, deviation)


class Reader:
    """Follows an output's observations at these points: those that are `paired`, or the others."""

    def __init__(self, observations: Observations, points: Sequence[Point], paired: bool) -> None:
        self._journal, self._paired, self._read = observations.journal, paired, 0
        self._rows = {point: row for row, point in enumerate(points)}
        self._values: list[Floats] = [np.empty(0)] * len(points)
        self._count = np.zeros(len(points), dtype=np.int64)
        self.failing = np.zeros(len(points), dtype=np.int64)  # attempts since a row's last number

    def samples(self) -> Samples:
        """Return all that has arrived, but for summaries, which have no single replications."""
        arrived: dict[int, list[float | None]] = {}
        for _, point, outputs, paired in self._journal[self._read :]:
            if paired == self._paired and isinstance(outputs, list | tuple) and point in self._rows:
                arrived.setdefault(self._rows[point], []).extend(outputs)
        self._read = len(self._journal)
        for row, new in arrived.items():
            values = self._values[row] = np.append(self._values[row], np.array(new, dtype=float))
            self._count[row], self.failing[row] = len(values), 0
            if new and new[-1] is None:
                self.failing[row] = np.append(np.isnan(values[::-1]), False).argmin()
        count = self._count.copy()
        return Samples(np.concatenate(self._values), np.cumsum(count) - count, count)
