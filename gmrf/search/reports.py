"""What the default search says: its answer, and its posterior at every point."""

import math

import numpy as np

from gmrf._types import Ints
from gmrf.gp import kernel
from gmrf.gp.output import OutputFit
from gmrf.linalg import memory
from gmrf.papers.cei import cei
from gmrf.papers.prior.parameters import TwoScalePrior
from gmrf.rules import Answer, Field
from gmrf.search import predictions
from gmrf.search.goals import Goal
from gmrf.space.lattice import Lattice

MOST_LISTED = 50_000_000  # points in `field`, which takes 32 bytes for each


def answer(goal: Goal, gap: float, rivals: Ints, lattice: Lattice) -> Answer:
    """Return the incumbent."""
    row, objective = goal.leaders[0], goal.outputs[0]
    points = objective.process.data.points[[row]]
    best, values = tuple(points[0].tolist()), []
    for output in goal.outputs:
        mean, stderr = predictions.predict(output, row, points)
        values.append(output.reported(best, mean.item(), stderr.item()))
    points = np.vstack([points, rivals[(rivals != best).any(axis=1)]])
    noisy = min(goal.outputs, key=lambda output: output.exact)
    gain = noisy.fit.noise.gain(noisy.sample, points, noisy.process.nearest(points))
    prior = _prior(objective.fit, lattice)
    return Answer(best, *values[0], gap, prior, gain, goal.feasibility, tuple(values[1:]))


def field(goal: Goal, lattice: Lattice) -> Field:
    """Return the objective's posterior at every point. Its CEI is that of the warped values."""
    row, output = goal.leaders[0], goal.outputs[0]
    remedy = "ask for the points that you need with predict()"
    if lattice.size > MOST_LISTED:
        raise ValueError(
            f"this search does not list a lattice of {lattice.size:,} points: {remedy}"
        )
    memory.require(32 * lattice.size, "the posterior at every point", remedy)
    best, arrays = output.process.data.points[row], np.empty((4, lattice.size))
    for rows in predictions.blocks(lattice.size):
        points = np.vstack([best, lattice.coordinates(np.arange(rows.start, rows.stop))])
        mean, variance, covariance = output.process.moments(points)
        spread = np.maximum(variance + variance[0] - 2 * covariance, 0)
        gain = predictions.unit(output, row) * cei(mean[0] - mean, spread)
        mean, scale = predictions.unwarped(output, row, mean)
        gain *= (points != best).any(axis=1)
        columns = mean, variance * scale**2, covariance * scale * scale[0], gain
        arrays[:, rows] = np.array(columns)[:, 1:]
    return Field(tuple(best.tolist()), *arrays.reshape(4, *lattice.shape))


def _prior(fit: OutputFit, lattice: Lattice) -> TwoScalePrior:
    """Describe the objective's three stationary kernels. The trend is left out."""
    prior, warp, scaling, _ = fit
    parameters, stretch = prior.parameters, prior.inverse_lengths / prior.extent
    lengths = math.sqrt(5) / parameters[kernel.MATERN_RATE] / stretch * np.array(lattice.shape)
    smooth, rough, additive = (scaling.unit * warp.scale * np.exp(prior.vector[:3] / 2)).tolist()
    return TwoScalePrior(
        scaling.origin + scaling.unit * warp.centre,
        tuple(lengths.tolist()),
        smooth,
        rough,
        additive,
        float(parameters[kernel.MATERN_RATE] / parameters[kernel.EXPONENTIAL_RATE] / math.sqrt(5)),
        float(1 / parameters[kernel.ADDITIVE_RATE] / stretch.mean()),
    )
