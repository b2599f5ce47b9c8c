"""The default search's posterior in the outputs' units: at the answer, at some points or at all."""

import math
from collections.abc import Iterator

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.data.noise import is_constant
from gmrf.gp import kernel as parts
from gmrf.linalg import memory
from gmrf.papers.cei import cei
from gmrf.papers.prior.parameters import TwoScalePrior
from gmrf.rules import Answer, Field, Outlook
from gmrf.search.model import Model, Output
from gmrf.space.lattice import Lattice

MOST_LISTED = 50_000_000  # points in `field`, which takes 32 bytes for each
AT_ONCE = 2048  # points, whose covariances with the readings then stay in the cache


def answer(model: Model, gap: float, rivals: Ints, lattice: Lattice) -> Answer:
    """Return the incumbent."""
    row = model.leaders[0]
    best, values = tuple(model.points[row].tolist()), []
    for output in model.outputs:
        (value,), (stderr,) = predict(model, output, model.points[[row]])
        if output.noiseless or is_constant(output.observations):  # nothing to smooth
            value = output.observations.mean[output.observations.rows[best]]
            stderr *= not output.noiseless
        values.append((float(value), float(stderr)))
    gain, chance = _gain(model, np.vstack([best, rivals])), math.exp(model.log_chances[row])
    return Answer(best, *values[0], gap, _prior(model, lattice), gain, chance, tuple(values[1:]))


def predict(model: Model, output: Output, points: Ints) -> tuple[Floats, Floats]:
    """Return the posterior mean and deviation at each point, the latter to first order."""
    mean, variance, _ = _moments(output, points)
    mean, scale = _unwarped(model, output, mean)
    return mean, scale * np.sqrt(variance)


def differences(model: Model, points: Ints) -> tuple[Floats, Floats]:
    """Return the same of each point's value less the first point's."""
    output = model.objective
    mean, variance, covariance = _moments(output, points)
    mean, scale = _unwarped(model, output, mean)
    spread = variance * scale**2 + variance[0] * scale[0] ** 2 - 2 * covariance * scale * scale[0]
    return mean - mean[0], np.sqrt(np.maximum(spread, 0)) * (points != points[0]).any(axis=1)


def outlook(model: Model, points: Ints) -> Outlook:
    """Return the posterior of the limited outputs at each point."""
    arrays = np.empty((3, len(model.limited), len(points)))
    rows = model.objective.process.nearest(points)
    simulated = (model.points[rows] == points).all(axis=1)
    for at, output in enumerate(model.limited):
        mean, variance, _ = _moments(output, points)
        chances = np.where(simulated, output.log_chances[rows], output.log_chance(mean, variance))
        mean, scale = _unwarped(model, output, mean)
        arrays[:, at] = mean, scale * np.sqrt(variance), np.exp(chances)
    return Outlook(*arrays)


def field(model: Model, lattice: Lattice) -> Field:
    """Return the objective's posterior at every point. Its CEI is that of the warped values."""
    best, output = model.points[model.leaders[0]], model.objective
    remedy = "ask for the points that you need with predict()"
    if lattice.size > MOST_LISTED:
        raise ValueError(
            f"this search does not list a lattice of {lattice.size:,} points: {remedy}"
        )
    memory.require(32 * lattice.size, "the posterior at every point", remedy)
    arrays = np.empty((4, lattice.size))
    for rows in _blocks(lattice.size):
        points = np.vstack([best, lattice.coordinates(np.arange(rows.start, rows.stop))])
        mean, variance, covariance = output.process.moments(points)
        spread = np.maximum(variance + variance[0] - 2 * covariance, 0)
        gain = model.unit * cei(mean[0] - mean, spread) * (points != best).any(axis=1)
        mean, scale = _unwarped(model, output, mean)
        columns = mean, variance * scale**2, covariance * scale * scale[0], gain
        arrays[:, rows] = np.array(columns)[:, 1:]
    return Field(tuple(best.tolist()), *arrays.reshape(4, *lattice.shape))


def _blocks(size: int) -> Iterator[slice]:
    return (slice(start, min(start + AT_ONCE, size)) for start in range(0, size, AT_ONCE))


def _moments(output: Output, points: Ints) -> Floats:
    """Return what `Process.moments` does, for any number of points."""
    moments = np.empty((3, len(points)))
    for rows in _blocks(len(points)):
        some = output.process.moments(np.concatenate([points[:1], points[rows]]))
        moments[:, rows] = np.array(some)[:, 1:]
    return moments


def _unwarped(model: Model, output: Output, mean: Floats) -> tuple[Floats, Floats]:
    """Return means in the output's units, and what their deviations are to be multiplied by."""
    (values, slopes), units = output.fit.warp.undo(mean), output.fit.units
    return units.sign * (units.origin + units.unit * values), model.widening(
        output
    ) * units.unit / slopes


def _gain(model: Model, points: Ints) -> float:
    """Return by what factor common numbers lower the noise of the first point less the others."""
    output = next((each for each in model.outputs if not each.noiseless), model.objective)
    if output.fit.sharing is None or output.common is None:
        return math.nan
    points = points[np.append(True, (points[1:] != points[0]).any(axis=1))]
    deviations = output.common.deviations[output.process.nearest(points)]
    matrix = output.fit.sharing.matrix(points) * deviations * deviations[:, None]
    apart = (matrix.diagonal()[1:] + matrix[0, 0]).sum()
    return float(apart / (apart - 2 * matrix[0, 1:].sum())) if apart else 1.0


def _prior(model: Model, lattice: Lattice) -> TwoScalePrior:
    """Describe the objective's three fields. The trend and the ridges are left out."""
    prior, warp, units, _ = model.objective.fit
    parameters, stretch = prior.parameters, prior.relevance / prior.extent
    lengths = math.sqrt(5) / parameters[parts.SMOOTH_RATE] / stretch * np.array(lattice.shape)
    smooth, rough, additive = (units.unit * warp.scale * np.exp(prior.logs[:3] / 2)).tolist()
    return TwoScalePrior(
        units.origin + units.unit * warp.centre,
        tuple(lengths.tolist()),
        smooth,
        rough,
        additive,
        float(parameters[parts.SMOOTH_RATE] / parameters[parts.ROUGH_RATE] / math.sqrt(5)),
        float(1 / parameters[parts.ADDITIVE_RATE] / stretch.mean()),
    )
