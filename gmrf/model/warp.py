"""A logarithmic compression of poor outputs, so that a cliff or a steep wall sets no scale.

Up to the knee, which lies just above the best sample means, outputs stay as they are. So the
answer, its standard error and the gap are all in the user's units.
"""

from typing import NamedTuple

import numpy as np

from gmrf._types import Floats


class Warp(NamedTuple):
    """y becomes knee + softness log(1 + (y - knee) / softness) above the knee."""

    knee: float
    softness: float

    def apply(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the warped values, and the warp's slope at each."""
        excess = (np.maximum(values, self.knee) - self.knee) / self.softness
        return np.minimum(values, self.knee) + self.softness * np.log1p(excess), 1 / (1 + excess)

    def undo(self, warped: Floats) -> tuple[Floats, Floats]:
        """Return the values that were warped, and the warp's slope at each."""
        excess = np.minimum((np.maximum(warped, self.knee) - self.knee) / self.softness, 100)
        return np.minimum(warped, self.knee) + self.softness * np.expm1(excess), np.exp(-excess)
