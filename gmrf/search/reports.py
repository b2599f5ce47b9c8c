"""The default search's posterior in the outputs' units: at the answer, at some points, or at all."""

import math
from collections.abc import Iterator

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.linalg import memory
from gmrf.model import field as parts
from gmrf.model.observations import Observations
from gmrf.model.prior import TwoScalePrior
from gmrf.model.process import Process
from gmrf.model.readings import is_noiseless
from gmrf.posterior.cei import cei
from gmrf.rules import Answer, Field
from gmrf.search.state import Fit
from gmrf.space.domain import Domain

# The posterior takes its fitted prior for the truth, and the answer is the best of many under it.
# So every deviation that is reported is this many times the model's.
WIDENING = 1.3
MOST_LISTED = 50_000_000  # points in `field`
AT_ONCE = 2048  # points


def answer(fit: Fit, process: Process, row: int, gap: float, observations: Observations) -> Answer:
    """Return the answer at one of the process's readings."""
    points = process.readings.points[[row]]
    (value,), (stderr,) = predict(fit, process, points)
    best = tuple(points[0].tolist())
    if is_noiseless(observations):  # nothing to smooth
        value = observations.mean[observations.rows[best]]
    return Answer(best, float(value), float(stderr), gap, _prior(fit, process))


def predict(fit: Fit, process: Process, points: Ints) -> tuple[Floats, Floats]:
    """Return the posterior mean and deviation at each point, the latter to first order."""
    means, deviations = np.empty((2, len(points)))
    for rows in _blocks(len(points)):
        mean, variance, _ = process.moments(points[rows])
        means[rows], scale = _unwarped(fit, mean)
        deviations[rows] = scale * np.sqrt(variance)
    return means, deviations


def field(fit: Fit, process: Process, row: int, domain: Domain) -> Field:
    """Return the posterior at every point. Its CEI is that of the warped values."""
    lattice, best = domain.lattice, process.readings.points[row]
    remedy = "ask for the points that you need with predict()"
    if lattice.size > MOST_LISTED:
        raise ValueError(
            f"this search does not list a lattice of {lattice.size:,} points: {remedy}"
        )
    memory.require(32 * lattice.size, "the posterior at every point", remedy)
    arrays = np.empty((4, lattice.size))
    for rows in _blocks(lattice.size):
        points = np.vstack([best, lattice.coordinates(np.arange(rows.start, rows.stop))])
        mean, variance, covariance = process.moments(points)
        spread = np.maximum(variance + variance[0] - 2 * covariance, 0) * (points != best).any(
            axis=1
        )
        gain = fit.unit * cei(mean[0] - mean, spread)
        mean, scale = _unwarped(fit, mean)
        columns = mean, variance * scale**2, covariance * scale * scale[0], gain
        arrays[:, rows] = np.array(columns)[:, 1:]
    return Field(tuple(best.tolist()), *arrays.reshape(4, *lattice.shape))


def _blocks(size: int) -> Iterator[slice]:
    return (slice(start, min(start + AT_ONCE, size)) for start in range(0, size, AT_ONCE))


def _unwarped(fit: Fit, mean: Floats) -> tuple[Floats, Floats]:
    """Return means in the outputs' units, and what their deviations are to be multiplied by."""
    values, slopes = fit.warp.undo(mean)
    return fit.units.origin + fit.units.unit * values, WIDENING * fit.units.unit / slopes


def _prior(fit: Fit, process: Process) -> TwoScalePrior:
    """Describe the three fields. The trend and the ridges are left out."""
    parameters, stretch = fit.field.parameters, fit.field.stretch
    lengths = math.sqrt(5) / parameters[parts.SMOOTH_RATE] / stretch
    smooth, rough, additive = (fit.unit * np.exp(fit.field.logs[:3] / 2)).tolist()
    sides = stretch * (np.ptp(process.readings.points, axis=0) + 1.0)
    return TwoScalePrior(
        fit.units.origin + fit.units.unit * fit.warp.centre,
        tuple(lengths.tolist()),
        smooth,
        rough,
        additive,
        float(parameters[parts.SMOOTH_RATE] / parameters[parts.ROUGH_RATE] / math.sqrt(5)),
        float(1 / parameters[parts.ADDITIVE_RATE] / sides.mean()),
    )
