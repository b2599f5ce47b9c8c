"""One search in the lattice's terms: the outputs that it is told, and what it makes of them."""

import math
from collections.abc import Sequence
from typing import Any, Self

from scipy.optimize import OptimizeWarning

from gmrf.data.summary import Summary
from gmrf.selection.select import NO_SUMMARIES
from gmrf.space.alerts import warn
from gmrf.space.lattice import Point
from gmrf.space.names import BARE
from gmrf.study import methods, pairing
from gmrf.study.confirming import Confirming
from gmrf.study.inputs.initial import Told
from gmrf.study.inputs.outputs import Outputs
from gmrf.study.inputs.plan import Plan
from gmrf.study.inputs.summaries import read_summary
from gmrf.study.ledger import Ledger, Owed
from gmrf.study.results import formulas, front
from gmrf.study.results.result import Result, Status, make_result
from gmrf.study.results.snapshot import Snapshot

_EARLY = 2  # a stop on delta within this many iterations may rest on a bad fit
_IDENTICAL = (
    "At each point every replication gave the same output. Either the simulator has no noise, and "
    "all is well, or it seeds itself, and then the answer holds for that one seed only: draw its "
    "random numbers from rng."
)
_UNREPEATED = "No setting has two replications, so the sd in a formula is unknown and counts as 0."


class IdenticalOutputsWarning(OptimizeWarning, RuntimeWarning):  # type: ignore[misc]
    """No replication differed from the others at its point."""


class EarlyStopWarning(OptimizeWarning, RuntimeWarning):  # type: ignore[misc]
    """A search reached delta so soon that its model is in doubt."""


