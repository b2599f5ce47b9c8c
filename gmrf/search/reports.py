"""What the default search says: its answer, and its posterior at every point."""

import math

import numpy as np

from gmrf._types import Ints
from gmrf.gp import kernel
from gmrf.gp.model import OutputModel
from gmrf.gp.process_model import ProcessModel
from gmrf.linalg import memory
from gmrf.papers.cei import cei
from gmrf.papers.prior.parameters import TwoScalePrior
from gmrf.rules import Answer, Field
from gmrf.search import predictions
from gmrf.search.formulas.composed import ComposedModel
from gmrf.search.gap import Gap
from gmrf.search.goals import Goal, incumbent
from gmrf.space.lattice import Lattice

MOST_LISTED = 50_000_000  # points in `field`, which takes 32 bytes for each


def answer(goal: Goal, gap: Gap, rivals: Ints, lattice: Lattice) -> Answer:
    """Return the incumbent."""
    points = incumbent(goal)[None]
    best = tuple(points[0].tolist())
    found = [predictions.predict(output, points) for output in goal.outputs]
    (value, stderr), *limited = [(mean.item(), stderr.item()) for mean, stderr in found]
    rivals = rivals[(rivals != best).any(axis=1)]
    points, gain = np.vstack([points, rivals]), math.nan
    learnt = [each for each in map(_whole, goal.outputs) if isinstance(each, ProcessModel)]
    seen = goal.outputs[0].observations
    mostly_common = 2 * sum(map(len, seen.paired.values())) > seen.total
    if learnt and mostly_common:
        noisy = min(learnt, key=lambda output: output.exact)
        gain = noisy.noise.gain(noisy.mode.spread[noisy.prior.nearest(points)], points)
    prior, others = _prior(_whole(goal.outputs[0]), lattice), tuple(map(tuple, rivals.tolist()))
    figures = gap.expected, prior, gain, goal.feasibility, tuple(limited), gap.bound
    return Answer(best, value, stderr, *figures, others)


def field(goal: Goal, lattice: Lattice) -> Field:
    """Return the objective's posterior at every point."""
    output = goal.outputs[0]
    remedy = "ask for the points that you need with predict()"
    if lattice.size > MOST_LISTED:
        raise ValueError(
            f"this search does not list a lattice of {lattice.size:,} points: {remedy}"
        )
    memory.require(32 * lattice.size, "the posterior at every point", remedy)
    best, arrays = incumbent(goal), np.empty((4, lattice.size))
    for rows in predictions.blocks(lattice.size):
        points = np.vstack([best, lattice.coordinates(np.arange(rows.start, rows.stop))])
        mean, variance, covariance = output.moments(points)
        spread = np.maximum(variance + variance[0] - 2 * covariance, 0)
        gain = output.decode(mean[:1]) - output.decode(
            mean[0] - np.asarray(cei(mean[0] - mean, spread))
        )
        gain *= (points != best).any(axis=1)
        held = predictions.rows_of(output, points)
        mean, scale = predictions.decoded(output, held, mean, variance)
        columns = mean, variance * scale**2, covariance * scale * scale[0], gain
        arrays[:, rows] = np.array(columns)[:, 1:]
    return Field(tuple(best.tolist()), *arrays.reshape(4, *lattice.shape))


def _whole(output: OutputModel) -> OutputModel:
    return output.whole if isinstance(output, ComposedModel) else output


def _prior(output: OutputModel, lattice: Lattice) -> TwoScalePrior:
    """Describe the objective's three stationary kernels. The trend is left out."""
    best = output.fitted.min()
    middle, low, high = output.decode(np.array([0.0, best, best + 1e-3])).tolist()
    if not isinstance(output, ProcessModel):
        return TwoScalePrior(middle, tuple(map(float, lattice.shape)), 0.0, 0.0, 0.0, 1.0, 1.0)
    prior = output.prior.hyperparameters
    parameters, stretch = prior.parameters, prior.inverse_lengths / prior.extent
    lengths = math.sqrt(5) / parameters[kernel.MATERN_RATE] / stretch * np.array(lattice.shape)
    smooth, rough, additive = ((high - low) * 1e3 * np.exp(prior.vector[:3] / 2)).tolist()
    return TwoScalePrior(
        middle,
        tuple(lengths.tolist()),
        smooth,
        rough,
        additive,
        float(parameters[kernel.MATERN_RATE] / parameters[kernel.EXPONENTIAL_RATE] / math.sqrt(5)),
        float(1 / parameters[kernel.ADDITIVE_RATE] / stretch.mean()),
    )
