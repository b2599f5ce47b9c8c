"""Simulating what a study asks for, here or on a pool, and telling it each output as it comes."""

import contextlib
import difflib
import math
from collections.abc import Callable, Iterator
from time import perf_counter

from gmrf.run.calls import Failure, Function, Outcome
from gmrf.run.errors import SimulationError
from gmrf.run.pool import Call, Pool
from gmrf.run.program import Program
from gmrf.space.lattice import Point
from gmrf.study.inputs.outputs import Outputs
from gmrf.study.ledger import Owed
from gmrf.study.study import Study

_TELL_SECONDS = 0.01  # replications slower than this are told, and so saved, one by one


class Runner:
    """Runs batches. A simulator that is not `vectorized` is called once for each replication."""

    def __init__(
        self, study: Study, simulator: Function | Program, skip: bool, pool: Pool | None
    ) -> None:
        self.last_failure: tuple[Point, Failure] | None = None
        self.show: Callable[[], None] | None = None  # updates the progress bar
        self._study, self._simulator, self._skip, self._pool = study, simulator, skip, pool
        self._waited = 0.0

    @property
    def seconds(self) -> float:
        """The time spent in the simulator, or waiting for the pool."""
        return self._simulator.seconds if self._pool is None else self._waited

    def run(self, owed: list[Owed]) -> None:
        """Simulate the batches, while time lasts."""
        study = self._study
        if self._pool is not None:
            with self._salvaging(self._pool):
                self._add(self._pool, owed)
                while self._pool.busy:
                    self._collect(self._pool)
            return
        for point, first, count in owed:
            if self._simulator.vectorized:
                study.tell(point, self._call(point, first, count), first)
            else:
                self._run_singly(point, first, count)
            if self._pause():
                return

    def keep_busy(self, pool: Pool, stopped: Callable[[], bool]) -> bool:
        """Give each free worker new work until the search is over, or say that `stopped` ended it.

        That is asked once in each iteration. Calls in progress then finish, and count.
        """
        study, seen, halted = self._study, self._study.ledger.round.iteration, False
        each, news = 1.0, True  # calls in a batch; and whether `more` has anything to go on
        with self._salvaging(pool):
            while True:
                if not pool.busy:
                    if halted or not (owed := study.ask()):
                        return halted
                    self._add(pool, owed)
                while news and not halted and (free := pool.free) > 0:
                    if news := bool(owed := study.more(math.ceil(free / each))):
                        each = self._add(pool, owed) / len(owed)
                arrived = self._collect(pool)
                news = news or arrived
                if arrived and not halted and seen < (seen := study.ledger.round.iteration):
                    halted = stopped()
                if halted:
                    pool.withdraw()

    def error(self, point: Point, failure: Failure, advice: str) -> SimulationError:
        """Return the error for a failure."""
        space = self._study.space
        reason = failure.reason.rstrip(".")
        message = f"the simulation at {space.describe(point)} {reason}. {advice}"
        if space.names and isinstance(failure.cause, KeyError | TypeError | AttributeError):
            keys = ", ".join(f"x[{name!r}]" for name in space.names)
            message += f" Note that x is a dict, with {keys}; rng is a numpy.random.Generator."
        error = SimulationError(message, space.x(point))
        error.__cause__ = failure.cause
        return error

    def _pause(self) -> bool:
        """Show the progress, and say whether time is up."""
        if self.show is not None:
            self.show()
        return self._study.overdue

    def _run_singly(self, point: Point, first: int, count: int) -> None:
        study, early, told = self._study, self._study.ledger.early, perf_counter()
        outputs: Outputs = []
        try:
            for replication in range(first, first + count):
                if (point, replication) in early:  # a worker of an earlier run finished it
                    outputs.append(early[point, replication])
                elif not study.ledger.has_passed(point, replication):  # or the ledger took it
                    outputs += self._call(point, replication, 1)
                if perf_counter() - told > _TELL_SECONDS:
                    finished, outputs, told = outputs, [], perf_counter()
                    study.tell(point, finished)
                    if self._pause():
                        return
        finally:
            if outputs:
                study.tell(point, outputs)

    def _call(self, point: Point, first: int, count: int) -> Outputs:
        x, key = self._study.space.x(point), self._study.streams.key(point, first)
        outputs, failure = self._simulator(x, count, key)
        self._check_names(point, first, outputs)
        if failure is not None:
            self._fail(point, first, outputs, failure)
        return outputs

    def _add(self, pool: Pool, owed: list[Owed]) -> int:
        """Queue the calls for these batches, and return their number."""
        study = self._study
        if not self._simulator.vectorized:
            owed = [(point, i, 1) for point, first, n in owed for i in range(first, first + n)]
            owed = [single for single in owed if single[:2] not in study.ledger.early]
        for point, first, count in owed:
            pool.add(
                Call(point, first, study.space.x(point), count, study.streams.key(point, first))
            )
        return len(owed)

    def _collect(self, pool: Pool) -> bool:
        """Wait a moment, tell what has finished, and say whether anything had."""
        began, arrived = perf_counter(), False
        try:
            pool.wait()
        finally:
            self._waited += perf_counter() - began
        for call, outcome in pool.finished():
            self._deliver(call, outcome)
            arrived = True
        if self._pause():
            pool.withdraw()
        return arrived

    @contextlib.contextmanager
    def _salvaging(self, pool: Pool) -> Iterator[None]:
        """Tell the calls that had finished when an error or an interrupt came."""
        try:
            yield
        except BaseException:
            with contextlib.suppress(SimulationError):  # from the pool
                for call, outcome in pool.finished():
                    with contextlib.suppress(SimulationError):
                        self._deliver(call, outcome)
            raise

    def _deliver(self, call: Call, outcome: Outcome) -> None:
        self._check_names(call.point, call.first, outcome.outputs)
        if outcome.failure is not None:
            self._fail(call.point, call.first, outcome.outputs, outcome.failure)
        self._study.tell(call.point, outcome.outputs, call.first)

    def _check_names(self, point: Point, first: int, outputs: Outputs) -> None:
        try:
            self._study.check_names(point, first, outputs)
        except ValueError as fault:
            error = SimulationError(str(fault), self._study.space.x(point))
            error.outputs = outputs
            raise error from None

    def _fail(self, point: Point, first: int, outputs: Outputs, failure: Failure) -> None:
        """Note a failure, or raise it. One that is raised is not told, so a resume tries again."""
        self.last_failure = point, failure
        advice = self._misspelt(outputs)
        if advice or not self._skip:
            self._study.set_aside(point, first, outputs)
            advice = advice or "To go on past failures, set on_error to 'skip'."
            error = self.error(point, failure, advice)
            error.outputs = outputs
            raise error

    def _misspelt(self, outputs: Outputs) -> str | None:
        """Return advice if, before any success, an output came under another name than needed.

        A run that is to skip failures stops only for a name that is nearly the same.
        """
        ledger, likeness = self._study.ledger, 0.7 * self._skip
        for row in outputs[:1] if ledger.needed and not ledger.observations.total else ():
            others = {name.casefold(): name for name in row or () if name not in ledger.needed}
            for name in (name for name in ledger.needed if name not in (row or ())):
                for close in difflib.get_close_matches(name.casefold(), others, 1, likeness):
                    return f"Did you mean {others[close]!r}?"
        return None
