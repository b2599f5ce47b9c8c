"""The noise model of common random numbers: readings with a full covariance.

Streams that the same points hold form a run. With C_g the covariance on the holders of run g, and
n_g its streams, the precision of the least-squares readings is the sum of n_g C_g^-1, and an output
on no common stream adds 1 / C_jj. That is exact, whatever has failed.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from gmrf._types import Floats, Ints
from gmrf.model.chart import Chart
from gmrf.model.observations import Observations
from gmrf.model.readings import Readings, Units, pooled, read
from gmrf.model.sharing import Sharing, fit_sharing

FIRST_RUNG = 4  # with fewer streams, a search finds the optimum of those streams and is sure of it
MOST_FITTED = 64  # points: half of them those with most streams, and the rest at random


def rung(count: int, replications: tuple[int, int] | None) -> int:
    """Return the streams that take a point up the ladder: 4, 8, 12, 16, 24, 32, 48, ..."""
    if replications is not None:
        first, later = replications
        return first - count if count < first else later - (count - first) % later
    step = FIRST_RUNG << max((count // FIRST_RUNG).bit_length() - 2, 0)
    return step - count % step


class Visits(NamedTuple):
    """What a rung's mean would be at each of some points, given the rung's outputs elsewhere.

    It is f(point) + weights (told - f(readings)), plus a noise that is independent of the past.
    """

    weights: Floats  # a row for each point
    told: Floats  # the product of each row and the holders' means on that rung
    covariance: Floats  # of the noise, less its white part


class Common:
    """The outputs of some rows, stream by stream, and less each row's mean."""

    def __init__(self, observations: Observations, rows: Ints, chart: Chart, units: Units) -> None:
        self._chart, self._plain = chart, read(observations, rows, chart, units, rounding=False)
        self.points = self._plain.points
        paired = [observations.paired.get(observations.points[row], ()) for row in rows.tolist()]
        table = np.full((len(rows), max(FIRST_RUNG, *map(len, paired))), np.nan)
        for row in np.flatnonzero(units.is_ordinary(observations.mean[rows])).tolist():
            table[row, : len(paired[row])] = paired[row]  # None becomes NaN
        table = units.sign * (table - observations.mean[rows, None]) / units.unit
        # From the same streams everywhere, so that noise which is all offset keeps one deviation.
        first = table[:, :FIRST_RUNG]
        counts = np.maximum(np.isfinite(first).sum(axis=1), 1)
        squares = np.nansum((first - np.nansum(first, 1, keepdims=True) / counts[:, None]) ** 2, 1)
        spread = np.full(len(rows), np.median(self._plain.spread))
        if squares.any():
            spread = pooled(chart.offsets(self.points, self.points[0]), counts - 1, squares, units)
        self.deviations: Floats = np.sqrt(spread)
        self._table = table / self.deviations[:, None]

    def fit(self, last: Sharing | None, rng: np.random.Generator) -> Sharing:
        """Fit the sharing to each point's streams up to its first failure."""
        table = self._table + np.cumsum(0 * self._table, axis=1)
        counts = np.isfinite(table).sum(axis=1)
        rows = rng.permutation(np.flatnonzero(counts > 1))
        most = rows[np.argsort(-counts[rows], kind="stable")[: MOST_FITTED // 2]]
        rows = np.append(most, rows[~np.isin(rows, most)][: MOST_FITTED // 2])
        rows = rows[np.argsort(-counts[rows], kind="stable")]
        return fit_sharing(self.points[rows], table[rows], self._chart, last)

    def read(self, sharing: Sharing) -> Readings:
        """Return the generalised least-squares estimates of the true values."""
        plain, matrix, held = self._plain, sharing.matrix(self.points), np.isfinite(self._table)
        starts = np.flatnonzero(np.append(True, (held[:, 1:] != held[:, :-1]).any(axis=0)))
        sums = np.add.reduceat(np.where(held, self._table, 0), starts, axis=1)
        precision = np.diag((plain.counts - held.sum(axis=1)) / matrix.diagonal())
        score = -sums.sum(axis=1) / matrix.diagonal()  # all of a row's outputs add up to 0
        for run, streams in enumerate(np.diff(starts, append=held.shape[1]).tolist()):
            rows = np.flatnonzero(held[:, starts[run]])
            if len(rows):
                inverse = _inverse(matrix[rows][:, rows])
                precision[rows[:, None], rows] += streams * inverse
                score[rows] += inverse @ sums[rows, run]
        covariance = _inverse(precision) * self.deviations[:, None]
        values = plain.values + covariance @ score
        spread = self.deviations**2 * matrix.diagonal()
        return Readings(self.points, plain.counts, values, covariance * self.deviations, spread)

    def visits(
        self, sharing: Sharing, points: Ints, deviations: Floats, counts: Ints, sizes: Ints
    ) -> Visits:
        """Describe visits of these sizes, to points that hold so many streams."""
        known = len(self.points)
        matrix = sharing.matrix(np.concatenate([self.points, points]))
        weights, told = np.zeros((len(points), known)), np.zeros(len(points))
        covariance = np.zeros((len(points), len(points)))
        for count in np.unique(counts).tolist():
            rows = np.flatnonzero(counts == count)
            size = int(sizes[rows[0]])
            block, left = self._table[:, count : count + size], matrix[known + rows]
            means = block.sum(axis=1) / size if block.shape[1] == size else np.full(known, np.nan)
            holders = np.flatnonzero(np.isfinite(means))
            own, cross = left[:, known + rows] - sharing.white * np.eye(len(rows)), left[:, holders]
            if len(holders):
                found = lapack.dposv(matrix[holders][:, holders], cross.T)[1].T
                own -= found @ cross.T
                scaled = found * deviations[rows, None] / self.deviations[holders]
                weights[rows[:, None], holders] = scaled
                told[rows] = scaled @ (self._plain.values + means * self.deviations)[holders]
            covariance[rows[:, None], rows] = own / size
        return Visits(weights, told, covariance * deviations * deviations[:, None])


def _inverse(matrix: Floats) -> Floats:
    root = lapack.dtrtri(np.linalg.cholesky(matrix).T)[0]
    inverse: Floats = root @ root.T
    return inverse
