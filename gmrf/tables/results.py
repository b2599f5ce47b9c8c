"""A table of results, read whole or refused with the row and column at fault."""

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gmrf.data.summary import MOST_REPLICATIONS
from gmrf.space.alerts import warn
from gmrf.space.lattice import Point
from gmrf.space.names import own_column
from gmrf.tables import numerals
from gmrf.tables.cells import FAILURES, Hints, OutsideError, Variable, cell_at, whole_number
from gmrf.tables.columns import ORIGIN, match, spellings
from gmrf.tables.runs import find_runs, settle_trials
from gmrf.tables.sheets import Cell
from gmrf.tables.table import Table

_OUTSIDE = "(to leave out the rows that this study cannot hold, add --outside skip)"
_DEVIATIONS = {"sd", "std", "stdev", "stddev"}


class Replication(NamedTuple):
    """One row of results: a replication, or the mean of several."""

    row: int
    point: Point  # empty where the row is outside the space
    output: float | None  # the objective, or None where the simulation failed
    seed: int | None
    others: Mapping[str, float | None] = {}  # the other outputs
    replications: int = 1
    errors: Mapping[str | None, float] = {}  # of a mean: the objective's is under None
    origin: int | None = None  # its number at its point, in a study that it was exported from


def read_table(
    data: bytes,
    variables: Mapping[str, Variable],
    hints: Hints,
    limited: Sequence[str] | None = None,
) -> list[Replication]:
    """Return every row in a file's contents, or raise ValueError.

    In a study with named outputs, `limited` are those that it needs beside the objective, and any
    further column of numbers is an output too.
    """
    output = own_column("y", variables) if hints.output is None else hints.output
    if output in variables:
        raise ValueError(f"--output {output!r} is a variable; name the column of results")
    outputs = list(dict.fromkeys([output, *(limited or ())]))
    table = Table(data, variables, outputs, hints)
    layout = _Columns(table, outputs, hints)
    spare = {} if limited is None else layout.spare()
    table.use(layout.found, layout.summary, list(spare.values()))
    runs = [[row] for row in table.rows]
    if layout.origin not in layout.found:  # as it is in a study's own data
        settle_trials(table)
        runs = find_runs(table, layout.seed, hints)
    table.rows = [row for run in runs for row in run]
    reader = _Rows(table, layout, hints)
    reader.adopt(spare)
    read = iter(table.read(reader.read))
    rows = [_mean([next(read) for _ in run]) for run in runs]
    if layout.may_be_means and not hints.per_run and len({row.point for row in rows}) == len(rows):
        raise ValueError(
            "its rows seem to be means: name their columns with --count, and --stderr or --sd, or "
            "add --per-run each if every row is one replication"
        )
    return rows


def _mean(rows: list[Replication]) -> Replication:
    """Return the rows of one run as one. An output that any of them lacks is lacking."""
    if len(rows) == 1:
        return rows[0]
    if any(row.replications > 1 for row in rows):
        raise ValueError("--per-run mean cannot average rows that are themselves means")

    def mean(values: list[float | None]) -> float | None:
        numbers = [value for value in values if value is not None]
        return statistics.mean(numbers) if len(numbers) == len(values) else None

    others = {name: mean([row.others.get(name) for row in rows]) for name in rows[0].others}
    return rows[0]._replace(output=mean([row.output for row in rows]), others=others)


class _Columns:
    """Which column holds what."""

    def __init__(self, table: Table, outputs: list[str], hints: Hints) -> None:
        cells, needed = table.header, table.needed
        self._header, self.outputs = cells, outputs
        self.seed, self.origin = own_column("seed", needed), own_column(ORIGIN, needed)
        if (displaced := own_column(self.seed, [self.seed])) in cells:  # by an output's name
            self.seed = displaced if displaced not in needed else self.seed
        self.count = hints.count or own_column("replications", needed)
        self.suffix, named = "_sd" if hints.sd else "_stderr", hints.sd or hints.stderr
        errors = [name + self.suffix for name in outputs]
        if named or errors[0] not in match([*needed, errors[0]], cells):
            errors[0] = named or own_column("stderr", needed)
        self.errors = dict(zip(outputs, errors, strict=True))

        found = match([*needed, self.seed, self.origin, self.count, *errors], cells)
        self.summary = [self.count, *errors]
        means = {self.count, errors[0]} <= found.keys() and self.origin not in found
        if not (means or named or hints.count):
            if errors[0] in found and self.origin not in found:
                warn(
                    f"the column {errors[0]!r} is ignored, and each row counts as one replication. "
                    f"If the rows are means, add a column {self.count!r}, or name it with --count."
                )
            found = {n: found[n] for n in found if n in needed or n not in self.summary}
            self.summary = []
        if hints.stderr and spellings(hints.stderr)[2] in _DEVIATIONS:
            warn(f"{hints.stderr!r} is read as a standard error; if it is a deviation, give --sd")
        self.found = found
        others = {spellings(name)[2] for name in self.spare()}
        counted = others & {"count", "n", "replications"} and others & {"sem", *_DEVIATIONS}
        self.may_be_means = bool(counted) and not self.summary and self.origin not in found

    def spare(self) -> dict[str, int]:
        """Return the columns that have a name of their own and no use so far."""
        taken = {at for places in self.found.values() for at in places}
        names = {at: spellings(cell)[1] for at, cell in enumerate(self._header)}
        names = {at: name for at, name in names.items() if name and at not in taken}
        once = [name for name in names.values() if list(names.values()).count(name) == 1]
        return {name: at for at, name in names.items() if name in once}


