"""A ledger in the user's terms: the history by batch, and the data by replication."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmrf._types import Floats
from gmrf.papers.prior.parameters import FittedPrior
from gmrf.space.lattice import Point
from gmrf.space.space import Space
from gmrf.store.design import Design
from gmrf.study.inputs.outputs import Outputs
from gmrf.study.inputs.plan import Plan
from gmrf.study.ledger import Batch, Ledger
from gmrf.study.streams import OWN, SERIES_LENGTH, Streams

Group = tuple[Point, Outputs, list[int | None]]  # outputs, and under crn their common streams


def history(space: Space, ledger: Ledger) -> dict[str, NDArray[Any]]:
    """Return the columns of `result.history`."""
    batches = [batch for batch in ledger.batches if batch.attempts]
    attempts = np.array([batch.attempts for batch in batches], dtype=np.int64)
    failures = np.array([batch.failures for batch in batches], dtype=np.int64)
    mean = np.where(attempts > failures, [batch.mean for batch in batches], np.nan)
    best, fun = _incumbents(batches, mean, ledger.sign)
    columns: dict[str, NDArray[Any]] = {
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
    if ledger.needed:
        columns["outputs"] = _means(ledger, batches, attempts)
    return columns


def design(plan: Plan, ledger: Ledger, prior: FittedPrior | None) -> Design:
    """Return the replications of iteration 0."""
    batches = itertools.takewhile(lambda batch: not batch.round.iteration, ledger.batches)
    groups = [(b.point, list(b.outputs), _streams(b)) for b in batches if b.outputs]
    points = plan.space.table(_coordinates([group[0] for group in groups], plan.space))
    return _design(plan, ledger, points, groups, prior)


def data(plan: Plan, ledger: Ledger) -> Design:
    """Return every replication, those that are ahead of their turn too, a point at a time."""
    groups: dict[Point, Group] = {}
    for batch in ledger.batches:
        if batch.outputs:
            _, outputs, streams = groups.setdefault(batch.point, (batch.point, [], []))
            outputs += batch.outputs
            streams += _streams(batch) if ledger.crn else ()
    for point, number in sorted(ledger.early):
        _, outputs, streams = groups.setdefault(point, (point, [], []))
        outputs.append(ledger.early[point, number])
        streams.append(number)
    mixed = len({axis.integer for axis in plan.space.axes}) > 1  # integers stay so beside floats
    points = plan.space.table(_coordinates(list(groups), plan.space), object if mixed else None)
    return _design(plan, ledger, points, list(groups.values()), None)


def samples(ledger: Ledger, point: Point) -> dict[str, tuple[float, float]]:
    """Return the sample mean of each named output at a point, and its standard error."""
    if not ledger.needed:
        return {}
    rows = [row for batch in ledger.batches if batch.point == point for row in batch.outputs]
    estimates = {}
    for name in _names(ledger, (batch.outputs for batch in ledger.batches)):
        column = _column(rows, name)
        column = column[~np.isnan(column)]
        with np.errstate(all="ignore"):
            mean = float(column.mean()) if len(column) else math.nan
            spread = float(column.std(ddof=1)) if len(column) > 1 else math.nan
        estimates[name] = mean, spread / math.sqrt(len(column) or 1)
    return estimates


def _streams(batch: Batch) -> list[int | None]:
    return [*batch.streams] or [None] * len(batch.outputs)


def _design(
    plan: Plan, ledger: Ledger, points: Any, groups: list[Group], prior: FittedPrior | None
) -> Design:
    outputs: Any = [group[1] for group in groups]
    if ledger.needed:
        outputs = {n: [_column(rows, n) for rows in outputs] for n in _names(ledger, outputs)}
    if not ledger.crn:
        return Design(points, outputs, prior, plan.space.names)
    streams, numbers = Streams(plan.seed, 0, common=True), {n for g in groups for n in g[2]}
    seed = {
        n: 0 if n is None or n // SERIES_LENGTH == OWN else streams.integer((), n) for n in numbers
    }
    seeds = [[seed[number] for number in group[2]] for group in groups]
    paired = Design(points, outputs, prior, plan.space.names, seeds)
    paired._seed = plan.seed
    return paired


def _names(ledger: Ledger, outputs: Iterable[Iterable[Any]]) -> list[str]:
    """Return the objective, the limited outputs, and then the others as they came."""
    rows = filter(None, itertools.chain.from_iterable(outputs))
    return list(dict.fromkeys(itertools.chain(ledger.needed, itertools.chain.from_iterable(rows))))


def _column(rows: Outputs, name: str) -> Floats:
    return np.array([row.get(name) if row else None for row in rows], dtype=float)


def _means(ledger: Ledger, batches: list[Batch], attempts: NDArray[np.int64]) -> NDArray[Any]:
    """Return each batch's mean of each output, as an array with a field for each."""
    rows = [row for batch in batches for row in batch.outputs]
    names, owners = _names(ledger, [rows]), np.repeat(np.arange(len(batches)), attempts)
    means = np.empty(len(batches), {"names": names, "formats": [float] * len(names)})
    for name in names:
        column = _column(rows, name)
        there = ~np.isnan(column)
        counts = np.bincount(owners[there], minlength=len(batches))
        shares = column[there] / counts[owners[there]]
        means[name] = np.where(counts, np.bincount(owners[there], shares, len(batches)), np.nan)
    return means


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
