"""The records that a ledger is made of: rounds, their batches, and a confirmation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gmrf.data.observations import Observations
from gmrf.data.summary import Summary
from gmrf.space.lattice import Point
from gmrf.study.streams import COMMON


@dataclass(slots=True)
class Round:
    """Where the search stood when it asked for some batches."""

    iteration: int  # 0 for the design
    best: Point | None = None
    gap: float = math.nan
    fun: float = math.nan  # the sample mean at `best`, in the user's sign
    series: int = COMMON  # of the streams that it asks for


class Batch:
    """The replications at one point in one round, however many tells brought them."""

    __slots__ = (
        "attempts",
        "failures",
        "mean",
        "outputs",
        "point",
        "round",
        "seconds",
        "streams",
        "summaries",
        "wanted",
    )

    def __init__(self, point: Point, round_: Round, wanted: int) -> None:
        self.point = point
        self.round = round_
        self.wanted = wanted
        self.attempts = self.failures = 0
        self.mean = self.seconds = 0.0
        self.outputs: Sequence[Any] = ()  # if told at once a tuple, which the collector ignores
        self.streams: tuple[int, ...] = ()  # under crn the stream of each output, if they had any
        self.summaries: tuple[Summary, ...] = ()  # in `attempts` and `mean`, but not in `outputs`


@dataclass(slots=True)
class Confirmation:
    """A short list that is simulated afresh, and the observations of those replications alone."""

    points: list[Point]  # the search's answer first
    series: int  # of its streams
    search: dict[str, Any]  # the search's stops, its status, and the figures that it ended with
    outputs: tuple[Observations, ...]  # the objective, and each limited output
    spent: int = 0

    @property
    def counts(self) -> bool:
        """Whether there are enough replications at the answer for figures to come from them."""
        row = self.outputs[0].rows.get(self.points[0])
        return row is not None and self.outputs[0].count.item(row) > 1
