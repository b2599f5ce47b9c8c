"""What a search starts from: a count or a list of points, guesses, and the data of a `Design`."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from gmrf.data.summary import Summary
from gmrf.space.alerts import warn
from gmrf.space.axes import OffAxisError
from gmrf.space.labels import arranged, is_table, record_of
from gmrf.space.lattice import Point
from gmrf.space.space import Space
from gmrf.store.design import Design
from gmrf.study.inputs.checks import whole
from gmrf.study.inputs.outputs import Outputs, read_outputs

# Outputs at a point, and perhaps the seed that each was simulated with; or a summary there.
Told = tuple[Point, Outputs | Summary] | tuple[Point, Outputs, list[int | None]]


def read_initial(space: Space, given: Any) -> tuple[int | list[Point] | None, list[Told]]:
    """Return the design's size or its points, and the data that come in its place."""
    if isinstance(given, str | Mapping):
        raise TypeError(
            f"initial_points is a count, a list of points or a gmrf.Design, not {given!r}"
        )
    if not (isinstance(given, Design) or np.iterable(given) or is_table(given)):
        return whole("initial_points", given, 0), []
    try:
        if not isinstance(given, Design):
            return list(dict.fromkeys(space.points(given))), []
        told = _held(space, given)
        return (0 if told or not len(given) else None), told
    except ValueError as error:
        raise ValueError(f"in initial_points, {error}") from None


def read_guess(space: Space, given: Any) -> list[Point]:
    """Return the points of a list of guesses, or of one that is given alone."""
    if given is None:
        return []
    try:
        return list(dict.fromkeys(read_settings(space, given)))
    except ValueError as error:
        raise ValueError(f"in guess, {error}") from None


def read_settings(space: Space, given: Any) -> list[Point]:
    """Return the points of a list or a table of settings, or of one that is given alone."""
    if isinstance(given, Mapping) and all(map(_is_column, given.values())):
        return space.points(given)
    if isinstance(given, str) or record_of(given) is not None:
        given = [given]
    elif not is_table(given):
        given = given if isinstance(given, np.ndarray) and given.ndim else _listed(given)
        flat = all(x is None or (np.isscalar(x) and record_of(x) is None) for x in given)
        given = [given] if len(space.axes) > 1 and len(given) and flat else given
    return space.points(given)


def usable(told: list[Told], needed: tuple[str, ...], label: str | None) -> list[Told]:
    """Say which of a design's data lack a needed output, and leave out the summaries among them.

    `label` is the name that the design's one output came with, if any.
    """
    if needed and label not in (None, "y", needed[0]):
        warn(f"the outputs in initial_points are labelled {label!r}, but count as {needed[0]!r}")
    kept, total = [], sum(len(each[1]) for each in told)
    lacking: Counter[tuple[str, str]] = Counter()
    for each in told:
        if not isinstance(outputs := each[1], Summary):
            for name in filter(None, (_lacking(row, needed) for row in outputs)):
                lacking[name, "count as failed"] += 1
        elif name := next((n for n in needed if outputs.names and n not in outputs.names), ""):
            lacking[name, "are left out, being in summaries"] += len(outputs)
            continue
        kept.append(each)
    if not kept:
        return told  # which the plan's check refuses
    for (name, fate), count in lacking.items():
        warn(f"{count:,} of the {total:,} earlier replications have no {name!r}, and {fate}")
    return kept


def _lacking(row: Any, needed: tuple[str, ...]) -> str | None:
    """Return a needed output that is NaN in a replication which has some other number."""
    if type(row) is not dict or all(value is None for value in row.values()):
        return None
    return next((name for name in needed if row.get(name, 0) is None), None)


def same_data(given: list[Told], saved: list[Told]) -> bool:
    """Say whether two designs have the same outputs. An older file has stand-ins for summaries."""
    if [each[:2] for each in given] == [each[:2] for each in saved]:
        return True
    summarised = [any(isinstance(each[1], Summary) for each in told) for told in (given, saved)]
    if summarised != [True, False]:
        return False
    one, other = (Counter((t[0], repr(y)) for t in told for y in t[1]) for told in (given, saved))
    return one == other


def _is_column(values: Any) -> bool:
    return not isinstance(values, tuple) and np.ndim(values) == 1  # a tuple may be a level


def _listed(given: Any) -> list[Any]:
    return list(given) if np.iterable(given) else [given]


def _held(space: Space, design: Design) -> list[Told]:
    """Return the design's data at the points that the space holds, and warn of the rest."""
    rows = design.points.tolist()
    if design.names is not None and space.names is not None and design._named:
        rows = [dict(zip(design.names, row, strict=True)) for row in rows]
    elif design.names is not None:
        rows = [arranged(row, design.names, space.variables) for row in rows]
    domain = space.domain()
    told: list[Told] = []
    reasons, lost, replications = [], set(), 0
    design, summaries = design._parts()
    for place, row in enumerate(rows):
        outputs = _outputs(design, place)
        try:
            point = space.point(row)
            if domain.constrained and not domain.contains(np.array([point]))[0]:
                raise OffAxisError(space.refusal(point))
        except OffAxisError as error:
            reasons.append(str(error))
            lost.add(repr(row))
            replications += len(outputs) + sum(map(len, summaries[place]))
            continue
        seeds = None if design.seeds is None else design.seeds[place].tolist()
        if outputs or not summaries[place]:
            told.append((point, outputs) if seeds is None else (point, outputs, seeds))
        told += [(point, summary) for summary in summaries[place]]
    if lost:
        points = len(lost) + len({each[0] for each in told})
        warn(
            f"{len(lost):,} of the {points:,} points in initial_points are outside this search, "
            f"and are left out with their {replications:,} replications. The first: {reasons[0]}."
        )
    return told


def _outputs(design: Design, place: int) -> Outputs:
    if not isinstance(design.outputs, dict):
        return read_outputs(design.outputs[place])[0]
    columns = [read_outputs(each[place])[0] for each in design.outputs.values()]
    return [dict(zip(design.outputs, row, strict=True)) for row in zip(*columns, strict=True)]
