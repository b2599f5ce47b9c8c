"""What was asked and what was told, batch by batch. It decides nothing."""

import math
from collections.abc import Sequence
from typing import Any

from gmrf.data.observations import Observations
from gmrf.data.summary import Summary
from gmrf.formulas.outputs import FormulaOutputs
from gmrf.rules import Visit
from gmrf.space.lattice import Point
from gmrf.study.batches import Batch, Confirmation, Round
from gmrf.study.inputs.outputs import Outputs
from gmrf.study.streams import COMMON, OWN, SERIES_LENGTH

_TRIES = 5  # replications that a point gets, if a formula may lack a value there by chance

Owed = tuple[Point, int, int]  # a point, the number of its next replication, and how many to take


class Ledger:
    """The batches in the order of asking, and the observations that they add up to.

    `judged` names the objective and then each limited output, if outputs have names. Batches hold
    the simulator's outputs, from which any `formulas` work those out.
    """

    def __init__(
        self,
        ndim: int,
        maximize: bool,
        crn: bool,
        judged: tuple[str, ...],
        formulas: FormulaOutputs | None = None,
    ) -> None:
        self.observations = Observations(ndim)
        self.limited = tuple(Observations(ndim) for _ in judged[1:])
        self._others = *self.limited, *(formulas.terms.values() if formulas else ())
        self.sign = -1.0 if maximize else 1.0
        self.crn, self.judged, self.formulas = crn, judged, formulas
        self.needed = formulas.needed if formulas else judged  # of the simulator
        self.batches: list[Batch] = []
        self.round = Round(0)
        self.begun = False  # whether anything has been asked for
        self.held: list[Visit] = []  # the rest of a design that is asked for a few at a time
        self.waiting: dict[Point, Batch] = {}  # asked for, and not yet told in full
        self.confirmation: Confirmation | None = None  # unless the search went on after it
        self.early: dict[tuple[Point, int], Any] = {}  # finished ahead of their turn
        self.attempts: dict[Point, int] = {}
        # The number of each point's next stream. Data from elsewhere use up no common ones.
        self.turns: dict[Point, int] = {} if crn else self.attempts
        self._later_turns: dict[tuple[int, Point], int] = {}  # the same in the other series
        self.spent = 0  # attempts in all
        self.strays = 0  # those of them that were on no stream of this study's, under crn
        self._open: dict[Point, Batch] = {}  # this round's, and those still waited for
        self._unpaired: dict[Point, Batch] = {}  # the latest of outputs on no common stream
        self._failed = 0, 0  # visits, and their replications, since a round that gave a number
        self._total_before = 0  # outputs when this round began

    @property
    def failed(self) -> tuple[int, int]:
        """The visits and replications that failed since the last round that gave a number."""
        return self._failed if self.observations.total == self._total_before else (0, 0)

    def forgive(self) -> None:
        """Start the count of failures again."""
        self._failed = 0, 0

    def turn(self, point: Point, series: int | None = None) -> int:
        """Return the number of a point's next stream: by default in the series that it owes."""
        if series is None:
            batch = self.waiting.get(point)
            series = COMMON if batch is None else batch.round.series
        if series == COMMON:
            return self.turns.get(point, 0)
        return self._later_turns.get((series, point), series * SERIES_LENGTH)

    def has_passed(self, point: Point, number: int) -> bool:
        """Say whether a replication's turn is over."""
        return number < self.turn(point, number // SERIES_LENGTH)

    def ask(
        self,
        iteration: int,
        visits: Sequence[Visit],
        best: Point | None,
        gap: float,
        series: int = COMMON,
    ) -> None:
        """Begin a round. Batches of earlier rounds that are still waited for stay so."""
        observations = self.observations
        row = None if best is None else observations.rows.get(best)
        fun = math.nan if row is None else self.sign * observations.mean.item(row)
        if observations.total != self._total_before:
            self._failed, self._total_before = (0, 0), observations.total
        observations.iteration = iteration
        for other in self._others:
            other.iteration = iteration
        self.round = round_ = Round(iteration, best, gap, fun, series)
        if series <= OWN:
            self.confirmation = None
        waiting = self.waiting
        for point, count in visits:
            waiting[point] = batch = Batch(point, round_, count)
            self.batches.append(batch)
            if series == OWN:  # past any that an earlier study, whose data these are, may have used
                unused = OWN * SERIES_LENGTH + self.attempts.get(point, 0)
                self._later_turns[OWN, point] = max(unused, self.turn(point, OWN))
        self._open, self.begun = waiting.copy(), True
        if self.held:
            del self.held[: len(visits)]

    def confirm(self, points: list[Point], series: int, search: dict[str, Any]) -> None:
        """End the search, whatever it is still owed, and begin a confirmation."""
        self.admit_early(self.batches[-1].seconds)
        self.waiting.clear()
        self.held = []
        outputs = tuple(Observations(len(points[0])) for _ in range(1 + len(self.limited)))
        self.confirmation = Confirmation(points, series, search, outputs)

    def pending(self) -> list[Visit]:
        """Return the replications that are waited for at each point, whatever the budget."""
        return [(point, batch.wanted - batch.attempts) for point, batch in self.waiting.items()]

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
                owed.append((point, self.turn(point, batch.round.series), count))
                left -= count
        return owed

    def tell(
        self, point: Point, first: int | None, outputs: Outputs | Summary, seconds: float
    ) -> None:
        """Take the point's replications from number `first` on. None is for no common stream.

        Those that are ahead of their turn wait for the ones before, so that every sum is taken in
        one order, whichever worker finishes first. Common streams that no request is waiting for,
        such as those of rows that were dropped, are passed over.
        """
        if isinstance(outputs, Summary):
            return self._add_summary(point, outputs, seconds)
        early, turn = self.early, self.turn(point, (first or 0) // SERIES_LENGTH)
        if first is not None and (early or first != turn):
            early.update({(point, first + i): output for i, output in enumerate(outputs)})
            first, outputs = turn, []
            while (point, turn + len(outputs)) in early:
                outputs.append(early.pop((point, turn + len(outputs))))
        if outputs:
            self._add(point, first, outputs, seconds)
        if early and self.crn and point not in self.waiting:
            self.admit_early(seconds, point)

    def lacks(self, point: Point, first: int, rows: Outputs) -> bool:
        """Say whether these replications are still to come, and have every number needed."""
        whole = all(row and None not in map(row.get, self.needed) for row in rows)
        return whole and not self.has_passed(point, first)

    def admit_early(self, seconds: float, only: Point | None = None) -> None:
        """Count what is ahead of its turn: at one point, or at all for a last result."""
        for point, number in sorted(key for key in self.early if only in (None, key[0])):
            common = self.crn and number < SERIES_LENGTH
            if common and (passed := number - self.turns.get(point, 0)) > 0:
                for observations in (self.observations, *self._others):
                    observations.add(point, [None] * passed, True)
            self._add(point, number, [self.early.pop((point, number))], seconds)

    def _batch(self, point: Point, unpaired: bool) -> Batch:
        """Return the batch that the point's next outputs belong to."""
        batches = self._unpaired if unpaired else self._open
        batch = batches.get(point)
        if batch is None or (unpaired and batch.round is not self.round):
            batch = batches[point] = Batch(point, self.round, 1)
            self.batches.append(batch)
        return batch

    def _add_summary(self, point: Point, summary: Summary, seconds: float) -> None:
        if not self.crn:  # its replications take the numbers that those were waiting for
            self.admit_early(seconds, point)
        batch = self._batch(point, self.crn)
        batch.summaries += (summary,)
        self.strays += len(summary) * self.crn
        read = self.formulas.read_summary(point, summary) if self.formulas else summary
        if read is None:
            for observations in (self.observations, *self.limited):
                observations.add(point, [None])  # which keeps the journals in step
            return self._count(batch, len(summary), batch.attempts - batch.failures, seconds)
        objective = read.of(self.judged[0]) if self.judged else read
        for name, observations in zip(self.judged[1:], self.limited, strict=True):
            observations.add(point, read.of(name))
        self.observations.add(point, -objective if self.sign < 0 else objective)
        good, batch.mean, _ = objective.pooled_with(batch.attempts - batch.failures, batch.mean, 0)
        self._count(batch, len(summary), good, seconds)

    def _add(self, point: Point, first: int | None, outputs: Outputs, seconds: float) -> None:
        batch = self._batch(point, first is None)
        count, before, paired = len(outputs), batch.attempts, False
        if first is None:
            self.strays += count
        elif self.crn or first >= SERIES_LENGTH:
            if paired := first < SERIES_LENGTH:
                self.turns[point] = first + count
            else:
                self._later_turns[first // SERIES_LENGTH, point] = first + count
            batch.streams += tuple(range(first, first + count))
        told: Sequence[Any] = tuple(outputs)
        if not before:
            batch.outputs = told
        elif isinstance(batch.outputs, list):
            batch.outputs += told
        else:
            batch.outputs = [*batch.outputs, *told]
        if self.formulas:  # each confirmation is a sample of its own
            sample = max((first or 0) // SERIES_LENGTH - OWN, 0)
            outputs = self.formulas.read(point, sample, outputs, paired)
        if self.judged:
            told = self._add_limited(point, outputs, paired)
        mean, good = batch.mean, before - batch.failures
        for output in told:
            if output is not None:
                good += 1
                mean += (output - mean) / good  # a sum of penalties could overflow
        signed = [None if y is None else -y for y in told] if self.sign < 0 else told
        self.observations.add(point, signed, paired)
        if (fresh := self.confirmation) and (first or 0) // SERIES_LENGTH == fresh.series:
            fresh.spent += count
            for own, every in zip(fresh.outputs, (self.observations, *self.limited), strict=True):
                own.add(point, every.journal[-1].outputs)
        batch.mean = mean
        self._count(batch, count, good, seconds)
        for unlucky in self.formulas.unlucky() if self.formulas else ():
            for observations in (self.observations, *self.limited):
                if self.attempts[unlucky] < _TRIES:
                    observations.failures.pop(unlucky, None)

    def _count(self, batch: Batch, count: int, good: int, seconds: float) -> None:
        """Count further attempts in a batch, of which `good` in all have now given a number."""
        point, before = batch.point, batch.attempts
        batch.seconds, batch.attempts = seconds, before + count
        batch.failures = batch.attempts - good
        self.attempts[point] = self.attempts.get(point, 0) + count
        self.spent += count
        if before < batch.wanted <= batch.attempts:
            if self.waiting.get(point) is batch:
                del self.waiting[point]
            if not good:
                for observations in (self.observations, *self.limited):
                    observations.fail(point)
                self._failed = self._failed[0] + 1, self._failed[1] + batch.attempts

    def _add_limited(self, point: Point, rows: Outputs, paired: bool) -> Outputs:
        """Return the objective's outputs. A replication that lacks one number fails for all."""
        judged = self.judged
        rows = [None if not row or None in map(row.get, judged) else row for row in rows]
        for name, observations in zip(judged[1:], self.limited, strict=True):
            observations.add(point, [row and row[name] for row in rows], paired)
        return [row and row[judged[0]] for row in rows]
