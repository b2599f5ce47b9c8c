"""Running statistics of the outputs at each simulated point."""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.data.summary import Summary
from gmrf.space.lattice import Point

ATTEMPTS = 2  # a point that gave no number in this many visits is given up
DISTINCT = 4  # values at which repeats must agree: 0/1 outputs and counts tie by luck


class Entry(NamedTuple):
    """Outputs that arrived together. None is a replication that failed."""

    iteration: int
    point: Point
    outputs: Sequence[float | None] | Summary
    paired: bool  # whether they were on the point's next common streams


class Observations:
    """Count, mean and centred sum of squares, in a row for each point that has given a number.

    Rows are in order of arrival, which may differ between runs of one search, so no decision may
    depend on it: `canonical_rows` is an order that does not.
    """

    def __init__(self, ndim: int) -> None:
        self.points: list[Point] = []
        self.rows: dict[Point, int] = {}
        self.failures: dict[Point, int] = {}  # visits to a point that gave no number at all
        self.log: list[int] = []  # the row of each change, for caches to catch up from
        self.total = 0  # outputs in all
        self.iteration = 0  # to which new outputs belong
        self.journal: list[Entry] = []
        self.paired: dict[Point, list[float | None]] = {}  # the outputs on common streams 0, 1, ...
        self.lowest, self.highest = math.inf, -math.inf  # of single outputs, and summaries' means
        self._values: set[float] = set()  # the first few distinct outputs
        self._coordinates = np.zeros((64, ndim), dtype=np.int64)
        self._count = np.zeros(64, dtype=np.int64)
        self._mean = np.zeros(64)
        self._squares = np.zeros(64)
        self._norms = np.zeros(64)
        self._visited = np.zeros(64, dtype=np.int64)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def coordinates(self) -> Ints:
        """The points, a row each."""
        return self._coordinates[: len(self.points)]

    @property
    def count(self) -> Ints:
        """The number of outputs at each point."""
        return self._count[: len(self.points)]

    @property
    def mean(self) -> Floats:
        """The sample mean at each point."""
        return self._mean[: len(self.points)]

    @property
    def squares(self) -> Floats:
        """The sum of squared deviations from the sample mean at each point."""
        return self._squares[: len(self.points)]

    @property
    def norms(self) -> Floats:
        """The square roots of `squares`, which neither overflow nor underflow in any unit."""
        return self._norms[: len(self.points)]

    @property
    def is_exact(self) -> bool:
        """Whether repeats have always agreed, at too many distinct values for that to be luck."""
        return not self.norms.any() and len(np.unique(self.mean[self.count > 1])) >= DISTINCT

    @property
    def is_binary(self) -> bool:
        """Whether there are just two values among the outputs, and they have come often enough."""
        return len(self._values) == 2 and self.total > DISTINCT

    @property
    def support(self) -> tuple[float, float]:
        """The range that the output seems bound to: on one side of 0, and within 1 if a share."""
        low = next((end for end in (0.0, -1.0) if end <= self.lowest), -math.inf)
        high = next((end for end in (0.0, 1.0) if self.highest <= end), math.inf)
        return (low, high) if 0 in (low, high) else (-math.inf, math.inf)

    @property
    def visited(self) -> Ints:
        """The iteration of each point's latest output."""
        return self._visited[: len(self.points)]

    def statistics(self, row: int) -> tuple[int, float, float]:
        """Return one row's count, mean and squares."""
        return self._count.item(row), self._mean.item(row), self._squares.item(row)

    def streams(self, points: Ints) -> Ints:
        """Return how many common streams each point has had."""
        return np.array([len(self.paired.get(tuple(point), ())) for point in points.tolist()])

    def canonical_rows(self) -> Ints:
        """Return the rows sorted by their coordinates."""
        return np.lexsort(self.coordinates.T[::-1])

    def before(self, iteration: int) -> "Observations":
        """Return the observations as they stood when this iteration began."""
        if not self.journal or self.journal[-1].iteration < iteration:
            return self
        earlier = Observations(self._coordinates.shape[1])
        for earlier.iteration, point, attempts, paired in self.journal:
            if earlier.iteration < iteration:
                earlier.add(point, attempts, paired)
        return earlier

    def mirrored(self) -> "Observations":
        """Return the statistics that the negated outputs would have, for reading only."""
        mirror = copy.copy(self)
        mirror._mean = -self._mean
        return mirror

    def add(
        self, point: Point, attempts: Sequence[float | None] | Summary, paired: bool = False
    ) -> None:
        """Take a point's next outputs by Welford's rule: singly, so batching changes no digit."""
        self.journal.append(Entry(self.iteration, point, attempts, paired))
        if paired:
            self.paired.setdefault(point, []).extend(attempts)
        summary = attempts if isinstance(attempts, Summary) else None
        outputs = [] if summary else [output for output in attempts if output is not None]
        if not (outputs or summary):
            return
        row = self.rows.get(point)
        if row is None:
            row = self._new_row(point)
        count, mean, squares = self.statistics(row)
        norm, extremes = self._norms.item(row), [summary.mean] if summary else outputs
        self.lowest, self.highest = min(self.lowest, *extremes), max(self.highest, *extremes)
        if len(self._values) <= 2:  # a summary may stand for any outputs
            self._values.update([math.inf, -math.inf, summary.mean] if summary else outputs)
        if summary:
            count, mean, squares = summary.pooled_with(count, mean, squares)
            norm = math.sqrt(squares)
        for output in outputs:
            count += 1
            step = output - mean
            mean += step / count
            squares += step * (output - mean)
            norm = math.hypot(norm, step * math.sqrt(1 - 1 / count))
        if not math.isfinite(squares):
            squares = np.finfo(float).max.item()  # a huge penalty among ordinary outputs
        self._count[row], self._mean[row], self._squares[row] = count, mean, squares
        self._norms[row], self._visited[row] = norm, self.iteration
        self.total += len(summary or outputs)
        self.log.append(row)

    def fail(self, point: Point) -> None:
        """Note a visit to the point in which every replication failed."""
        self.failures[point] = self.failures.get(point, 0) + 1

    def _new_row(self, point: Point) -> int:
        row = len(self.points)
        if row == len(self._count):
            for name in ("_coordinates", "_count", "_mean", "_squares", "_norms", "_visited"):
                full = getattr(self, name)
                setattr(self, name, np.concatenate([full, np.zeros_like(full)]))
        self._coordinates[row] = point
        self.rows[point] = row
        self.points.append(point)
        return row
