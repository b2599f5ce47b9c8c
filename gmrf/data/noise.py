"""From a point's running statistics to one Gaussian observation: a value and its variance."""

import math
from typing import NamedTuple

import numpy as np

from gmrf._types import Floats
from gmrf.data.observations import Observations

# A sample variance under this share of the typical one is taken for luck (0/1 outputs, ties) ...
SUSPECT_SHARE = 0.01
# ... and the typical one is mixed in, with the weight of this many replications.
BORROWED = 3
# The typical variance as a share of the sample means' variance, where no point has shown any:
NOISELESS_SHARE = 1e-6  # points were repeated, with the same output
UNREPEATED_SHARE = 0.1  # no point was repeated, so the noise may be anything
# A mean this many times further from the best than all the ordinary ones is a penalty. As it is,
# it would take every digit from the others, so it counts as merely worse than they are.
PENALTY_FACTOR = 1e6
FEWEST_ORDINARY = 4
ROUNDING = 1e-13  # relative, in a running mean


class NoiseEstimate(NamedTuple):
    """What a fit freezes, so that new outputs change only their own point's observation."""

    typical: float  # variance of one output
    fence: float  # a sample mean above this is a penalty ...
    ceiling: float  # ... and is replaced by this
    shared: float = 0.0  # the typical variance's weight in every point's own, in replications

    def observation(self, count: int, mean: float, squares: float) -> tuple[float, float]:
        """Return a point's value and the variance of that value."""
        if mean > self.fence:
            return self.ceiling, self.typical / count
        return mean, self.variance(count, squares) / count

    def variance(self, count: int, squares: float) -> float:
        """Return the variance of one output at a point."""
        if squares > SUSPECT_SHARE * self.typical * (count - 1) > 0:
            borrowed = self.shared
        else:
            borrowed = max(self.shared, BORROWED)
        return (squares + borrowed * self.typical) / (count - 1 + borrowed)

    def table(self, observations: Observations) -> tuple[Floats, Floats]:
        """Return every row's value and variance."""
        rows = range(len(observations))
        pairs = np.array([self.observation(*observations.statistics(row)) for row in rows])
        return pairs[:, 0], pairs[:, 1]


def is_constant(observations: Observations) -> bool:
    """Say whether every output so far was the same, which leaves no scale to go by."""
    return not (observations.squares.any() or np.ptp(observations.mean))


def assess_noise(observations: Observations, delta: float | None) -> NoiseEstimate:
    """Find the typical variance, and set penalties apart."""
    fence, ceiling = penalty_limits(observations)
    ordinary = observations.mean <= fence
    count, squares = observations.count[ordinary], observations.squares[ordinary]
    varied = squares > 0
    if varied.any():
        typical = float(np.median(squares[varied] / (count[varied] - 1)))
    else:
        means = np.sort(observations.mean[ordinary])
        share = NOISELESS_SHARE if count.max() > 1 else UNREPEATED_SHARE
        typical = share * float(np.var(means - means[0]))
    # For a constant output the only scale is the user's: noise that delta would be well inside.
    return NoiseEstimate(typical or (10 * delta if delta else 1.0) ** 2, fence, ceiling)


def penalty_limits(observations: Observations) -> tuple[float, float]:
    """Return the fence and the ceiling."""
    order = np.argsort(observations.mean, kind="stable")
    means, first = observations.mean[order], max(FEWEST_ORDINARY, len(order) // 10) - 1
    best = order[: first + 1]
    noise = math.sqrt(np.median(observations.squares[best] / observations.count[best]))
    # Means that tie differ by rounding. That is not the spread of the ordinary ones, and nor is
    # anything less than their noise.
    heights = means[first:] - means[0]
    heights = heights[heights > ROUNDING * (abs(means[0]) + noise)]
    if not len(heights):
        highest = math.nextafter(math.inf, 0)
        return highest, highest
    jumps = np.flatnonzero(heights[1:] / PENALTY_FACTOR > np.maximum(heights[:-1], noise))
    spread = heights[jumps[0] if len(jumps) else -1]
    return float(means[0] + PENALTY_FACTOR * spread), float(means[0] + 1.5 * spread)
