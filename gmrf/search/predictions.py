"""An output's posterior in its own units. `best` is the incumbent's row."""

import math
from collections.abc import Iterator

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.gp.output import OutputModel

# The posterior takes its fitted prior for the truth, and the answer is the best of many under it.
# So a deviation that is reported, or that a limit is judged by, is this many times the model's.
WIDENING = 1.5
AT_ONCE = 2048  # points, whose covariances with the data then stay in the cache


def predict(output: OutputModel, best: int, points: Ints) -> tuple[Floats, Floats]:
    """Return the posterior mean and deviation at each point, the latter to first order."""
    mean, variance, _ = moments(output, points)
    mean, scale = unwarped(output, best, mean)
    return mean, scale * np.sqrt(variance)


def differences(output: OutputModel, best: int, points: Ints) -> tuple[Floats, Floats]:
    """Return the same of each point's value less the first point's."""
    mean, variance, covariance = moments(output, points)
    mean, scale = unwarped(output, best, mean)
    spread = variance * scale**2 + variance[0] * scale[0] ** 2 - 2 * covariance * scale * scale[0]
    return mean - mean[0], np.sqrt(np.maximum(spread, 0)) * (points != points[0]).any(axis=1)


def unit(output: OutputModel, best: int) -> float:
    """Return the size in the output of a warped difference of 1 at the incumbent."""
    return output.fit.scaling.unit / float(output.fit.warp.undo(output.process.fitted[best])[1])


def blocks(size: int) -> Iterator[slice]:
    """Yield the rows of so many points, some at a time."""
    return (slice(start, min(start + AT_ONCE, size)) for start in range(0, size, AT_ONCE))


def moments(output: OutputModel, points: Ints) -> Floats:
    """Return what `GaussianProcess.moments` does, for any number of points."""
    found = np.empty((3, len(points)))
    for rows in blocks(len(points)):
        some = output.process.moments(np.concatenate([points[:1], points[rows]]))
        found[:, rows] = np.array(some)[:, 1:]
    return found


def unwarped(output: OutputModel, best: int, mean: Floats) -> tuple[Floats, Floats]:
    """Return means in the output's units, and what their deviations are to be multiplied by."""
    (values, slopes), scaling = output.fit.warp.undo(mean), output.fit.scaling
    widening = WIDENING * math.sqrt(max(1, output.process.standardised_residuals[best] ** 2 / 2))
    return scaling.sign * (scaling.origin + scaling.unit * values), widening * scaling.unit / slopes
