"""What a search gives back, in the user's names, values and sign."""

import enum
import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import OptimizeResult

from gmrf._types import Floats
from gmrf.model.observations import Observations
from gmrf.rules import Answer
from gmrf.space.lattice import Point
from gmrf.space.space import Space
from gmrf.store.design import Design
from gmrf.study.ledger import Batch, Ledger
from gmrf.study.plan import Plan


class Status(enum.IntEnum):
    """Why a search stopped. The numbers are public."""

    RUNNING = -1
    DELTA = 0
    REPLICATIONS = 1
    ITERATIONS = 2
    SECONDS = 3
    LIMIT = 4
    CALLBACK = 5
    FAILURES = 6
    ERROR = 7
    INTERRUPTED = 8


_MESSAGES = {
    Status.RUNNING: "The search has not finished",
    Status.DELTA: "The estimated gap is within delta",
    Status.REPLICATIONS: "The budget of replications is spent",
    Status.ITERATIONS: "The limit on iterations is reached",
    Status.SECONDS: "The limit on seconds is reached",
    Status.LIMIT: "The method can go no further",
    Status.CALLBACK: "The callback stopped the search",
    Status.FAILURES: "The simulations keep failing",
    Status.ERROR: "An error stopped the search",
    Status.INTERRUPTED: "The search was interrupted",
}
_BUDGETS = (Status.REPLICATIONS, Status.ITERATIONS, Status.SECONDS, Status.LIMIT)
_SHOWN = ("message", "success", "x", "fun", "stderr", "gap", "nit", "nfev", "method")


class Result(OptimizeResult):  # type: ignore[misc]
    """An `OptimizeResult` that prints its main fields only."""

    def __repr__(self) -> str:
        shown = {key: self[key] for key in _SHOWN if key in self}
        if self.get("nfail"):
            shown["nfev"] = f"{self['nfev']} ({self['nfail']} failed)"
        for key, digits in (("fun", 7), ("stderr", 3), ("gap", 3)):
            if key in shown:
                shown[key] = f"{shown[key]:.{digits}g}"
        if isinstance(shown.get("x"), np.ndarray):
            shown["x"] = shown["x"].tolist()
        return "\n".join(f"{key:>8}: {value}" for key, value in shown.items())


class Posterior(NamedTuple):
    """The posterior of the objective, in arrays of the lattice's shape.

    `best` is a point like `x`; `covariance` and `cei` are with and over that point.
    """

    best: Any
    mean: Floats
    variance: Floats
    covariance: Floats
    cei: Floats


def make_result(plan: Plan, ledger: Ledger, answer: Answer | None, status: Status) -> Result:
    """Return the result of a search. There is no answer before a point has given a number."""
    space, history = plan.space, _history(plan.space, ledger)
    prior = None if answer is None else answer.prior
    if prior is not None and plan.maximize:
        prior = prior.negated()
    short = status in _BUDGETS and plan.stops.delta is not None
    initial = [batch for batch in ledger.batches if batch.outputs]
    points = space.table(_coordinates([batch.point for batch in initial], space))
    return Result(
        x=None if answer is None else space.x(answer.best),
        fun=math.nan if answer is None else ledger.sign * float(answer.value) + 0.0,
        stderr=math.nan if answer is None else float(answer.stderr),
        gap=math.nan if answer is None else float(answer.gap),
        crn_gain=math.nan if answer is None else float(answer.crn_gain),
        success=status == Status.DELTA or (status in _BUDGETS and not short),
        status=int(status),
        message=_MESSAGES[status] + _shortfall(answer, plan.stops.delta if short else None),
        nit=ledger.round.iteration,
        nfev=int(history["replications"].sum()),
        nfail=int(history["failures"].sum()),
        method=plan.method,
        maximize=plan.maximize,
        prior=prior,
        design=Design(points, [batch.outputs for batch in initial], prior, space.names),
        history=history,
        timings={"simulate": 0.0, "fit": 0.0, "inference": 0.0},
    )


def _shortfall(answer: Answer | None, delta: float | None) -> str:
    """Return the end of the message, given a delta that the search did not stop on."""
    if delta is None:
        return "."
    if answer is not None and answer.gap <= delta:
        return ". The estimated gap is within delta, but that was not yet confirmed."
    return ", and delta was not reached."


def sample_answer(observations: Observations, best: Point | None, gap: float) -> Answer:
    """Return an answer with no model behind it: at `best`, or else at the best sample mean."""
    row = None if best is None else observations.rows.get(best)
    if row is None:
        rows = observations.canonical_rows()
        rows = rows[observations.count[rows] > 0]
        row = int(rows[observations.mean[rows].argmin()])
    count, mean, squares = observations.statistics(row)
    stderr = math.sqrt(squares / (count - 1) / count) if count > 1 else math.nan
    return Answer(observations.points[row], mean, stderr, gap, None)


def _history(space: Space, ledger: Ledger) -> dict[str, NDArray[Any]]:
    batches = [batch for batch in ledger.batches if batch.attempts]
    attempts = np.array([batch.attempts for batch in batches], dtype=np.int64)
    failures = np.array([batch.failures for batch in batches], dtype=np.int64)
    mean = np.where(attempts > failures, [batch.mean for batch in batches], np.nan)
    best, fun = _incumbents(batches, mean, ledger.sign)
    return {
        "iteration": np.array([batch.round.iteration for batch in batches], dtype=np.int64),
        "x": space.table(_coordinates([batch.point for batch in batches], space)),
        "replications": attempts,
        "failures": failures,
        "mean": mean,
        "best": space.table(_coordinates(best, space)),
        "fun": fun,
        "gap": np.array([batch.round.gap for batch in batches], dtype=float),
        "seconds": np.array([batch.seconds for batch in batches], dtype=float),
    }


def _incumbents(batches: list[Batch], mean: Floats, sign: float) -> tuple[list[Point], Floats]:
    """Return each batch's incumbent and its sample mean: in the design, the best batch so far."""
    best, fun = [], []
    numbered = np.flatnonzero(~np.isnan(mean))
    leader = int(numbered[0]) if len(numbered) else 0
    for row, batch in enumerate(batches):
        if batch.round.best is not None:
            best.append(batch.round.best)
            fun.append(batch.round.fun)
        else:
            leader = row if sign * mean[row] < sign * mean[leader] else leader
            best.append(batches[leader].point)
            fun.append(mean[leader] if leader <= row else math.nan)
    return best, np.array(fun, dtype=float)


def _coordinates(points: list[Point], space: Space) -> NDArray[np.int64]:
    flat = np.fromiter(itertools.chain.from_iterable(points), np.int64)
    return flat.reshape(len(points), len(space.axes))
