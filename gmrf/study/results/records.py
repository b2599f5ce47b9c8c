"""A ledger in the user's terms: the history by batch, and the data by replication."""

import difflib
import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmrf._types import Floats
from gmrf.data.observations import Observations
from gmrf.data.summary import Summary
from gmrf.papers.prior.parameters import FittedPrior
from gmrf.space.lattice import Point
from gmrf.space.space import Space
from gmrf.store.design import Design, with_summaries
from gmrf.study.batches import Batch
from gmrf.study.inputs.outputs import Outputs
from gmrf.study.inputs.plan import Plan
from gmrf.study.ledger import Ledger
from gmrf.study.results import formulas
from gmrf.study.streams import OWN, SERIES_LENGTH, Streams

# Single outputs, under crn their common streams, and summaries.
Group = tuple[Point, Outputs, list[int | None], list[Summary]]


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
        columns["outputs"] = _means(ledger, batches)
        if ledger.formulas and not ledger.formulas.expressions[0].linear:  # not of pseudo-values
            columns["mean"] = columns["outputs"][ledger.judged[0]].copy()
    return columns


def design(plan: Plan, ledger: Ledger, prior: FittedPrior | None) -> Design:
    """Return the replications of iteration 0."""
    batches = itertools.takewhile(
        lambda batch: not batch.round.iteration and batch.round.series <= OWN, ledger.batches
    )
    groups = [(b.point, [*b.outputs], _streams(b), [*b.summaries]) for b in batches if b.attempts]
    points = plan.space.table(_coordinates([group[0] for group in groups], plan.space))
    return _design(plan, ledger, points, groups, prior)


def data(plan: Plan, ledger: Ledger) -> Design:
    """Return every replication, those that are ahead of their turn too, a point at a time."""
    groups: dict[Point, Group] = {}
    for batch in ledger.batches:
        if batch.attempts:
            point = batch.point
            _, outputs, streams, summaries = groups.setdefault(point, (point, [], [], []))
            summaries += batch.summaries
            outputs += batch.outputs
            streams += _streams(batch) if ledger.crn else ()
    for point, number in sorted(ledger.early):
        _, outputs, streams, _ = groups.setdefault(point, (point, [], [], []))
        outputs.append(ledger.early[point, number])
        streams.append(number)
    mixed = len({axis.integer for axis in plan.space.axes}) > 1  # integers stay so beside floats
    points = plan.space.table(_coordinates(list(groups), plan.space), object if mixed else None)
    return _design(plan, ledger, points, list(groups.values()), None)


def samples(ledger: Ledger, point: Point) -> dict[str, tuple[float, float]]:
    """Return the sample mean of each named output and formula at a point, and its error."""
    if not ledger.needed:
        return {}
    here = [batch for batch in ledger.batches if batch.point == point]
    if (fresh := ledger.confirmation) and fresh.counts and point in fresh.points:
        here = [b for b in here if b.streams and b.streams[0] // SERIES_LENGTH == fresh.series]
    rows = [row for batch in here for row in batch.outputs]
    estimates = {}
    for name in _names(ledger, ((b.outputs, b.summaries) for b in ledger.batches)):
        column = _column(rows, name)
        column = column[~np.isnan(column)]
        with np.errstate(all="ignore"):
            mean = float(column.mean()) if len(column) else math.nan
            count, squares = len(column), float(np.square(column - mean).sum())
        for summary in (each for batch in here for each in batch.summaries if name in each.mean):
            count, mean, squares = summary.of(name).pooled_with(count, mean, squares)
        spread = math.sqrt(squares / (count - 1)) if count > 1 else math.nan
        estimates[name] = mean, spread / math.sqrt(count or 1)
    if ledger.formulas:
        estimates |= formulas.estimates(ledger.formulas.formulas, point, here)
    return {name: estimates[name] for name in (*ledger.judged, *estimates)}


def observations(ledger: Ledger, name: str) -> Observations:
    """Return the observations of any named output, or raise ValueError if there is none such."""
    names = _names(ledger, ((batch.outputs, batch.summaries) for batch in ledger.batches))
    if name not in names:
        close = [f"did you mean {n!r}?" for n in difflib.get_close_matches(str(name), names, 1)]
        known = f"they are {', '.join(map(repr, names))}" if names else "the outputs have no names"
        raise ValueError(f"there is no output {name!r}: {close[0] if close else known}")
    seen = Observations(ledger.observations.coordinates.shape[1])
    for batch in ledger.batches:
        paired = bool(batch.streams) and batch.streams[0] < SERIES_LENGTH
        seen.add(batch.point, [row.get(name) if row else None for row in batch.outputs], paired)
        for summary in (each for each in batch.summaries if name in each.mean):
            seen.add(batch.point, summary.of(name))
    return seen


def _streams(batch: Batch) -> list[int | None]:
    return [*batch.streams] or [None] * len(batch.outputs)


def _design(
    plan: Plan, ledger: Ledger, points: Any, groups: list[Group], prior: FittedPrior | None
) -> Design:
    outputs: Any = [group[1] for group in groups]
    summaries = [group[3] for group in groups]
    if ledger.needed:
        names = _names(ledger, zip(outputs, summaries, strict=True))
        outputs = {name: [_column(rows, name) for rows in outputs] for name in names}
    if not ledger.crn:
        return with_summaries(Design(points, outputs, prior, plan.space.names), summaries)
    streams, numbers = Streams(plan.seed, 0, common=True), {n for g in groups for n in g[2]}
    seed = {
        n: 0 if n is None or n // SERIES_LENGTH == OWN else streams.integer((), n) for n in numbers
    }
    seeds = [[seed[number] for number in group[2]] for group in groups]
    paired = Design(points, outputs, prior, plan.space.names, seeds)
    paired._seed = plan.seed
    return with_summaries(paired, summaries)


def _names(ledger: Ledger, told: Iterable[tuple[Iterable[Any], Iterable[Summary]]]) -> list[str]:
    """Return the outputs that are needed, and then the others as they came."""
    rows = (row for ys, summaries in told for row in (*ys, *(s.mean for s in summaries)) if row)
    return list(dict.fromkeys(itertools.chain(ledger.needed, itertools.chain.from_iterable(rows))))


def _column(rows: Outputs, name: str) -> Floats:
    return np.array([row.get(name) if row else None for row in rows], dtype=float)


def _means(ledger: Ledger, batches: list[Batch]) -> NDArray[Any]:
    """Return each batch's mean of each output, as an array with a field for each."""
    rows = [row for batch in batches for row in batch.outputs]
    names = _names(ledger, ((batch.outputs, batch.summaries) for batch in batches))
    owners = np.repeat(np.arange(len(batches)), [len(batch.outputs) for batch in batches])
    summaries = [(at, each) for at, batch in enumerate(batches) for each in batch.summaries]
    worked = ledger.formulas.formulas.names if ledger.formulas else ()
    fields = list(dict.fromkeys([*ledger.judged, *names, *worked]))
    means = np.empty(len(batches), {"names": fields, "formats": [float] * len(fields)})
    for name in names:
        column = _column(rows, name)
        there = ~np.isnan(column)
        counts = np.bincount(owners[there], minlength=len(batches))
        shares = column[there] / counts[owners[there]]
        means[name] = np.where(counts, np.bincount(owners[there], shares, len(batches)), np.nan)
        for at, summary in ((at, each.of(name)) for at, each in summaries if name in each.mean):
            counts[at], means[name][at], _ = summary.pooled_with(counts[at], means[name][at], 0)
    if ledger.formulas:
        for name in worked:
            means[name] = formulas.by_batch(ledger.formulas.formulas, name, batches)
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
