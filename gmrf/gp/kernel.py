"""The default search's prior: a smooth field, a rough one, one along each axis, and a trend.

csrc/stationary.h gives the covariance. The first two fields are what second-order and first-order
lattice fields tend to away from the faces, so nothing here depends on the size of the lattice.
"""

import math
from typing import Any

import numpy as np
from scipy.special import exprel

from gmrf._types import Floats, Ints
from gmrf.gp.inputs import DEGREE, InputTransform

# Each parameter has a normal prior: a row is its mean and deviation. These are logarithms, with
# variances relative to the means' and rates to their extent.
HYPERPRIORS = np.array(
    [
        (-0.5, 2.0),  # the smooth field's variance
        (-4.3, 2.0),  # the rough field's
        (-1.0, 3.0),  # the additive fields'
        (-1.5, 3.0),  # the linear trend's
        (-1.5, 3.0),  # the full quadratic's
        (-1.5, 3.0),  # that of the squares alone
        (0.9, 1.0),  # the smooth field's rate of decay
        (2.2, 0.7),  # the rough field's
        (0.0, 1.0),  # the additive fields'
        (0.0, 2.5),  # the softness of the link, relative to its usual one
    ]
)
MATERN, EXPONENTIAL, ADDITIVE, LINEAR, QUADRATIC, SQUARES = range(6)
MATERN_RATE, EXPONENTIAL_RATE, ADDITIVE_RATE, SOFTNESS = range(6, 10)
INVERSE_LENGTH = (0.0, 1.0)  # of each axis: it multiplies all distances along it
# The log of an axis's scale at its high end over that at its low end. Having too little of
# something usually costs more steeply than having too much.
INPUT_WARPING = (-1.0, 1.5)
ALIKE = (-2.2, 1.0)  # the deviation of each shape that all axes share, as like stocks or shifts do
CHEAP = (-1.0, 3.0)  # of each cheap model's coefficient
VAGUE = 10.0  # the prior variance of the constant mean, where the values have a variance of 1
# The trend is centred on the incumbent. A slope there goes with any curvature, or else a fit would
# conclude that this point is the bottom of the bowl, and the search would never leave it.
SLOPE_PER_CURVATURE = 0.1
# A ridge is a weighted sum of the ordered coordinates, such as a total capacity, and is one more
# axis. It costs a parameter for each, so the first (with the warping) and the second are fitted up
# to so many of them.
RIDGES_UP_TO = (32, 8)
RIDGE_LENGTH = 1.5  # the prior's typical norm of its weights


class Hyperparameters:
    """The prior that a vector of parameters stands for, where distances count in `extent`s.

    The vector holds `HYPERPRIORS`, inverse length scales, input warping, ridges, and the
    regressors' deviations. The mean is a bowl whose deviation over the box is `bowl`.
    """

    def __init__(
        self, vector: Floats, extent: float, transform: InputTransform, bowl: float
    ) -> None:
        self.vector, self.extent, self.transform, self.bowl = vector, extent, transform, bowl
        self.lines, ridges = _lines(transform)
        axes, lines = transform.axes, len(self.lines)
        first = len(HYPERPRIORS) + axes
        last = first + (1 + ridges) * lines
        shapes = vector[first:last].reshape(1 + ridges, lines)  # a view, and not of logarithms
        self.warping, self.ridges = shapes[0], shapes[1:]
        self.deviations = np.append(math.sqrt(VAGUE), np.exp(vector[last:]))
        self.inverse_lengths = np.exp(vector[len(HYPERPRIORS) : first])
        self._stretch = self.inverse_lengths[transform.owners] / extent
        # Scaled so that a hyperprior means the same in any dimension.
        unscaled = np.exp(vector[:SOFTNESS])
        self.parameters = unscaled * (1, 1 / axes, 1 / axes, 1, 1, axes, 1, 1, math.sqrt(axes))
        self.slopes = unscaled[LINEAR : SQUARES + 1] * (1, SLOPE_PER_CURVATURE, SLOPE_PER_CURVATURE)
        self.parameters[LINEAR] = self.slopes.sum()

    def moved_to(self, vector: Floats) -> "Hyperparameters":
        """Return the prior that another vector stands for."""
        return Hyperparameters(vector, self.extent, self.transform, self.bowl)

    def features(self, points: Ints, centre: Ints) -> Floats:
        """Return the kernel's coordinates for these points."""
        offsets = self.transform.offsets(points, centre)
        lines = offsets[:, self.lines]
        features = np.concatenate([offsets * self._stretch, lines @ self.ridges.T / self.extent], 1)
        features[:, self.lines] *= exprel(lines * self.warping)
        return features

    def moves(self, offsets: Floats, features: Floats) -> tuple[Ints, Floats]:
        """Return the column that each length, warping and ridge moves, and a row of its rates."""
        columns, lines, count = offsets.shape[1], offsets[:, self.lines], len(self.ridges)
        bent = lines * self._stretch[self.lines] * exprel(lines * (self.warping + 1e-6))
        rates = [features[:, :columns], (bent - features[:, self.lines]) * 1e6]
        ridges = columns + np.arange(count).repeat(len(self.lines))
        moved = np.concatenate([np.arange(columns), self.lines, ridges])
        return moved, np.hstack([*rates, *[lines / self.extent] * count]).T


def hyperpriors(transform: InputTransform, cheap: int) -> Floats:
    """Return the means and the deviations of all parameters."""
    lines, ridges = _lines(transform)
    weights = [(0.0, RIDGE_LENGTH / transform.axes**0.5)] * (ridges * len(lines))
    axes = [INVERSE_LENGTH] * transform.axes + [INPUT_WARPING] * len(lines)
    return np.array([*HYPERPRIORS, *axes, *weights, *[ALIKE] * DEGREE, *[CHEAP] * cheap]).T


def extent(transform: InputTransform, points: Ints, centre: Ints) -> float:
    """Return the root mean square distance of these points from the centre."""
    offsets = transform.offsets(points, centre)
    return math.sqrt(np.vdot(offsets, offsets) / len(offsets)) or 1.0


def _lines(transform: InputTransform) -> tuple[Ints, int]:
    """Return the columns that are bent and summed, and the number of ridges."""
    lines = transform.firsts[transform.ordered]
    ridges = sum(len(lines) <= most for most in RIDGES_UP_TO)
    return (lines, min(ridges, max(len(lines) - 1, 0))) if ridges else (lines[:0], 0)


def plausible(stored: Any, hyperpriors: Floats) -> Floats:
    """Return a stored vector of hyperparameters, or raise ValueError if no fit could give it."""
    vector, (means, deviations) = np.array(stored, dtype=float), hyperpriors
    if vector.shape != means.shape or not (np.abs(vector - means) < 20 * deviations).all():
        raise ValueError("out of range")
    return vector
