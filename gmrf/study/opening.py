"""The ways to come by a study: from options, from options and a checkpoint, from the file alone."""

import contextlib
import dataclasses
import functools
import os
from collections.abc import Iterator
from typing import Any, Self

from gmrf.rules import Answer, Rival, Setting
from gmrf.space.alerts import warn
from gmrf.store.checkpoint import Checkpoint, exists
from gmrf.study.confirming import read_search
from gmrf.study.inputs.initial import usable
from gmrf.study.inputs.outputs import stored_outputs
from gmrf.study.inputs.plan import Plan, make_plan
from gmrf.study.inputs.stops import Stops
from gmrf.study.ledger import Ledger
from gmrf.study.methods import could_save
from gmrf.study.results import formulas, rivals
from gmrf.study.results.result import Result, Status
from gmrf.study.streams import COMMON, OWN, SERIES_LENGTH
from gmrf.study.study import Study

Path = str | os.PathLike[str]
_MOST_STREAMS = 2**28  # at one point: more outputs than memory holds


def start(
    bounds: Any,
    *,
    checkpoint: Path | None = None,
    need_stop: bool = True,
    asynchronous: bool = False,
    **options: Any,
) -> Study:
    """Return the study that the options of `Optimizer` describe, resumed if its file exists."""
    plan = make_plan(bounds, **options)
    if plan.told:
        told = usable(plan.told, plan.needed, options["initial_points"]._label)
        plan = dataclasses.replace(plan, told=told)
    if checkpoint is None:
        return _prepared(Study(plan), need_stop, asynchronous)
    if not isinstance(checkpoint, str | os.PathLike):
        raise TypeError(f"checkpoint must be a path, not {checkpoint!r}")
    with _closed_on_error(Checkpoint(checkpoint)) as file:
        if file.state:
            saved = _saved_plan(file)
            if plan.objective is not None and not _has_outputs(file):  # as after a misspelt name
                saved = saved.with_outputs_of(plan)
            plan = plan.continuing(saved, file.state["plan"], file.name)
        return _attached(_prepared(_replayed(Study(plan), file), need_stop, asynchronous), file)


def reopen(path: Path, *, read_only: bool = False, **stops: Any) -> Study:
    """Return the study in a checkpoint. Each of the stops that is given replaces its own.

    A file cannot hold the user's functions. If the search had any, it opens only to be read, as a
    `Record`. Reading works while a run has the file open, and the study then never writes to it.
    """
    if not exists(path):
        raise ValueError(f"there is no study at {os.fsdecode(path)}")
    with _closed_on_error(Checkpoint(path, read_only)) as file:
        plan = _saved_plan(file)
        plan = dataclasses.replace(plan, stops=plan.stops.changed(**stops))
        whole = not (file.state["plan"]["predicates"] or file.state["plan"]["low_fidelity"])
        if read_only:
            with file.reading():
                study = Study(plan) if whole else Record(plan, None, file.state.get("ending"))
            _replayed(study, file)
            file.close()
            return study
        if not whole:
            raise ValueError(
                f"the search in {file.name} uses Python functions (constraint or low_fidelity), "
                "which a file cannot hold: go on with it as it was started"
            )
        return _attached(_prepared(_replayed(Study(plan), file), need_stop=False), file)


class Record(Study):
    """A study whose rules cannot be rebuilt.

    It answers as its last run ended or, if that has not, with the last decision that was saved.
    """

    def __init__(self, plan: Plan, ledger: Ledger | None = None, ending: Any = None) -> None:
        super().__init__(plan, ledger)
        self._ending: dict[str, Any] = {"nfev": -1}
        if ending:
            self._ending = {key: float(ending[key]) for key in ("nfev", "fun", "stderr", "gap")}
            self._ending["status"] = Status(ending["status"])
            self._ending["best"] = plan.space.stored_point(ending["best"])
            self._ending["more"] = {
                key: float(ending[key])
                for key in ("crn_gain", "feasibility", "gap_bound")
                if key in ending
            } | {"limited": tuple((float(m), float(e)) for m, e in ending.get("limited", ()))}

    def status(self) -> Status | None:
        """Return how the last run ended, unless more was told after that."""
        return Status(self._ending["status"]) if self._ending["nfev"] == self.ledger.spent else None

    def progress(self) -> dict[str, Any]:
        """Return what has happened so far, and how it ended."""
        return super().progress() | {"ending": self._ending}

    @classmethod
    def restored(cls, plan: Plan, progress: dict[str, Any]) -> Self:
        """Return a record that has made this progress."""
        record = super().restored(plan, progress)
        record._ending = progress["ending"]
        return record

    def _answer(self, consult: bool) -> tuple[Answer | None, list[Rival]]:
        if self.status() is None:
            return super()._answer(False)
        ending = self._ending
        value = self.ledger.sign * ending["fun"]
        answer = Answer(tuple(ending["best"]), value, ending["stderr"], ending["gap"], None)
        answer = answer._replace(**ending["more"])
        if (fresh := self.ledger.confirmation) and fresh.counts:
            return answer, self._confirmed(fresh)[1]
        return answer, rivals.sampled(self.plan, self.ledger, answer)

    def _warn(self, result: Result, text: str, category: type[Warning]) -> None:
        """Leave warnings to the run itself."""

    def _require_posterior(self) -> None:
        raise ValueError("the posterior needs the Python functions that this search was given")


