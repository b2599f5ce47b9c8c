"""What was asked and what was told, batch by batch. It decides nothing."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from gmrf.model.observations import Observations
from gmrf.rules import Visit
from gmrf.space.lattice import Point
from gmrf.study.outputs import Outputs

Owed = tuple[Point, int, int]  # a point, the number of its next replication, and how many to take


@dataclass(slots=True)
class Round:
    """Where the search stood when it asked for some batches."""

    iteration: int  # 0 for the design
    best: Point | None = None
    gap: float = math.nan
    fun: float = math.nan  # the sample mean at `best`, in the user's sign


class Batch:
    """The replications at one point in one round, however many tells brought them."""

    __slots__ = ("attempts", "failures", "mean", "outputs", "point", "round", "seconds", "wanted")

    def __init__(self, point: Point, round_: Round, wanted: int) -> None:
        self.point = point
        self.round = round_
        self.wanted = wanted
        self.attempts = self.failures = 0
        self.mean = self.seconds = 0.0
        self.outputs: Outputs | None = None if round_.iteration else []  # kept for the design


class Ledger:
    """The batches in the order of asking, and the observations that they add up to."""

    def __init__(self, ndim: int, maximize: bool, crn: bool) -> None:
        self.crn = crn
        self.observations = Observations(ndim)
        self.sign = -1.0 if maximize else 1.0
        self.batches: list[Batch] = []
        self.round = Round(0)
        self.begun = False  # whether anything has been asked for
        self.waiting: dict[Point, Batch] = {}  # asked for, and not yet told in full
        self.early: dict[tuple[Point, int], float | None] = {}  # finished ahead of their turn
        self.attempts: dict[Point, int] = {}
        self.spent = 0  # attempts in all
        self._open: dict[Point, Batch] = {}  # this round's
        self._failed_visits = 0  # since the last round that gave a number
        self._total_before = 0  # outputs when this round began

    @property
    def failed_visits(self) -> int:
        """The visits that have failed since the last round in which any gave a number."""
        return self._failed_visits if self.observations.total == self._total_before else 0

    def forgive(self) -> None:
        """Start the count of failed visits again."""
        self._failed_visits = 0

    def ask(self, iteration: int, visits: Iterable[Visit], best: Point | None, gap: float) -> None:
        """Begin a round."""
        observations = self.observations
        row = None if best is None else observations.rows.get(best)
        fun = math.nan if row is None else self.sign * observations.mean.item(row)
        self._failed_visits, self._total_before = self.failed_visits, observations.total
        observations.iteration = iteration
        self.round = round_ = Round(iteration, best, gap, fun)
        waiting = {}
        for point, count in visits:
            waiting[point] = batch = Batch(point, round_, count)
            self.batches.append(batch)
        self.waiting, self._open = waiting, waiting.copy()
        self.begun = True

    def owed(self, budget: int, divisible: bool) -> list[Owed]:
        """Return what is outstanding, as far as it fits in the budget.

        A batch that is not divisible has one random stream, so cutting it would give a run that
        is resumed with a larger budget other outputs than an unbroken one. It is cut only if it
        exceeds the whole budget, which would leave no answer.
        """
        owed, left = [], budget - self.spent
        for point, batch in self.waiting.items():
            count = batch.wanted - batch.attempts
            if count > left:
                count = left if divisible else min(batch.wanted, budget) - batch.attempts
            if 0 < count <= left:
                owed.append((point, self.attempts.get(point, 0), count))
                left -= count
        return owed

    def tell(self, point: Point, first: int, outputs: Outputs, seconds: float) -> None:
        """Take the point's replications from number `first` on.

        Those that are ahead of their turn wait for the ones before, so that every sum is taken in
        one order, whichever worker finishes first.
        """
        early = self.early
        if early or first != self.attempts.get(point, 0):
            early.update({(point, first + i): output for i, output in enumerate(outputs)})
            turn, outputs = self.attempts.get(point, 0), []
            while (point, turn + len(outputs)) in early:
                outputs.append(early.pop((point, turn + len(outputs))))
        if outputs:
            self._add(point, outputs, seconds)

    def admit_early(self, seconds: float) -> None:
        """Count the replications that are ahead of their turn, for a last result."""
        for point, replication in sorted(self.early):
            self._add(point, [self.early.pop((point, replication))], seconds)

    def _add(self, point: Point, outputs: Outputs, seconds: float) -> None:
        batch = self._open.get(point)
        if batch is None:
            batch = self._open[point] = Batch(point, self.round, 1)
            self.batches.append(batch)
        sign, mean, good = self.sign, batch.mean, batch.attempts - batch.failures
        for output in outputs:
            if output is not None:
                good += 1
                mean += (output - mean) / good  # a sum of penalties could overflow
        paired = self.crn and point in self.waiting
        self.observations.add(point, [None if y is None else sign * y for y in outputs], paired)
        count, before = len(outputs), batch.attempts
        batch.mean, batch.seconds, batch.attempts = mean, seconds, before + count
        batch.failures = batch.attempts - good
        if batch.outputs is not None:
            batch.outputs += outputs
        self.attempts[point] = self.attempts.get(point, 0) + count
        self.spent += count
        if before < batch.wanted <= batch.attempts:
            self.waiting.pop(point, None)
            if batch.failures == batch.attempts:
                self.observations.fail(point)
                self._failed_visits += 1
