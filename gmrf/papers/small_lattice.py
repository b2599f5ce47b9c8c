"""One GMIA step on a small lattice: a layer of regions, the points of a region, or a slice."""

import functools
import math
from typing import NamedTuple

import numpy as np

from gmrf._types import Bools, Floats, Ints
from gmrf.papers.cei import largest_cei
from gmrf.papers.engines.covariance import Covariance
from gmrf.papers.engines.spectral import SpectralEngine
from gmrf.papers.prior.estimation import LOG_RATE_BOUNDS, LOG_VARIANCE_BOUNDS, FirstOrderLikelihood
from gmrf.papers.prior.likelihood import StandardisedMeans, minimise
from gmrf.papers.prior.parameters import Prior, covariance_spectrum
from gmrf.papers.qcei import greedy_batch
from gmrf.space.lattice import Lattice

Theta = tuple[float, ...]

FEWEST_FITTED, MOST_FITTED = 12, 60  # cells, for a likelihood
FIT_EVALUATIONS = 15
LENGTH = 0.4  # of a field that is not fitted, as a share of each side
LEAST_NOISE = 1e-8  # of the field's variance, which keeps the engine's factor well conditioned


class ObservedCells(NamedTuple):
    """Observations of some of a small lattice's cells."""

    indices: Ints
    values: Floats
    variances: Floats


def default_theta(lattice: Lattice) -> Theta:
    """Return the theta of a field whose correlations reach across much of the lattice."""
    rates = _default_rates(lattice)
    return tuple((rates / (1 + 2 * rates.sum())).tolist())


def fitted_theta(lattice: Lattice, cells: ObservedCells) -> Theta:
    """Return the likeliest theta near the default, or the default where there are few cells."""
    if len(cells.indices) < FEWEST_FITTED:
        return default_theta(lattice)
    some = np.argsort(cells.values, kind="stable")[:MOST_FITTED]
    coordinates = lattice.coordinates(cells.indices[some])
    sample = StandardisedMeans.of(coordinates, cells.values[some], cells.variances[some])
    likelihood = FirstOrderLikelihood(lattice, sample, "free")
    start = np.append(-1.0, np.log(_default_rates(lattice)))
    bounds = [LOG_VARIANCE_BOUNDS, *[(LOG_RATE_BOUNDS[0], x + 2) for x in start[1:]]]
    return likelihood.prior(minimise(likelihood, [start], bounds, 0.1, FIT_EVALUATIONS))[0].theta


def _default_rates(lattice: Lattice) -> Floats:
    return (LENGTH * np.array(lattice.shape, dtype=float)) ** 2


@functools.lru_cache(maxsize=256)
def unit_field(shape: tuple[int, ...], theta: Theta) -> Covariance:
    """Return the covariance of a free first-order field that varies by 1 about its own average."""
    spectrum = covariance_spectrum(Prior(0.0, 1.0, theta, "free"), Lattice(shape))
    return Covariance(spectrum * spectrum.size / (spectrum.ravel()[1:].sum() or 1.0), "free")


def step(
    field: Covariance,
    cells: ObservedCells,
    allowed: Bools,
    cheap: Floats,
    count: int,
    screening: int,
    salt: int,
) -> list[int]:
    """Return up to `count` allowed cells, other than the best, by CEI or q-CEI.

    The field takes its mean and its variance from the cells' values. `cheap` has a column of
    predictions for each cheap model, NaN where there is none.
    """
    scale = math.sqrt(cells.values.var() + cells.variances.mean())
    values = (cells.values - cells.values.mean()) / scale
    trend = _trend(cheap, cells.indices, values)
    precisions = 1 / np.maximum(cells.variances / scale**2, LEAST_NOISE)
    shifts = precisions * (values - trend[cells.indices])
    engine = SpectralEngine(field)
    for index, precision, shift in zip(cells.indices.tolist(), precisions, shifts, strict=True):
        engine.observe(index, precision, shift)
    best = cells.indices.item(values.argmin())
    moments = engine.moments(best)
    moments = moments._replace(mean=moments.mean + trend)
    screened, _ = largest_cei(moments, best, screening if count > 1 else 1, salt, allowed=allowed)
    if len(screened) <= count:
        return screened
    batch = np.array([best, *screened])
    return batch[greedy_batch(moments.mean[batch], engine.block(batch), count)].tolist()


def _trend(cheap: Floats, indices: Ints, values: Floats) -> Floats:
    """Return the ridge regression of standardised values on the cheap models, at every cell.

    Each model counts as one more cell in which it was right, so it leads until data overrule it.
    """
    known = np.asarray(np.isfinite(cheap).all(axis=1))
    if not cheap.size or not known.any():
        return np.zeros(len(cheap))
    columns = np.where(known[:, None], cheap - cheap[known].mean(axis=0), 0.0)
    spread = columns[known].std(axis=0)
    columns /= np.where(spread > 0, spread, np.inf)
    columns -= columns[indices].mean(axis=0)
    seen, models = columns[indices], cheap.shape[1]
    coefficients = np.linalg.solve(seen.T @ seen + np.eye(models), seen.T @ values + 1 / models)
    trend: Floats = columns @ coefficients
    return trend