class _Rows:
    """Reads one row at a time."""

    def __init__(self, table: Table, layout: _Columns, hints: Hints) -> None:
        self._table, self._layout, self._hints = table, layout, hints
        self._numbers = {
            name: table.readers.output_reader(table.columns[name])
            for name in (*layout.outputs, *layout.summary)
        }
        self._extra: dict[int, dict[str, float]] = {}

    def adopt(self, spare: Mapping[str, int]) -> None:
        """Take as outputs those spare columns in which every cell is a number, or has none."""
        for name, at in spare.items():
            read = self._table.readers.output_reader(at)
            given = ((number, cell_at(cells, at)) for number, cells in self._table.rows)
            filled = [(n, cell) for n, cell in given if str(cell).casefold() not in {"", *FAILURES}]
            try:
                values = [(number, read(cell)) for number, cell in filled]
            except ValueError as error:
                if all(not isinstance(c, str) or numerals.readings(c) for _, c in filled):
                    warn(f"the column {name!r} is ignored: {error}")
                continue
            for number, value in values:
                if value is not None:
                    self._extra.setdefault(number, {})[name] = value

    def read(self, number: int, cells: Sequence[Cell]) -> Replication:
        """Return a row's results, or raise ValueError."""
        layout, table = self._layout, self._table
        try:
            point = table.point(cells)
        except OutsideError:
            if not self._hints.outside:
                table.advice.add(_OUTSIDE)
                raise
            point = ()
        objective, *limited = layout.outputs
        output = self._number(cells, objective)
        seed, origin = (whole_number(table.cell(cells, n)) for n in (layout.seed, layout.origin))
        row = Replication(number, point, output, seed, origin=origin)
        if limited or self._extra:
            given = [n for n in limited if output is not None or table.cell(cells, n) != ""]
            others = dict.fromkeys(limited) | {name: self._number(cells, name) for name in given}
            row = row._replace(others=others | self._extra.get(number, {}))
        if layout.summary and None not in (output, *row.others.values()):
            return self._summarised(row, cells)
        return row

    def _summarised(self, row: Replication, cells: Sequence[Cell]) -> Replication:
        """Add the count and errors of a mean. A row without them is one replication."""
        layout = self._layout
        errors = {name: self._table.cell(cells, column) for name, column in layout.errors.items()}
        if self._table.cell(cells, layout.count) == "" and not any(map(str, errors.values())):
            return row
        count = self._number(cells, layout.count)
        if count is None or count % 1 or not 1 <= count <= MOST_REPLICATIONS:
            raise ValueError(f"the replications are a whole number from 1 to {MOST_REPLICATIONS:,}")
        if count == 1:
            unused = {name + layout.suffix for name in row.others}
            return row._replace(others={k: v for k, v in row.others.items() if k not in unused})
        divisor = math.sqrt(count) if self._hints.sd else 1
        found: dict[str | None, float] = {}
        for name, column in layout.errors.items():
            error = self._number(cells, column)
            if error is None or error < 0:
                raise ValueError("a standard error or deviation is a number, and not below zero")
            found[None if name == layout.outputs[0] else name] = error / divisor
        others = {name: row.others[name] for name in layout.outputs[1:]}
        for name in row.others:
            if (error := row.others.get(name + layout.suffix)) is not None:
                others[name], found[name] = row.others[name], error / divisor
        return row._replace(others=others, replications=int(count), errors=found)

    def _number(self, cells: Sequence[Cell], name: str) -> float | None:
        return self._numbers[name](self._table.cell(cells, name))
