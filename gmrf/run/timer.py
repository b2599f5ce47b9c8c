"""The time that a call is allowed, not counting any for which the machine was asleep."""

import math
import time

POLL_SECONDS = 0.2  # the longest wait before the run looks at its clock
_ASLEEP = 1.0  # seconds between two looks, from which on they count for nothing


class Timer:
    """Counts down while it is watched.

    The system's clock may run on through a sleep, a paused virtual machine or a suspended job.
    """

    def __init__(self, seconds: float | None) -> None:
        self._left, self._seen = seconds or math.inf, time.monotonic()

    def left(self) -> float:
        """Return the seconds that remain, which are 0 once the time is up."""
        before, self._seen = self._seen, time.monotonic()
        if self._seen - before < _ASLEEP:
            self._left = max(self._left - (self._seen - before), 0.0)
        return self._left
