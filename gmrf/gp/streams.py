"""The noise model of common random numbers: means with a full covariance.

Streams that the same points hold form a run. With C_g the covariance on the holders of run g, and
n_g its streams, the precision of the least-squares means is the sum of n_g C_g^-1, and an output
on no common stream adds 1 / C_jj. That is exact, whatever has failed.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from gmrf._types import Floats, Ints
from gmrf.data.observations import Observations
from gmrf.gp.inputs import InputTransform
from gmrf.gp.means import SampleMeans, Scaling
from gmrf.gp.noise import DenseNoise
from gmrf.gp.stream_covariance import StreamCovariance, fit_sharing

PLAINLY = 4  # times the variance at the incumbent: more than chance would give
MOST_FITTED = 64  # points: half of them those with most streams, and the rest the nearest


class VisitNoise(NamedTuple):
    """What a visit's mean would be at each of some points, given its streams' outputs elsewhere.

    It is f(point) + weights (told - f(means)), plus a noise that is independent of the past.
    """

    weights: Floats  # a row for each point
    told: Floats  # the product of each row and the holders' means on those streams
    covariance: Floats  # of the noise, less its white part


class StreamTable:
    """The outputs of some rows, stream by stream, and less each row's mean.

    Each is divided by its point's deviation, which is that of the given `variance` unless it is
    plainly more. Any jitter in the deviations would pass for noise that points do not share.
    """

    def __init__(
        self,
        observations: Observations,
        rows: Ints,
        plain: SampleMeans,
        units: Scaling,
        variance: float,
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

    def fit(
        self, transform: InputTransform, centre: Ints, last: StreamCovariance | None
    ) -> StreamCovariance:
        """Fit the sharing to each point's streams up to its first failure."""
        table = self._table + np.cumsum(0 * self._table, axis=1)
        counts = np.isfinite(table).sum(axis=1)
        apart = np.linalg.norm(transform.offsets(self.points, centre), axis=1)
        rows = np.argsort(apart, kind="stable")
        rows = rows[counts[rows] > 1]
        most = rows[np.argsort(-counts[rows], kind="stable")[: MOST_FITTED // 2]]
        rows = np.append(most, rows[~np.isin(rows, most)][: MOST_FITTED // 2])
        rows = rows[np.argsort(-counts[rows], kind="stable")]
        return fit_sharing(self.points[rows], table[rows], self._variance, transform, last)

    def read(self, sharing: StreamCovariance) -> SampleMeans:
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
        return SampleMeans(
            self.points, plain.counts, values, DenseNoise(covariance * self.deviations), spread
        )

    def visits(
        self, sharing: StreamCovariance, points: Ints, deviations: Floats, spans: Ints
    ) -> VisitNoise:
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
        return VisitNoise(weights, told, covariance * deviations * deviations[:, None])


def _inverse(matrix: Floats) -> Floats:
    root = lapack.dtrtri(np.linalg.cholesky(matrix).T)[0]
    inverse: Floats = root @ root.T
    return inverse
