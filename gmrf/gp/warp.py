"""A logarithmic compression of poor values, so that a cliff or a steep wall sets no scale.

Up to the knee, which lies above the best values, it is linear. So the answer, its standard error
and the gap need only be multiplied to be in the user's units.
"""

from typing import NamedTuple

import numpy as np

from gmrf._types import Floats


class Warp(NamedTuple):
    """Above the knee y becomes knee + softness log(1 + (y - knee) / softness). All is scaled."""

    knee: float
    softness: float
    centre: float = 0.0
    scale: float = 1.0

    def apply(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the warped values, and the warp's slope at each."""
        excess = np.maximum(values - self.knee, 0) / self.softness
        warped = np.minimum(values, self.knee) + self.softness * np.log1p(excess)
        return (warped - self.centre) / self.scale, 1 / self.scale / (1 + excess)

    def undo(self, warped: Floats) -> tuple[Floats, Floats]:
        """Return the values that were warped, and the warp's slope at each."""
        warped = self.centre + self.scale * warped
        excess = np.minimum(np.maximum(warped - self.knee, 0) / self.softness, 100)
        values = np.minimum(warped, self.knee) + self.softness * np.expm1(excess)
        return values, np.exp(-excess) / self.scale
