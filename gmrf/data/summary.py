"""Replications that are known only by their number, their mean and its standard error."""

import dataclasses
import functools
import math
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from gmrf._types import Floats

MOST_REPLICATIONS = 10**6  # in one summary, since `result.data` can show a stand-in for each


@dataclasses.dataclass(frozen=True)
class Summary:
    """A sample's statistics. `mean` and `stderr` are floats, or for named outputs dicts of them.

    Under normal noise they are all that the sample tells. Where single outputs are wanted it
    iterates over stand-ins, which have exactly these statistics and were never simulated.
    """

    replications: int
    mean: Any
    stderr: Any

    def __len__(self) -> int:
        return self.replications

    def __iter__(self) -> Iterator[Any]:
        if not self.names:
            return iter(self.stand_ins().tolist())
        columns = [self.of(name).stand_ins().tolist() for name in self.names]
        return (dict(zip(self.names, row, strict=True)) for row in zip(*columns, strict=True))

    def __neg__(self) -> "Summary":
        return Summary(self.replications, -self.mean, self.stderr)

    @property
    def names(self) -> list[str]:
        """The names of the outputs, if they have any."""
        return list(self.mean) if isinstance(self.mean, dict) else []

    def of(self, name: str) -> "Summary":
        """Return the summary of one named output, which is of NaN if that was not told."""
        mean, stderr = self.mean.get(name, math.nan), self.stderr.get(name, math.nan)
        return Summary(self.replications, mean, stderr)

    def stand_ins(self) -> Floats:
        """Return values of one output with this mean and error, spread as normal ones would be."""
        values: Floats = self.mean + self.stderr * _scores(self.replications)
        return values

    def pooled_with(self, count: int, mean: float, squares: float) -> tuple[int, float, float]:
        """Return the count, mean and centred sum of squares of this sample and another together."""
        size, step = self.replications, self.mean - mean
        total, own = count + size, self.stderr * self.stderr * size * (size - 1)
        if not count:
            return size, self.mean, own
        share = size / total
        return total, mean + step * share, squares + own + step * step * count * share

    def to_json(self) -> dict[str, Any]:
        """Describe the summary, as files hold it."""
        return dataclasses.asdict(self)

    @classmethod
    def from_json(cls, stored: Any) -> "Summary":
        """Return the summary that `to_json` described, or raise ValueError or TypeError."""
        summary = cls(**stored)
        count, names = summary.replications, summary.names
        if type(count) is not int or not 2 <= count <= MOST_REPLICATIONS:
            raise ValueError("the replications of a summary")
        if not all(each.is_sound() for each in ([*map(summary.of, names)] or [summary])):
            raise ValueError("the mean or the error of a summary")
        return summary

    def is_sound(self) -> bool:
        """Say whether one output's error is from 0 up, and each of its stand-ins is finite."""
        reach = 5 * math.sqrt(self.replications) * self.stderr  # no normal score is as far out
        return bool(self.stderr >= 0 and abs(self.mean) + reach <= sys.float_info.max)


@functools.lru_cache(maxsize=2)
def _scores(count: int) -> Floats:
    """Return normal scores with a mean of 0 and a standard error of 1."""
    from scipy.special import ndtri  # workers import this module, and have no use for SciPy

    scores: Floats = ndtri((np.arange(count) + 0.5) / count)
    return scores * (math.sqrt(count) / float(scores.std(ddof=1)))
