"""The noise model of common random numbers: means with a full covariance.

Streams that the same points hold form a run. With C_g the covariance on the holders of run g, and
n_g its streams, the precision of the least-squares means is the sum of n_g C_g^-1, and an output
on no common stream adds 1 over its variance. That is exact, whatever has failed.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from gmrf._types import Floats, Ints
from gmrf.gp.noise import DenseNoise
from gmrf.gp.sample import Sample, SampleMeans, rounded
from gmrf.gp.stream_covariance import StreamCovariance, fit_covariance

PLAINLY = 4  # times the variance at the incumbent: more than chance would give
MOST_FITTED = 64  # points: half of them those with most streams, and the rest the nearest


class VisitNoise(NamedTuple):
    """What a visit's mean would be at each of some points, given its streams' outputs elsewhere.

    It is f(point) + weights (told - f(means)), plus a noise that is independent of the past.
    """

    weights: Floats  # a row for each point
    told: Floats  # the product of each row and the holders' means on those streams
    covariance: Floats  # of the noise, less its white part
    private: Floats  # the variance of that part, in one output


class StreamTable:
    """The outputs of some rows, stream by stream, and less each row's mean.

    Each is divided by its point's deviation, which is that of the given `variance` unless it is
    plainly more. Any jitter in the deviations would pass for noise that points do not share.
    """

    def __init__(self, sample: Sample, spread: Floats, variance: float) -> None:
        self._sample, self.points = sample, sample.points
        self._spread, self._variance = spread, variance
        observations, rows, scaling = sample.observations, sample.rows, sample.scaling
        paired = [observations.paired.get(observations.points[row], ()) for row in rows.tolist()]
        table = np.full((len(rows), max(1, *map(len, paired))), np.nan)
        for row in np.flatnonzero(sample.ordinary).tolist():
            table[row, : len(paired[row])] = paired[row]  # None becomes NaN
        self.deviations = np.sqrt(np.fmin(np.fmax(variance, spread / PLAINLY), spread * PLAINLY**2))
        table = rounded(scaling.sign * (table - observations.mean[rows, None]) / scaling.unit)
        self._table = table / self.deviations[:, None]

    def fit(self, centre: Ints, last: StreamCovariance | None) -> StreamCovariance:
        """Fit the covariance to each point's streams up to its first failure."""
        transform = self._sample.transform
        table = self._table + np.cumsum(0 * self._table, axis=1)
        counts = np.isfinite(table).sum(axis=1)
        apart = np.linalg.norm(transform.offsets(self.points, centre), axis=1)
        rows = np.argsort(apart, kind="stable")
        rows = rows[counts[rows] > 1]
        most = rows[np.argsort(-counts[rows], kind="stable")[: MOST_FITTED // 2]]
        rows = np.append(most, rows[~np.isin(rows, most)][: MOST_FITTED // 2])
        rows = rows[np.argsort(-counts[rows], kind="stable")]
        return fit_covariance(self.points[rows], table[rows], self._variance, transform, last)

    def read(self, shared: StreamCovariance) -> SampleMeans:
        """Return the generalised least-squares estimates of the true values."""
        sample, matrix, held = self._sample, shared.matrix(self.points), np.isfinite(self._table)
        starts = np.flatnonzero(np.append(True, (held[:, 1:] != held[:, :-1]).any(axis=0)))
        sums = np.add.reduceat(np.where(held, self._table, 0), starts, axis=1)
        alone = self.deviations**2 / self._spread  # the precision of an output on its own stream
        precision = np.diag((sample.counts - held.sum(axis=1)) * alone)
        score = -sums.sum(axis=1) * alone  # all of a row's outputs add up to 0
        for run, streams in enumerate(np.diff(starts, append=held.shape[1]).tolist()):
            rows = np.flatnonzero(held[:, starts[run]])
            if len(rows):
                inverse = _inverse(matrix[rows][:, rows])
                precision[rows[:, None], rows] += streams * inverse
                score[rows] += inverse @ sums[rows, run]
        covariance = _inverse(precision) * self.deviations[:, None]
        values = sample.values + covariance @ score
        noise = DenseNoise(covariance * self.deviations)
        return SampleMeans(self.points, values, noise, self._spread)

    def visits(
        self, shared: StreamCovariance, points: Ints, deviations: Floats, spans: Ints
    ) -> VisitNoise:
        """Describe a visit to each point, of the streams from spans[0] up to spans[1]."""
        known, sizes = len(self.points), spans[1] - spans[0]
        matrix = shared.matrix(np.concatenate([self.points, points]))
        weights, told = np.zeros((len(points), known)), np.zeros(len(points))
        covariance = np.zeros((len(points), len(points)))
        for start, end in itertools.pairwise(np.unique(spans).tolist()):
            rows = np.flatnonzero((spans[0] <= start) & (end <= spans[1]))
            if not len(rows):
                continue
            means = self._table[:, start:end].sum(axis=1) / (end - start)
            holders = np.flatnonzero(np.isfinite(means) & (end <= self._table.shape[1]))
            left, shares = matrix[known + rows], (end - start) / sizes[rows]
            own, cross = left[:, known + rows] - shared.white * np.eye(len(rows)), left[:, holders]
            if len(holders):
                found = lapack.dposv(matrix[holders][:, holders], cross.T)[1].T
                own -= found @ cross.T
                found *= (shares * deviations[rows])[:, None] / self.deviations[holders]
                weights[rows[:, None], holders] += found
                told[rows] += found @ (self._sample.values + means * self.deviations)[holders]
            covariance[rows[:, None], rows] += own * shares * shares[:, None] / (end - start)
        covariance *= deviations * deviations[:, None]
        return VisitNoise(weights, told, covariance, shared.white * deviations**2)


def _inverse(matrix: Floats) -> Floats:
    root = lapack.dtrtri(np.linalg.cholesky(matrix).T)[0]
    inverse: Floats = root @ root.T
    return inverse
