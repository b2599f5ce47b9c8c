"""The progress bar."""

import math
import threading
from time import perf_counter
from typing import Self

from tqdm import tqdm

from gmrf.study.study import Study

_REDRAW_SECONDS = 0.1
_LAYOUT = "{percentage:3.0f}%|{bar:10}| {elapsed} {desc}"


class _Bar(tqdm):  # type: ignore[misc, type-arg, unused-ignore]
    """A tqdm that starts no thread, and leaves multiprocessing's start method unset."""

    monitor_interval = 0
    _lock = threading.RLock()


class ProgressBar:
    """Shows the replications, the gap and the incumbent on standard error.

    The bar is the way covered to the nearest stop. For delta that is on a logarithmic scale from
    the widest gap, so it tells nothing of the time that is left.
    """

    def __init__(self, study: Study) -> None:
        self._study = study
        self._bar = _Bar(total=1.0, bar_format=_LAYOUT, dynamic_ncols=True)
        gaps = (batch.round.gap for batch in study.ledger.batches)
        self._widest = max((gap for gap in gaps if gap > 0), default=0.0)
        self._drawn = -math.inf

    def update(self) -> None:
        """Redraw the bar, unless that was done a moment ago."""
        if self._study.ledger.round.gap > self._widest:
            self._widest = self._study.ledger.round.gap
        if perf_counter() - self._drawn >= _REDRAW_SECONDS:
            self._draw()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *details: object) -> None:
        self._draw(finished=error is None and self._study.status() is not None)
        self._bar.close()

    def _draw(self, finished: bool = False) -> None:
        study, answer = self._study, self._study.glance()
        _, replications, iterations, seconds, _ = study.plan.stops
        used = study.ledger.spent, study.ledger.round.iteration, perf_counter() - study.began
        limits = replications, iterations, seconds
        shares = [part / limit for part, limit in zip(used, limits, strict=True) if limit]
        parts = [f"{used[0]}{f'/{replications}' if replications else ''} reps"]
        if answer is not None:
            if not math.isnan(answer.gap):
                parts.append(f"gap {answer.gap:.3g}")
            delta = study.plan.stops.delta_at(answer.value)
            if delta and self._widest > max(answer.gap, delta):
                covered = math.log(self._widest / max(answer.gap, delta))
                shares.append(covered / math.log(self._widest / delta))
            value = study.ledger.sign * answer.value
            parts.append(f"best {value:.5g} at {study.space.describe(answer.best)}")
        self._bar.n = 1.0 if finished else min(max([self._bar.n, *shares]), 0.99)
        self._bar.set_description_str(", ".join(parts))
        self._drawn = perf_counter()
