"""From a point's running statistics to one Gaussian observation: a value and its variance."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, polygamma

from gmrf._types import Floats, Ints
from gmrf.model.observations import Observations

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
# The weights that `pooled` may give the typical variance, and the one where some outputs are tied.
SHARES = 2.0 ** np.arange(-1, 6)
TIED = 8.0


class Noise(NamedTuple):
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


def assess_noise(observations: Observations, delta: float | None) -> Noise:
    """Find the typical variance, and set penalties apart."""
    fence, ceiling = _penalty_limits(np.sort(observations.mean))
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
    return Noise(typical or (10 * delta if delta else 1.0) ** 2, fence, ceiling)


def pooled(noise: Noise, observations: Observations) -> Noise:
    """Let the points share their variance, as far as their sample variances are alike.

    If the true variances are inverse chi-squared with n0 degrees of freedom, the logarithm of a
    sample variance on n has the variance trigamma(n / 2) + trigamma(n0 / 2).
    """
    repeated = (observations.count > 1) & (observations.mean <= noise.fence)
    freedom, squares = observations.count[repeated] - 1, observations.squares[repeated]
    if np.count_nonzero(squares) < 2:
        return noise
    if not squares.all():  # outputs of a few values, whose variances say little singly
        return noise._replace(typical=math.fsum(squares / freedom) / len(squares), shared=TIED)
    logs = np.log(squares / freedom) - _log_bias(freedom)
    excess = np.var(logs, ddof=1) - polygamma(1, freedom / 2).mean()
    shared = SHARES[np.abs(polygamma(1, SHARES / 2) - excess).argmin()]
    typical = math.exp(math.fsum(logs) / len(logs) + _log_bias(shared))
    return noise._replace(typical=typical, shared=float(shared))


def _log_bias(freedom: Ints | Floats) -> Floats:
    """Return E[log(chi-squared / freedom)]."""
    bias: Floats = digamma(freedom / 2) - np.log(freedom / 2)
    return bias


def _penalty_limits(means: Floats) -> tuple[float, float]:
    """Return the fence and the ceiling, for sorted means."""
    first = max(FEWEST_ORDINARY, len(means) // 10) - 1
    heights = means[first:] - means[0]
    heights = heights[heights > 0]
    if not len(heights):
        highest = math.nextafter(math.inf, 0)
        return highest, highest
    jumps = np.flatnonzero(heights[1:] / PENALTY_FACTOR > heights[:-1])
    spread = heights[jumps[0] if len(jumps) else -1]
    return float(means[0] + PENALTY_FACTOR * spread), float(means[0] + 1.5 * spread)
