"""A table of results, read whole or refused with the row and column at fault."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gmrf.space.alerts import warn
from gmrf.space.lattice import Point
from gmrf.space.names import own_column
from gmrf.tables import numerals
from gmrf.tables.cells import (
    FAILURES,
    TRUTH,
    CellReaders,
    Hints,
    OutsideError,
    Variable,
    cell_at,
    label_of,
    listed,
    whole_number,
)
from gmrf.tables.columns import ORIGIN, RECORDED_FAILURE, match, spellings
from gmrf.tables.sheets import UNCALCULATED, Cell, Row, Sheet, find_sheet

_MOST_FAULTS = 5
_MOST_REPLICATIONS = 1_000_000  # behind one mean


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
    needed = [*variables, *outputs]

    def likeness(cells: Sequence[Cell]) -> float:
        return len(match(needed, cells)) / len(needed)

    sheet = find_sheet(data, likeness, hints.encoding, hints.sheet)
    layout = _Columns(sheet, list(variables), outputs, hints)
    columns = layout.columns
    rows = [row for row in sheet.rows if not _is_remark(row[1], sheet, columns[output])]
    if sheet.delimiter is None:
        rows = _with_values(rows, {name: columns[name] for name in (*needed, *layout.summary)})
    if rows and _is_units(rows[0][1], columns, variables, output):
        del rows[0]
    if not rows:
        raise ValueError(f"it has a header in row {sheet.header[0]}, but no results below that")
    spare = {} if limited is None else layout.spare()
    numeric = [name for name in needed if name in outputs or not variables[name].labels]
    for at in [*(columns[name] for name in (*numeric, *layout.summary)), *spare.values()]:
        rows = _without_currency(rows, at)
    used = [columns[name] for name in (*needed, *layout.summary)]
    reader = _Rows(CellReaders(sheet, rows, used, hints), layout, variables, hints)
    reader.adopt(spare, rows)

    replications, faults = [], []
    for number, cells in rows:
        try:
            replications.append(reader.read(number, cells))
        except ValueError as error:
            faults.append(f"row {number}{reader.place}: {error}")
            if len(faults) == _MOST_FAULTS:
                faults.append("(later rows were not checked)")
                break
    if faults:
        if sheet.delimiter and not hints.encoding and not "".join(faults).isascii():
            faults.append("(if letters are garbled here, give the file's --encoding)")
        if reader.met_outside:
            faults.append("(to leave out the rows that this study cannot hold, add --outside skip)")
        raise ValueError("\n  ".join(faults))
    return replications


class _Columns:
    """Which column holds what."""

    def __init__(
        self, sheet: Sheet, variables: list[str], outputs: list[str], hints: Hints
    ) -> None:
        (number, cells), needed = sheet.header, [*variables, *outputs]
        if not cells:
            raise ValueError(f"it is empty; it needs the columns {listed(needed)}")
        self._header, self.outputs = cells, outputs
        self.seed, self.origin = own_column("seed", needed), own_column(ORIGIN, needed)
        if (displaced := own_column(self.seed, [self.seed])) in cells:  # by an output's name
            self.seed = displaced
        self.count = hints.count or own_column("replications", needed)
        errors = [f"{name}_stderr" for name in outputs]
        plain = own_column("stderr", needed)
        if hints.stderr or errors[0] not in match([*needed, errors[0]], cells):
            errors[0] = hints.stderr or plain
        self.errors = dict(zip(outputs, errors, strict=True))

        found = match([*needed, self.seed, self.origin, self.count, *errors], cells)
        self.summary = [self.count, *errors]
        means = {self.count, errors[0]} <= found.keys() and self.origin not in found
        if not (means or hints.stderr or hints.count):
            found = {
                name: found[name] for name in found if name in needed or name not in self.summary
            }
            self.summary = []
            if errors[0] in match([*needed, errors[0]], cells) and self.origin not in found:
                warn(
                    f"the column {errors[0]!r} is ignored, and each row counts as one replication. "
                    f"If the rows are means, add a column {self.count!r}, or name it with --count."
                )
        if missing := [name for name in (*needed, *self.summary) if name not in found]:
            remedy = "rename a column to match"
            if missing == outputs[:1]:
                remedy = "name the column of results with --output NAME"
            elif missing == needed:
                remedy = "add a header row with these names"
            elif missing[0] in self.summary:
                remedy = "a mean needs its replications (--count NAME) and its standard error"
            raise ValueError(
                f"it has no column {listed(missing)}: row {number} has {listed(cells)}; {remedy}"
            )
        for name in (name for name in (*needed, *self.summary) if len(found[name]) > 1):
            places = " and ".join(str(at + 1) for at in found[name][:2])
            raise ValueError(f"row {number}: columns {places} are both {name!r}; rename one")
        self.columns = {name: places[0] for name, places in found.items()}
        self._taken = {at for places in found.values() for at in places}

    def spare(self) -> dict[str, int]:
        """Return the columns that have a name of their own and no use so far."""
        names = {at: spellings(cell)[1] for at, cell in enumerate(self._header)}
        names = {at: name for at, name in names.items() if name and at not in self._taken}
        once = [name for name in names.values() if list(names.values()).count(name) == 1]
        return {name: at for at, name in names.items() if name in once}


class _Rows:
    """Reads one row at a time, and knows the column that it was at."""

    def __init__(
        self, cells: CellReaders, layout: _Columns, variables: Mapping[str, Variable], hints: Hints
    ) -> None:
        self._cells, self._layout, self._hints = cells, layout, hints
        self._columns = columns = dict(layout.columns)
        self._axes = {
            name: cells.coordinate_reader(columns[name], v) for name, v in variables.items()
        }
        self._numbers = {
            name: cells.output_reader(columns[name]) for name in (*layout.outputs, *layout.summary)
        }
        self._extra: dict[int, dict[str, float]] = {}
        self.place, self.met_outside = "", False

    def adopt(self, spare: Mapping[str, int], rows: Sequence[Row]) -> None:
        """Take as outputs those spare columns in which every cell is a number, or has none."""
        for name, at in spare.items():
            read = self._cells.output_reader(at)
            given = ((number, cell_at(cells, at)) for number, cells in rows)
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
        layout, self.place = self._layout, ""
        self._cells.check_width(cells, max(self._columns[name] for name in layout.outputs))
        try:
            point = tuple([read(self._at(cells, name)) for name, read in self._axes.items()])
        except OutsideError:
            if not self._hints.outside:
                self.met_outside = True
                raise
            point = ()
        objective, *limited = layout.outputs
        output = self._number(cells, objective)
        row = Replication(
            number,
            point,
            output,
            whole_number(self._at(cells, layout.seed)),
            origin=whole_number(self._at(cells, layout.origin)),
        )
        if limited or self._extra:
            given = [name for name in limited if output is not None or self._at(cells, name) != ""]
            others = dict.fromkeys(limited) | {name: self._number(cells, name) for name in given}
            row = row._replace(others=others | self._extra.get(number, {}))
        if layout.summary and None not in (output, *row.others.values()):
            return self._summarised(row, cells)
        return row

    def _summarised(self, row: Replication, cells: Sequence[Cell]) -> Replication:
        """Add the count and errors of a mean. A row without them is one replication."""
        layout = self._layout
        errors = {name: self._at(cells, column) for name, column in layout.errors.items()}
        if self._at(cells, layout.count) == "" and not any(map(str, errors.values())):
            return row
        count = self._number(cells, layout.count)
        if count is None or count % 1 or not 1 <= count <= _MOST_REPLICATIONS:
            raise ValueError(
                f"the replications are a whole number from 1 to {_MOST_REPLICATIONS:,}"
            )
        if count == 1:
            unused = {f"{name}_stderr" for name in row.others}
            return row._replace(others={k: v for k, v in row.others.items() if k not in unused})
        found: dict[str | None, float] = {}
        for name, column in layout.errors.items():
            error = self._number(cells, column)
            if error is None or error < 0:
                raise ValueError("a standard error is a number, and not below zero")
            found[None if name == layout.outputs[0] else name] = error
        others = {name: row.others[name] for name in layout.outputs[1:]}
        for name in row.others:
            if (error := row.others.get(f"{name}_stderr")) is not None:
                others[name], found[name] = row.others[name], error
        return row._replace(others=others, replications=int(count), errors=found)

    def _number(self, cells: Sequence[Cell], name: str) -> float | None:
        return self._numbers[name](self._at(cells, name))

    def _at(self, cells: Sequence[Cell], name: str) -> Cell:
        self.place = f", column {name!r}"
        return cell_at(cells, self._columns[name]) if name in self._columns else ""


def _with_values(rows: list[Row], columns: dict[str, int]) -> list[Row]:
    """Refuse a formula whose value is needed and lacking. Elsewhere it is as an empty cell."""
    for number, cells in rows:
        for name in (name for name, at in columns.items() if cell_at(cells, at) == UNCALCULATED):
            raise ValueError(
                f"row {number}, column {name!r}: the formula was never calculated; open the "
                "workbook in a spreadsheet, recalculate it and save it"
            )
    return [row for row in rows if set(row[1]) - {"", UNCALCULATED}]


def _is_units(
    cells: Sequence[Cell], columns: dict[str, int], variables: Mapping[str, Variable], output: str
) -> bool:
    """Say whether the row under the header has nothing of a result in it: no digit and no level."""
    texts = {name: str(cell_at(cells, columns[name])) for name in (*variables, output)}
    return not (
        any(character.isdecimal() for character in "".join(texts.values()))
        or texts[output].casefold() in {*TRUTH, *FAILURES, RECORDED_FAILURE}
        or any(label_of(texts[name], each.labels) is not None for name, each in variables.items())
        or not any(texts.values())
    )


def _without_currency(rows: list[Row], at: int) -> list[Row]:
    """Drop the sign that a spreadsheet prints all down a column of money."""
    sign = numerals.currency_of(
        cell for _, row in rows if isinstance(cell := cell_at(row, at), str)
    )
    if sign is None:
        return rows
    return [
        (number, [*row[:at], numerals.without(sign, cell), *row[at + 1 :]])
        if isinstance(cell := cell_at(row, at), str) and cell
        else (number, row)
        for number, row in rows
    ]


def _is_remark(cells: Sequence[Cell], sheet: Sheet, output: int) -> bool:
    """Say whether a row is a comment, a rule, or the header again where files were joined."""
    first = cells[0]
    if not isinstance(first, str) or first[:1].isdigit():
        return False
    if re.fullmatch(r"[-=`:]{3,}", "".join(map(str, cells))):
        return True
    if first.startswith("# ") or (first.startswith("#") and cell_at(cells, output) == ""):
        return not numerals.readings(str(cell_at(cells, output)))
    return cells == sheet.header[1]
