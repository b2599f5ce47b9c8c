"""The noise model of common random numbers: readings with a full covariance.

Streams that the same points hold form a run. With C_g the covariance on the holders of run g, and
n_g its streams, the precision of the least-squares readings is the sum of n_g C_g^-1, and an output
on no common stream adds 1 / C_jj. That is exact, whatever has failed.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from gmrf._types import Floats, Ints
from gmrf.data.observations import Observations
from gmrf.gp.inputs import Chart
from gmrf.gp.means import Readings, Units
from gmrf.gp.stream_covariance import Sharing, fit_sharing

FIRST_RUNG = 2  # the fewest streams that say anything of the noise
PLAINLY = 4  # times the variance at the incumbent: more than chance would give
MOST_FITTED = 64  # points: half of them those with most streams, and the rest the nearest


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


class Visits(NamedTuple):
    """What a visit's mean would be at each of some points, given its streams' outputs elsewhere.

    It is f(point) + weights (told - f(readings)), plus a noise that is independent of the past.
    """

    weights: Floats  # a row for each point
    told: Floats  # the product of each row and the holders' means on those streams
    covariance: Floats  # of the noise, less its white part


class Common:
    """The outputs of some rows, stream by stream, and less each row's mean.

    Each is divided by its point's deviation, which is that of the given `variance` unless it is
    plainly more. Any jitter in the deviations would pass for noise that points do not share.
    """

    def __init__(
        self, observations: Observations, rows: Ints, plain: Readings, units: Units, variance: float
    ) -> None:
        self._plain, self.points, self._variance = plain, plain.points, variance
        paired = [observations.paired.get(observations.points[row], ()) for row in rows.tolist()]
        table = np.full((len(rows), max(1, *map(len, paired))), np.nan)
        for row in np.flatnonzero(units.is_ordinary(observations.mean[rows])).tolist():
            table[row, : len(paired[row])] = paired[row]  # None becomes NaN
        self.deviations: Floats = np.sqrt(
            np.clip(variance, plain.spread / PLAINLY, plain.spread * PLAINLY**2)
        )
        table = units.sign * (table - observations.mean[rows, None]) / units.unit
        self._table = table / self.deviations[:, None]

    def fit(self, chart: Chart, centre: Ints, last: Sharing | None) -> Sharing:
        """Fit the sharing to each point's streams up to its first failure."""
        table = self._table + np.cumsum(0 * self._table, axis=1)
        counts = np.isfinite(table).sum(axis=1)
        apart = np.linalg.norm(chart.offsets(self.points, centre), axis=1)
        rows = np.argsort(apart, kind="stable")
        rows = rows[counts[rows] > 1]
        most = rows[np.argsort(-counts[rows], kind="stable")[: MOST_FITTED // 2]]
        rows = np.append(most, rows[~np.isin(rows, most)][: MOST_FITTED // 2])
        rows = rows[np.argsort(-counts[rows], kind="stable")]
        return fit_sharing(self.points[rows], table[rows], self._variance, chart, last)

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

    def visits(self, sharing: Sharing, points: Ints, deviations: Floats, spans: Ints) -> Visits:
        """Describe a visit to each point, of the streams from spans[0] up to spans[1]."""
        known, sizes = len(self.points), spans[1] - spans[0]
        matrix = sharing.matrix(np.concatenate([self.points, points]))
        weights, told = np.zeros((len(points), known)), np.zeros(len(points))
        covariance = np.zeros((len(points), len(points)))
        for start, end in itertools.pairwise(np.unique(spans).tolist()):
            rows = np.flatnonzero((spans[0] <= start) & (end <= spans[1]))
            if not len(rows):
                continue
            means = self._table[:, start:end].sum(axis=1) / (end - start)
            holders = np.flatnonzero(np.isfinite(means) & (end <= self._table.shape[1]))
            left, shares = matrix[known + rows], (end - start) / sizes[rows]
            own, cross = left[:, known + rows] - sharing.white * np.eye(len(rows)), left[:, holders]
            if len(holders):
                found = lapack.dposv(matrix[holders][:, holders], cross.T)[1].T
                own -= found @ cross.T
                found *= (shares * deviations[rows])[:, None] / self.deviations[holders]
                weights[rows[:, None], holders] += found
                told[rows] += found @ (self._plain.values + means * self.deviations)[holders]
            covariance[rows[:, None], rows] += own * shares * shares[:, None] / (end - start)
        return Visits(weights, told, covariance * deviations * deviations[:, None])


def _inverse(matrix: Floats) -> Floats:
    root = lapack.dtrtri(np.linalg.cholesky(matrix).T)[0]
    inverse: Floats = root @ root.T
    return inverse