class Study(Confirming):
    """A search that can be told outputs, and asked for its result."""

    def __init__(self, plan: Plan, ledger: Ledger | None = None) -> None:
        super().__init__(plan, ledger)
        self.notes: list[str] = []
        self._warned: set[type[Warning]] = set()
        self.noticed = set(formulas.notices(self.ledger.formulas, self.space))
        if ledger is None:
            self.tell_all([(point, self._named(ys), *seeds) for point, ys, *seeds in plan.told])  # type: ignore[misc]

    def progress(self) -> dict[str, Any]:
        """Return what has happened so far, in a form that can be pickled and `restored`."""
        return {name: getattr(self, name) for name in ("ledger", "memory", "divisible")} | {
            "decision": self._decision,
            "starts": self.domain.starts,
            "seconds": self.elapsed,
        }

    @classmethod
    def restored(cls, plan: Plan, progress: dict[str, Any]) -> Self:
        """Return a study that has made this progress, and has no checkpoint."""
        study = cls(plan, progress["ledger"])
        study.memory, study.divisible = progress["memory"], progress["divisible"]
        study._decision, study.domain.starts = progress["decision"], progress["starts"]
        study.began -= progress["seconds"]
        return study

    def outstanding(self, owed: list[Owed] | None = None) -> list[tuple[Point, int]]:
        """Return the point and the seed of each replication that these batches, or all, lack."""
        return [
            (point, self.streams.integer(point, number))
            for point, first, count in (self.owed() if owed is None else owed)
            for number in range(first, first + count)
            if (point, number) not in self.ledger.early
        ]

    def tell(self, point: Point, outputs: Outputs, first: int | None = None) -> None:
        """Take checked outputs at a feasible point: its next, or those from number `first` on.

        With common streams, its next are those that a request lacks, and any more are on none.
        """
        if first is None:
            first = self.ledger.turn(point)
            if self.ledger.crn:
                batch = self.ledger.waiting.get(point)
                if batch is None or len(outputs) > batch.wanted - batch.attempts:
                    self.tell_all([(point, outputs)])
                    return
        seconds = self.elapsed
        try:
            if self.checkpoint is not None:
                self.checkpoint.write([("tell", point, first, outputs, round(seconds, 6))])
        finally:  # what could not be saved is still not lost
            self.take(point, first, outputs, seconds)
        self._give_notice()

    def tell_all(self, rows: Sequence[Told], note: str | None = None) -> None:
        """Take outputs at many points, and a note, all together or not at all.

        With common streams an output that has a seed is paired by it, in any order. The seed 0
        is that of no stream.
        """
        points = [self.meant(row[0]) for row in rows]
        for point in points:
            self.check(point)
        told = ([ys.mean] if isinstance(ys, Summary) else ys for _, ys, *_ in rows)
        self._check_names([row for outputs in told for row in outputs])
        seconds = round(self.elapsed, 6)
        gathered: dict[Point, tuple[Outputs, list[int | None]]] = {}
        summaries: dict[Point, list[Summary]] = {}
        for point, row in zip(points, rows, strict=True):
            outputs, seeds = gathered.setdefault(point, ([], []))
            if isinstance(row[1], Summary):
                summaries.setdefault(point, []).append(row[1])
                continue
            outputs += row[1]
            seeds += row[2] if len(row) == 3 else [None] * len(row[1])
        entries: list[Any] = []
        for point, (outputs, seeds) in gathered.items():
            pieces: list[tuple[int | None, Outputs]] = [(self.ledger.turn(point), outputs)]
            if self.ledger.crn:
                pieces = pairing.pieces(self.ledger, self.streams, point, outputs, seeds)
            for first, piece in pieces if outputs else ():
                entries.append(("tell", point, first, piece, seconds))
                self.take(point, first, piece, seconds)
            for summary in summaries.get(point, ()):
                entries.append(("tell", point, None, summary.to_json(), seconds))
                self.take(point, None, summary, seconds)
        if note is not None:
            self.notes.append(note)
            entries.append(("note", note))
        if self.checkpoint is not None:
            self.checkpoint.write(entries, {"version": 3} if summaries else None)
        self._give_notice()

    def check_names(self, point: Point, first: int, outputs: Outputs) -> None:
        """Raise ValueError if the first outputs lack a name in the formulas, and keep them."""
        try:
            self._check_names(outputs)
        except ValueError:
            if self.checkpoint is None or self.ledger.spent:
                self.tell(point, outputs, first)
            else:
                self.set_aside(point, first, outputs)
            raise

    def set_aside(self, point: Point, first: int, outputs: Outputs) -> None:
        """Save named outputs that stopped a run at its start. They count if it was a wrong name."""
        if self.checkpoint is not None and not self.ledger.spent and self.plan.needed:
            self.checkpoint.write([("aside", point, first, outputs, round(self.elapsed, 6))])

    def summarised(self, point: Point, mean: Any, stderr: Any, replications: Any) -> Told:
        """Return a mean and its error as a row for `tell_all`, or raise ValueError."""
        confirming = self.ledger.confirmation and point in self.ledger.waiting
        if confirming or self.plan.method == methods.SELECT:
            raise ValueError(NO_SUMMARIES)
        if self.ledger.crn and point in self.ledger.waiting:
            raise ValueError(
                f"with crn, the request at {self.space.describe(point)} needs the output of each "
                "replication, which a summary cannot give: tell those, or search without crn"
            )
        if self.ledger.formulas:
            self.ledger.formulas.check_summary()
        return point, read_summary(mean, stderr, replications, self.plan.needed)

    def tell_summary(self, point: Point, mean: Any, stderr: Any, replications: Any) -> None:
        """Take a mean and its error."""
        self.tell_all([self.summarised(point, mean, stderr, replications)])

    def take(
        self, point: Point, first: int | None, outputs: Outputs | Summary, seconds: float
    ) -> None:
        """Do what `tell` does, less the writing of the checkpoint."""
        self._decision = None
        if not self.ledger.begun:
            self.domain.starts.add(point)
        self.ledger.tell(point, first, outputs, seconds)

    def result(self, cause: Status | None = None) -> Result:
        """Return the result so far. A `cause` from outside overrides the study's own status."""
        status = self.status() if cause is None else cause
        # After an error or an interrupt, nobody wants to wait for a first fit or a set-up.
        hurried = cause in (Status.ERROR, Status.INTERRUPTED)
        answer, compared = self._answer(not hurried or bool(self._latest_memory() and self._rules))
        status = Status.RUNNING if status is None else status
        result = make_result(self.plan, self.ledger, answer, status, compared)
        if self.plan.options.tradeoff and answer and answer.front is not None:
            given = self.plan, self.ledger, answer
            result["front"] = self._consult_default(
                lambda rules: front.columns(*given, rules, self._latest_memory())
            )
        if (outputs := self.ledger.formulas) and answer and not all(outputs.terms.values()):
            self._warn(result, _UNREPEATED, UserWarning)
        result.__dict__.update(_snapshot=Snapshot(self), _rivals=compared)
        selected, seen = self.plan.method == methods.SELECT, self.ledger.observations
        if status == Status.DELTA and self.ledger.round.iteration <= _EARLY and not selected:
            self._warn_if_unexplored(result)
        ended = Status.RUNNING < status < Status.ERROR
        noisy = any(limited.squares.any() for limited in self.ledger.limited)
        if self.ledger.formulas:  # which may hide the noise, or need none
            noisy = not all(term.is_exact for term in self.ledger.formulas.terms.values())
            noisy |= not self.ledger.formulas.terms
        identical = self.plan.method == methods.DEFAULT and seen.is_exact
        identical |= selected and seen.total > len(seen) and not seen.norms.any()
        if ended and not noisy and identical:
            self._warn(result, _IDENTICAL, IdenticalOutputsWarning)
        return result

    def timings(self, simulate: float, rest: float) -> dict[str, float]:
        """Return a result's timings, given the seconds spent simulating and those spent here."""
        fit = self.fit_seconds
        return {"simulate": simulate, "fit": fit, "inference": max(rest - fit, 0.0)}

    def conclude(self, result: Result) -> None:
        """Save how a run ended, for readers who lack the functions to work it out again."""
        if self.checkpoint is not None and result.x is not None:
            ending = {key: result[key] for key in ("status", "nfev", "fun", "stderr", "gap")}
            ending |= {} if math.isnan(result.gap_bound) else {"gap_bound": result.gap_bound}
            ending["best"] = list(self.space.point(result.x))
            if self.plan.version > 1:
                ending |= {key: result[key] for key in ("crn_gain", "feasibility")}
                ending["limited"] = [list(result.outputs[name]) for name in self.plan.judged[1:]]
            if not _alike(ending, self.checkpoint.state.get("ending")):
                self.checkpoint.write([], {"ending": ending})

    def _check_names(self, outputs: Outputs) -> None:
        if self.ledger.formulas and not self.ledger.observations.total and any(outputs):
            names = dict.fromkeys(name for row in outputs for name in row or ())
            self.ledger.formulas.check_names(names)

    def _give_notice(self) -> None:
        for key, text in formulas.notices(self.ledger.formulas, self.space).items():
            if key not in self.noticed:
                self.noticed.add(key)
                warn(text)

    def _named(self, outputs: Outputs | Summary) -> Outputs | Summary:
        """Give a name to the bare numbers of a design: without formulas, the objective's."""
        name = BARE if self.ledger.formulas else self.plan.objective
        if isinstance(outputs, Summary):
            bare = name is not None and not outputs.names
            mean, stderr = {name: outputs.mean}, {name: outputs.stderr}
            return Summary(len(outputs), mean, stderr) if bare else outputs
        return [{name: y} if name is not None and type(y) is float else y for y in outputs]

    def _warn_if_unexplored(self, result: Result) -> None:
        size = self.domain.lattice.size
        mask = self.domain.mask() if size <= 10**6 else None
        if len(self.ledger.attempts) >= (size if mask is None else mask.sum()):
            return
        warning = (
            f"The search stopped early, after {result.nit} iterations. That can mean a poor fit, "
            "not a good answer: try more initial_points or a smaller delta."
        )
        self._warn(result, warning, EarlyStopWarning)

    def _warn(self, result: Result, text: str, category: type[Warning]) -> None:
        """Add to the result's message, and warn the first time."""
        result["message"] += " " + text
        if category not in self._warned:
            self._warned.add(category)
            warn(text, category)


def _alike(one: Any, other: Any) -> bool:
    """Say whether two JSON values are equal up to rounding, with NaN equal to itself."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_alike(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_alike, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other) or (math.isnan(one) and math.isnan(other))
    return bool(one == other)
