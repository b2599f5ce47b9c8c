"""The default search's prior: a smooth field, a rough one, one along each axis, and a trend.

csrc/stationary.h gives the covariance. The first two fields are what second-order and first-order
lattice fields tend to away from the faces, so nothing here depends on the size of the lattice.
"""

import math

import numpy as np
from scipy.special import exprel

from gmrf._types import Floats, Ints
from gmrf.gp.inputs import DEGREE, Chart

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
# The log of an axis's scale at its high end over that at its low end. Having too little of
# something usually costs more steeply than having too much.
BEND = (-1.0, 1.5)
ALIKE = (-2.2, 1.0)  # the spread of each shape that all axes share, as like stocks or shifts do
SPREAD = (-1.0, 3.0)  # of each cheap model's coefficient
VAGUE = 10.0  # the prior variance of the constant mean, where the values have a variance of 1
# The trend is centred on the incumbent. A slope there goes with any curvature, or else a fit would
# conclude that this point is the bottom of the bowl, and the search would never leave it.
SLOPE_PER_CURVATURE = 0.1
# A ridge is a weighted sum of the ordered coordinates, such as a total capacity, and is one more
# axis. It costs a parameter for each, so the first (with the bends) and the second are fitted up
# to so many of them.
RIDGES_UP_TO = (32, 8)
RIDGE_LENGTH = 1.5  # the prior's typical norm of its weights


class Field:
    """The prior that a vector of parameters stands for, where distances count in `extent`s.

    The vector holds `BELIEFS`, each axis's relevance, the bends, the ridges, and the spreads of the
    regressors. The mean is a bowl whose deviation over the box is `bowl`.
    """

    def __init__(self, logs: Floats, extent: float, chart: Chart, bowl: float) -> None:
        self.logs, self.extent, self.chart, self.bowl = logs, extent, chart, bowl
        self.lines, ridges = _lines(chart)
        axes, lines = chart.axes, len(self.lines)
        first = len(BELIEFS) + axes
        last = first + (1 + ridges) * lines
        shapes = logs[first:last].reshape(1 + ridges, lines)  # a view, and not of logarithms
        self.bends, self.ridges = shapes[0], shapes[1:]
        self.spreads = np.append(math.sqrt(VAGUE), np.exp(logs[last:]))
        self.relevance = np.exp(logs[len(BELIEFS) : first])
        self._stretch = self.relevance[chart.owners] / extent
        # Scaled so that a belief means the same in any dimension.
        unscaled = np.exp(logs[:SOFTNESS])
        self.parameters = unscaled * (1, 1, 1 / axes, 1, 1, axes, 1, 1, math.sqrt(axes))
        self.slopes = unscaled[LINEAR : SQUARES + 1] * (1, SLOPE_PER_CURVATURE, SLOPE_PER_CURVATURE)
        self.parameters[LINEAR] = self.slopes.sum()

    def places(self, points: Ints, centre: Ints) -> Floats:
        """Return the kernel's coordinates for these points."""
        offsets = self.chart.offsets(points, centre)
        lines = offsets[:, self.lines]
        places = np.concatenate([offsets * self._stretch, lines @ self.ridges.T / self.extent], 1)
        places[:, self.lines] *= exprel(lines * self.bends)
        return places

    def moves(self, offsets: Floats, places: Floats) -> tuple[Ints, Floats]:
        """Return the column that each relevance, bend and weight moves, and a row of its rates."""
        columns, lines, count = offsets.shape[1], offsets[:, self.lines], len(self.ridges)
        bent = lines * self._stretch[self.lines] * exprel(lines * (self.bends + 1e-6))
        rates = [places[:, :columns], (bent - places[:, self.lines]) * 1e6]
        ridges = columns + np.arange(count).repeat(len(self.lines))
        moved = np.concatenate([np.arange(columns), self.lines, ridges])
        return moved, np.hstack([*rates, *[lines / self.extent] * count]).T


def beliefs(chart: Chart, cheap: int) -> Floats:
    """Return the means and the deviations of all parameters."""
    lines, ridges = _lines(chart)
    weights = [(0.0, RIDGE_LENGTH / chart.axes**0.5)] * (ridges * len(lines))
    axes = [RELEVANCE] * chart.axes + [BEND] * len(lines)
    return np.array([*BELIEFS, *axes, *weights, *[ALIKE] * DEGREE, *[SPREAD] * cheap]).T


def _lines(chart: Chart) -> tuple[Ints, int]:
    """Return the columns that are bent and summed, and the number of ridges."""
    lines = chart.firsts[chart.ordered]
    ridges = sum(len(lines) <= most for most in RIDGES_UP_TO)
    return (lines, min(ridges, max(len(lines) - 1, 0))) if ridges else (lines[:0], 0)
