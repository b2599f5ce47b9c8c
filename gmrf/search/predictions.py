"""An output's posterior in its own units."""

from collections.abc import Iterator

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.gp.model import OutputModel

# The posterior takes its fitted prior for the truth, and the answer is the best of many under it.
# So a deviation that is reported, or that a limit is judged by, is this many times the model's.
WIDENING = 1.3
# A lucky sample lowers an estimated variance along with its mean, and the search prefers it. So a
# mean is reported this many errors to the poor side. An event's variance is not estimated.
OPTIMISM = 0.3
AT_ONCE = 2048  # points, whose covariances with the data then stay in the cache
_NODES = 3**0.5 * np.array([[-1], [0], [1]])


def predict(output: OutputModel, points: Ints) -> tuple[Floats, Floats]:
    """Return the mean at each point, and its standard error."""
    (mean, variance, _), rows = moments(output, points), rows_of(output, points)
    held = rows >= 0  # their own figures keep every digit, however far the other means lie
    mean[held], variance[held] = output.fitted[rows[held]], output.variances[rows[held]]
    mean, scale = decoded(output, rows, mean, variance)
    return mean, scale * np.sqrt(variance)


def differences(output: OutputModel, points: Ints) -> tuple[Floats, Floats]:
    """Return the same of each point's value less the first point's."""
    mean, variance, covariance = moments(output, points)
    mean, scale = decoded(output, rows_of(output, points), mean, variance)
    unit = scale.max() or 1.0  # a square of the output's own unit could overflow
    scale = scale / unit
    spread = variance * scale**2 + variance[0] * scale[0] ** 2 - 2 * covariance * scale * scale[0]
    return mean - mean[0], unit * np.sqrt(np.maximum(spread, 0)) * (points != points[0]).any(axis=1)


def blocks(size: int) -> Iterator[slice]:
    """Yield the rows of so many points, some at a time."""
    return (slice(start, min(start + AT_ONCE, size)) for start in range(0, size, AT_ONCE))


def moments(output: OutputModel, points: Ints) -> Floats:
    """Return what `OutputModel.moments` does, for any number of points."""
    found = np.empty((3, len(points)))
    for rows in blocks(len(points)):
        found[:, rows] = np.array(output.moments(np.concatenate([points[:1], points[rows]])))[:, 1:]
    return found


def decoded(
    output: OutputModel, rows: Ints, mean: Floats, variance: Floats
) -> tuple[Floats, Floats]:
    """Return means in the output's units, and what their deviations are to be multiplied by.

    Both pass through the link, by Gauss and Hermite's rule of three points. Where the fit overrules
    a point's own outputs, as at the bottom of a well, that pull counts as a further error.
    `rows` are what `rows_of` gives for the points.
    """
    seen, deviation = output.observations, np.sqrt(np.maximum(variance, 1e-300))
    nodes = _NODES + OPTIMISM * (not seen.is_binary)
    low, middle, high = output.decode(mean + WIDENING * deviation * nodes)
    values = np.clip(middle + ((low - middle) + (high - middle)) / 6, *seen.support)
    scale = np.abs(high - low) / np.ptp(_NODES) / deviation
    scale *= np.hypot(1, np.where(rows >= 0, output.pulls[rows], 0) / deviation)
    if output.exact or seen.lowest == seen.highest:
        values = np.where(rows >= 0, seen.mean[output.rows[rows]], values)
        scale = np.where(output.exact & (rows >= 0), 0.0, scale)
        if abs(seen.lowest) in (0, 1) and not output.exact:  # an event may not have happened yet
            scale = 1 / (2 + np.where(rows >= 0, seen.count[output.rows[rows]], 0)) / deviation
    return values, scale


def rows_of(output: OutputModel, points: Ints) -> Ints:
    """Return each point's place among those that the model holds, or -1."""
    places = np.full(len(output.observations) + 1, -1)
    places[output.rows] = np.arange(len(output.rows))
    known = output.observations.rows
    return places[[known.get(point, -1) for point in map(tuple, points.tolist())]]
