"""The observations as the searches of unlisted lattices read them: in no units, and no order.

Those searches are local and iterative, so they would magnify a difference in the last digit. The
values are therefore rounded, far below the noise, and a change of units leaves them as they are.
"""

import math
from typing import NamedTuple

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.data.noise import NOISELESS_SHARE, assess_noise
from gmrf.data.observations import Observations

VALUE_STEPS = 256  # in one standard deviation of an output, at least
VARIANCE_STEPS = 8  # in one doubling
# A sample variance from a few outputs says little, and where outputs are skewed it is low just when
# the mean is, so weighting by it would bias every estimate downwards. A point therefore takes the
# variance of the points of similar mean, since the noise of most simulators grows with the output.
NEIGHBOURS, ALIKE = 15, 6.0  # on each side: points, and standard errors
LOUDEST = 40  # degrees of freedom that a neighbour counts for, so that one does not speak for all
# It keeps its own if the two differ by a factor of 1 + this / sqrt(degrees of freedom) ...
OUTLYING = 20.0
BORROWED = 8  # ... with this many of the neighbours' mixed in, where its own is the smaller
LEAST_SHARE = 0.05  # of the typical variance: neighbours that showed none may have been lucky


class Readings(NamedTuple):
    """Sample means, sorted by their coordinates. An output is origin + unit * value."""

    coordinates: Ints
    counts: Ints
    values: Floats
    variances: Floats  # of the values
    origin: float
    unit: float

    @classmethod
    def of(cls, observations: Observations) -> "Readings":
        """Read at least one observation."""
        rows, noise = observations.canonical_rows(), assess_noise(observations, None)
        counts, means = observations.count[rows], observations.mean[rows]
        ordinary = means <= noise.fence
        origin = float(means.min())
        heights = np.where(ordinary, means, noise.ceiling) - origin
        squares = np.where(ordinary, observations.squares[rows], 0.0)
        typical = noise.typical
        if heights.any() and counts.max() > 1 and not squares.any():
            # No noise at all. The best points set the scale, as the worst may be far larger.
            typical = NOISELESS_SHARE * float(np.quantile(heights[heights > 0], 0.25)) ** 2

        unit = float(heights.max()) or math.sqrt(typical)
        typical = float(_coarse(np.maximum(typical / unit / unit, 1e-30)))
        step = 2.0 ** float(_nearest(np.log2(math.sqrt(typical) / VALUE_STEPS)))
        values = _nearest(heights / unit / step) * step
        variances = _coarse(
            _shared(values, (counts - 1) * ordinary, squares / unit / unit, typical)
        )
        return cls(observations.coordinates[rows], counts, values, variances / counts, origin, unit)

    def take(self, rows: Ints) -> "Readings":
        """Return some of the rows."""
        arrays = self.coordinates[rows], self.counts[rows], self.values[rows], self.variances[rows]
        return Readings(*arrays, self.origin, self.unit)

    def cautious(self) -> Floats:
        """Return each value plus two standard errors, by which a lucky point ranks lower."""
        bounds: Floats = self.values + 2 * np.sqrt(self.variances)
        return bounds


def _nearest(numbers: Floats) -> Floats:
    """Round to integers, but not at the halves, where means of whole outputs often lie."""
    rounded: Floats = np.floor(numbers + 0.4871)
    return rounded


def _coarse(variances: Floats) -> Floats:
    return 2 ** (_nearest(np.log2(variances) * VARIANCE_STEPS) / VARIANCE_STEPS)


def _shared(values: Floats, freedom: Ints, squares: Floats, typical: float) -> Floats:
    """Return the variance of one output at each point."""
    order = np.argsort(values, kind="stable")
    ordered, places = values[order], np.arange(len(values))
    weights = np.minimum(freedom, LOUDEST)[order]
    own = squares / np.maximum(freedom, 1)
    sums = np.cumsum(np.append(0, weights * own[order])), np.cumsum(np.append(0, weights))
    # Neighbours are the next few, and all within the noise: where outputs are skewed, those of low
    # mean have low variances by the same luck.
    reach = ALIKE * np.sqrt(typical / (freedom[order] + 1))
    first = np.minimum(np.searchsorted(ordered, ordered - reach), places - NEIGHBOURS).clip(min=0)
    last = np.maximum(np.searchsorted(ordered, ordered + reach, "right"), places + NEIGHBOURS + 1)
    total, weight = (running[last.clip(max=len(values))] - running[first] for running in sums)
    nearby = np.empty(len(values))
    nearby[order] = np.maximum((total + typical) / (weight + 1), LEAST_SHARE * typical)
    chance = 1 + OUTLYING / np.sqrt(np.maximum(freedom, 1))
    quieter = (freedom >= BORROWED) & (own * chance < nearby)
    variances = np.where(quieter, (squares + BORROWED * nearby) / (freedom + BORROWED), nearby)
    return np.where(own > chance * nearby, own, variances)
