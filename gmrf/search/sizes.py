"""How many replications a visit takes."""

import math

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.gp.streams import ladder
from gmrf.rules import Options

# A visit takes one of so many parts of the replications so far, and so the points grow only with
# their logarithm. Many axes need more points.
MOST_PARTS, FEWEST_PARTS, PARTS_PER_AXIS = 150, 50, 3
BALANCE = 0.3  # between those, a visit adds this share to its point's posterior precision
# On the way to a stop, many small doubts test the most: each just large enough to show a well.
CONFIRMING_NOISE, CONFIRMING_SIZES, CONFIRMING_PARTS = 0.04, (2, 8), 3000
OWN_SHARE = 0.03  # of the replications, that the answer must have had itself before a stop
# With common numbers all points have the same few streams, whose optimum is not the true one. So
# visits and the incumbent's share are larger. Under limits the share is larger again: a level,
# unlike a difference, is known only as well as the number of streams allows.
COMMON_BOOST, LIMITED_BOOST = 2, 6


class Sizes:
    """The sizes after `total` replications. `spread` is the warped variance at the incumbent."""

    def __init__(
        self,
        options: Options,
        total: int,
        axes: int,
        spread: float,
        doubting: bool,
        confirming: bool,
    ) -> None:
        self._replications = options.replications
        boost = COMMON_BOOST if options.crn else 1
        share = OWN_SHARE * (LIMITED_BOOST if options.limits and options.crn else boost)
        # The first point on a new rung tells nothing of differences, so it has to be sent there.
        self.own = max(2, share * total * (confirming or options.crn))
        self.least = boost * (1 + total // (MOST_PARTS + PARTS_PER_AXIS * axes))
        self._most = 1 + total // (FEWEST_PARTS + PARTS_PER_AXIS * axes)
        if doubting and options.delta:
            fewest, most = CONFIRMING_SIZES
            wanted = math.ceil(min(spread / CONFIRMING_NOISE, most))
            size = max(wanted, fewest, total // CONFIRMING_PARTS)
            self.least = self._most = size if confirming else min(size, self.least)

    def independent(self, counts: Ints, ratios: Floats) -> Floats:
        """Return the visits' sizes, given an output's variance over each point's posterior one."""
        if self._replications is not None:
            first, later = self._replications
            return np.where(counts, float(later), float(first))
        return np.minimum(np.maximum(np.floor(BALANCE * ratios), self.least), self._most)

    def common(self, held: Ints) -> Ints:
        """Return the streams that points will hold after a visit. The first is the incumbent."""
        wanted = held + self.least
        wanted[0] = max(wanted[0], self.own)
        counts = ladder(wanted.max(), self._replications)
        return counts[np.searchsorted(counts, wanted)]
