"""The progress bar."""

import math
import threading
import time

from tqdm import tqdm

from gmrf.search.study import Study

_REDRAW_SECONDS = 0.1


class _Bar(tqdm):  # type: ignore[misc, type-arg, unused-ignore]
    """A tqdm that starts no thread, and leaves multiprocessing's start method unset."""

    monitor_interval = 0
    _lock = threading.RLock()


class Progress:
    """Shows the replications so far, the incumbent and the gap on standard error."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._bar = _Bar(
            total=study.plan.stops.max_replications, initial=study.ledger.spent, unit=" reps"
        )
        self._drawn = -math.inf

    def update(self) -> None:
        """Redraw the bar, unless that was done a moment ago."""
        if time.monotonic() - self._drawn >= _REDRAW_SECONDS:
            self._draw()

    def close(self) -> None:
        """Leave the bar in its final state."""
        self._draw()
        self._bar.close()

    def _draw(self) -> None:
        study, answer = self._study, self._study.glance()
        parts = []
        if answer is not None:
            if not math.isnan(answer.gap):
                delta = study.plan.stops.delta
                parts.append(f"gap {answer.gap:.3g}" + (f" (stop at {delta:g})" if delta else ""))
            value = study.ledger.sign * answer.value
            parts.append(f"best {value:.6g} at {study.space.describe(answer.best)}")
        self._bar.n = study.ledger.spent
        self._bar.set_postfix_str(", ".join(parts))
        self._drawn = time.monotonic()
