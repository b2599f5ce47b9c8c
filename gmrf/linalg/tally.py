"""A running sum with no rounding, so that adding 1e16 and taking it away leaves what was there."""

import math
from typing import NamedTuple


class Tally(NamedTuple):
    """The sum is exactly `value` plus the terms of `rest`."""

    value: float = 0.0
    rest: tuple[float, ...] = ()
    peak: float = 0.0  # the largest size that `value` had before, which rounding errors scale with

    def plus(self, delta: float) -> "Tally":
        terms = [self.value, *self.rest, delta]
        parts = []
        while part := math.fsum(terms):
            parts.append(part)
            terms.append(-part)
        return Tally(parts[0] if parts else 0.0, tuple(parts[1:]), max(self.peak, abs(self.value)))

    def settled(self) -> "Tally":
        """Return the same sum, for numbers that were just computed afresh."""
        return self._replace(peak=0.0)
