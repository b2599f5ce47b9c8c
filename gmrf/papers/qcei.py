"""q-CEI, the expected improvement of a batch's best point on the incumbent, and batches by it."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from gmrf._types import Floats
from gmrf.papers import _cei
from gmrf.papers.cei import cei

# A gain in one draw is interpolated in a table, to 1e-5 of the candidate's deviation.
TABLE_START, TABLE_END, TABLE_STEP = -30.0, 9.0, 1 / 64
TIE = 1e-9  # gains this close, relatively, are ties
# Independent noise of this relative variance parts points that are perfectly correlated.
JITTER = 1e-12
PRECISION = 2e-6  # of each normal probability in the closed form


def qcei(mean: ArrayLike, covariance: ArrayLike) -> float:
    """Return E[max(y_0 - min(y_1, ..., y_q), 0)] for a normal y. The incumbent is y_0.

    This is the closed form. Its q (q + 1) normal probabilities are integrated numerically, so it
    is good to about 1e-5 of the deviations, and suits small q.
    """
    mean, covariance = _checked(mean, covariance)
    size = len(mean)
    scale = (covariance[0, 0] + covariance.diagonal() - 2 * covariance[0]).max()
    if scale <= 0:
        return float(mean[0] - mean.min())
    total = 0.0
    for k in range(1, size):  # the part in which y_k is the least, so that W <= 0
        differences = np.eye(size)[k] - np.delete(np.eye(size), k, axis=0)
        w = differences @ mean
        v = differences @ covariance @ differences.T + JITTER * scale * differences @ differences.T
        total -= w[0] * _all_negative(w, v)
        for i in range(size - 1):
            rest = np.arange(size - 1) != i
            slope = v[rest, i] / v[i, i]
            given = w[rest] - slope * w[i], v[np.ix_(rest, rest)] - np.outer(slope, v[i, rest])
            density = math.exp(-(w[i] ** 2) / (2 * v[i, i])) / math.sqrt(2 * math.pi * v[i, i])
            total += v[0, i] * density * _all_negative(*given)
    return max(float(total), 0.0)


def _checked(mean: ArrayLike, covariance: ArrayLike) -> tuple[Floats, Floats]:
    vector, matrix = np.asarray(mean, dtype=float), np.asarray(covariance, dtype=float)
    if vector.ndim != 1 or len(vector) < 2 or matrix.shape != (len(vector), len(vector)):
        raise ValueError(
            "qcei takes the q + 1 means of the incumbent and the batch, and their square "
            f"covariance, but the shapes are {vector.shape} and {matrix.shape}"
        )
    if not (np.isfinite(vector).all() and np.isfinite(matrix).all()):
        raise ValueError("the mean and the covariance must be finite")
    slack = 1e-8 * np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > slack or np.linalg.eigvalsh(matrix)[0] < -slack:
        raise ValueError("the covariance must be symmetric and positive semidefinite")
    return vector, (matrix + matrix.T) / 2


def _all_negative(mean: Floats, covariance: Floats) -> float:
    """Return the probability that no entry of a normal vector is positive."""
    deviations = np.sqrt(np.maximum(covariance.diagonal(), np.finfo(float).tiny))
    limits = np.clip(-mean / deviations, -38, 38)
    if len(mean) < 2:
        return float(ndtr(limits).prod())
    from scipy.stats import multivariate_normal  # slow to import, and most runs never need it

    values, vectors = np.linalg.eigh(np.clip(covariance / np.outer(deviations, deviations), -1, 1))
    correlation = (vectors * np.maximum(values, 1e-14)) @ vectors.T
    normal = multivariate_normal(cov=correlation, allow_singular=True, seed=0)
    normal.abseps = normal.releps = PRECISION  # older versions of SciPy take no such arguments
    return float(normal.cdf(limits))


@functools.lru_cache(maxsize=4)
def _sobol_normals(dimensions: int) -> Floats:
    from scipy.stats import qmc

    return np.ascontiguousarray(ndtri(qmc.Sobol(dimensions, seed=0).random(_cei.DRAWS)).T)


@functools.cache
def _improvement_table() -> Floats:
    places = np.arange(TABLE_START, TABLE_END, TABLE_STEP)
    return np.asarray(cei(places, 1.0))


def greedy_batch(mean: Floats, covariance: Floats, q: int) -> list[int]:
    """Return the positions of q candidates, each adding the most q-CEI to those before it.

    Position 0 is the incumbent's. Given a draw of the points chosen so far, a candidate's gain is
    an ordinary expected improvement on the best of them, and it is averaged over Sobol draws. Ties
    go to the earlier position.
    """
    delta = mean[0] - mean[1:]
    cross = covariance[0, 1:]
    residual = covariance[1:, 1:] - cross - cross[:, None] + covariance[0, 0]
    floor = max(JITTER * residual.diagonal().max(), np.finfo(float).tiny)
    q = min(q, len(delta))
    normals = _sobol_normals(q)
    loadings = np.empty((len(delta), q))  # the Cholesky factor, a column for each chosen point
    best = np.zeros(_cei.DRAWS)  # the improvement in each draw, so far
    sigma = np.sqrt(np.maximum(residual.diagonal(), floor))
    gains = np.asarray(cei(delta, sigma**2))
    chosen: list[int] = []
    while True:
        pick = int(np.argmax(gains >= gains.max() * (1 - TIE)))
        column = loadings[:, len(chosen)] = residual[:, pick] / sigma[pick]
        chosen.append(pick)
        if len(chosen) == q:
            return [position + 1 for position in chosen]
        residual -= np.outer(column, column)
        sigma = np.sqrt(np.maximum(residual.diagonal(), floor))
        drawn = normals[: len(chosen)]
        np.maximum(best, delta[pick] + loadings[pick, : len(chosen)] @ drawn, out=best)
        table = _improvement_table(), TABLE_START, TABLE_STEP
        gains = _cei.mean_improvements(*table, delta, sigma, loadings, drawn, best)
        gains[chosen] = -1.0