def _prepared(study: Study, need_stop: bool, asynchronous: bool = False) -> Study:
    if need_stop and study.plan.stops.of_search == Stops():
        raise ValueError(
            "say when to stop: give delta, max_replications, max_iterations or max_seconds"
        )
    study.prepare(asynchronous)
    return study


def _attached(study: Study, file: Checkpoint) -> Study:
    plan = study.plan.to_json()
    saved = _saved_plan(file).to_json() if file.state else {}
    changed = any(saved.get(key) != plan.get(key) for key in ("stops", "objective", "options"))
    if changed or not file.whole:
        later = {"version": study.plan.version} if study.plan.version > file.version else {}
        file.write([], {"plan": plan, **later})
    study.checkpoint = file
    return study


def _has_outputs(file: Checkpoint) -> bool:
    with file.reading():
        return any(kind == "tell" or (kind == "ask" and at) for kind, at, *_ in file.entries())


def _saved_plan(file: Checkpoint) -> Plan:
    with file.reading():
        stored = file.state["plan"]
        if min(stored["predicates"], stored["low_fidelity"]) < 0:
            raise ValueError("a count of functions")
        return Plan.from_json(stored)


def _replayed(study: Study, file: Checkpoint) -> Study:
    """Bring a new study up to the end of the journal, which takes no decision again."""
    checked = functools.cache(study.space.stored_point)
    seconds = 0.0
    with file.reading():
        study.divisible = bool(file.state.get("divisible", True))
        for kind, *fields in file.entries():
            if kind in ("tell", "aside"):
                point, first, outputs, seconds = fields
                unnumbered = study.ledger.crn or type(outputs) is dict  # as a summary is
                if not (unnumbered if first is None else _is_stream(first, study)):
                    raise ValueError("the number of a replication")
                point, outputs = checked(tuple(point)), stored_outputs(outputs)
                if kind == "tell" or study.ledger.lacks(point, first, outputs):
                    study.take(point, first, outputs, seconds)
            elif kind == "hold":
                study.ledger.held = [(checked(tuple(point)), int(n)) for point, n in fields[0]]
            elif kind == "ask":
                iteration, visits, best, gap, *series = fields
                visits = [(checked(tuple(point)), int(count)) for point, count in visits]
                best = best and checked(tuple(best))
                study.enter(int(iteration), visits, best, float(gap), *map(int, series))
            elif kind == "confirm":
                points = [checked(tuple(point)) for point in fields[0]]
                study.ledger.confirm(points, int(fields[1]), read_search(fields[2]))
            elif kind == "note":
                study.notes.append(str(fields[0]))
            else:
                raise ValueError("an unknown entry")
        study.began -= seconds
    study.noticed.update(formulas.notices(study.ledger.formulas, study.space))
    _recall(study, file)
    return study


def _is_stream(number: int, study: Study) -> bool:
    series, place = divmod(number, SERIES_LENGTH)
    if not study.ledger.crn and series <= OWN:  # summaries use up numbers, and no memory
        return series == COMMON
    return 0 <= series < SERIES_LENGTH // 2 and place < _MOST_STREAMS


def _recall(study: Study, file: Checkpoint) -> None:
    """Give the study the saved memory if that is sound. With none, its rules fit afresh."""
    memory, plan, ledger = file.state.get("memory", {}), study.plan, study.ledger
    if file.sealed or not file.state:
        sound = isinstance(memory, dict)
    else:
        setting = Setting(study.domain, ledger.observations, plan.options, plan.seed)
        cheap = file.state["plan"]["low_fidelity"]
        sound = could_save(plan.method, memory, setting, ledger.round.iteration, cheap)
    if sound:
        study.memory = memory
    else:
        warn(
            f"the fitted model in the checkpoint {file.name} is damaged, so it is fitted again. "
            "No replication is lost, but the search may go on differently from an unbroken one.",
            RuntimeWarning,
        )


@contextlib.contextmanager
def _closed_on_error(file: Checkpoint) -> Iterator[Checkpoint]:
    try:
        yield file
    except BaseException:
        file.close()
        raise
