"""The default search's prior: a smooth field, a rough one, one along each axis, and a trend.

csrc/stationary.h gives the covariance. The first two fields are what second-order and first-order
lattice fields tend to away from the faces, so nothing here depends on the size of the lattice.
"""

import math

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.model.chart import Chart

# Each parameter has a normal prior: a row is its mean and deviation. These are logarithms, with
# variances relative to the readings' and rates to their extent.
BELIEFS = np.array(
    [
        (-1.5, 3.0),  # the smooth field's variance
        (-7.0, 3.0),  # the rough field's
        (-1.0, 3.0),  # the additive fields'
        (-1.5, 3.0),  # the linear trend's
        (-1.5, 3.0),  # the full quadratic's
        (-1.5, 3.0),  # that of the squares alone
        (0.3, 1.2),  # the smooth field's rate of decay
        (3.0, 0.7),  # the rough field's
        (0.0, 1.0),  # the additive fields'
        (2.0, 3.0),  # the softness of the warp
    ]
)
SMOOTH, ROUGH, ADDITIVE, LINEAR, QUADRATIC, SQUARES = range(6)
SMOOTH_RATE, ROUGH_RATE, ADDITIVE_RATE, SOFTNESS = range(6, 10)
RELEVANCE = (0.0, 0.7)  # of each axis: it multiplies all distances along it
SPREAD = (-1.0, 3.0)  # of each cheap model's coefficient
# The trend is centred on the incumbent. A slope there goes with any curvature, or else a fit would
# conclude that this point is the bottom of the bowl, and the search would never leave it.
SLOPE_PER_CURVATURE = 0.1
# A ridge is a weighted sum of the coordinates, such as a total capacity, and is one more axis. It
# costs a parameter for each column, so the first and the second are fitted up to so many columns.
RIDGES_UP_TO = (32, 8)
RIDGE_LENGTH = 1.5  # the prior's typical norm of its weights


class Field:
    """The prior that a vector of parameters stands for, where distances count in `extent`s.

    The vector holds `BELIEFS`, each axis's relevance, the ridges and the cheap models' spreads.
    The mean is a bowl whose deviation over the box is `bowl`.
    """

    def __init__(self, logs: Floats, extent: float, chart: Chart, bowl: float) -> None:
        axes, columns = chart.axes, len(chart.owners)
        first = len(BELIEFS) + axes
        last = first + _ridges(chart) * columns
        self.logs, self.extent, self.chart, self.bowl = logs, extent, chart, bowl
        self.ridges = logs[first:last].reshape(-1, columns)  # a view, and not of logarithms
        self.spreads = np.exp(logs[last:])
        self.relevance = np.exp(logs[len(BELIEFS) : first])
        stretch = np.diag(self.relevance[chart.owners])
        self._projection = np.concatenate([stretch, self.ridges]).T / extent
        # Scaled so that a belief means the same in any dimension.
        unscaled = np.exp(logs[:SOFTNESS])
        self.parameters = unscaled * (1, 1, 1 / axes, 1, 1, axes, 1, 1, math.sqrt(axes))
        self.slopes = unscaled[LINEAR : SQUARES + 1] * (1, SLOPE_PER_CURVATURE, SLOPE_PER_CURVATURE)
        self.parameters[LINEAR] = self.slopes.sum()

    def places(self, points: Ints, centre: Ints) -> Floats:
        """Return the kernel's coordinates for these points."""
        places: Floats = self.chart.offsets(points, centre) @ self._projection
        return places

    def mean(self, points: Ints) -> Floats:
        """Return the prior mean."""
        chart = self.chart
        offsets = (points + 0.5) * chart.steps - 0.5 * chart.ordered
        squares = np.einsum("ij,ij->i", offsets, offsets) - chart.ordered.sum() / 12
        bowl: Floats = self.bowl * math.sqrt(180 / chart.axes) * squares
        return bowl


def beliefs(chart: Chart, cheap: int) -> Floats:
    """Return the means and the deviations of all parameters."""
    ridges = [(0.0, RIDGE_LENGTH / chart.axes**0.5)] * (_ridges(chart) * len(chart.owners))
    return np.array([*BELIEFS, *[RELEVANCE] * chart.axes, *ridges, *[SPREAD] * cheap]).T


def _ridges(chart: Chart) -> int:
    return min(sum(len(chart.owners) <= most for most in RIDGES_UP_TO), chart.axes - 1)
