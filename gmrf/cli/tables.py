"""A table of results, read whole or refused with the row and column at fault."""

import functools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gmrf.cli import numerals
from gmrf.cli.columns import match, own_column, spellings
from gmrf.cli.sheets import UNCALCULATED, Cell, Row, Sheet, find_sheet
from gmrf.space.lattice import Point

_MOST_FAULTS = 5
_TRUTH = {"true": 1.0, "false": 0.0}
_FAILURES = {"failed", "fail", "error", "nan", "na", "n/a", "#n/a", "inf", "+inf", "-inf"}


class Variable(NamedTuple):
    """What the reader needs of an axis."""

    locate: Callable[[Cell], int]  # a value's coordinate; a ValueError says what is allowed
    labels: Sequence[str] = ()  # the levels that are text


class Replication(NamedTuple):
    """One row of results."""

    row: int
    point: Point
    output: float | None  # None where the simulation failed
    seed: int | None


@dataclass(frozen=True)
class Hints:
    """What the user has said about the file."""

    output: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    failures: bool = False  # whether an output may say that the simulation failed


def read_table(data: bytes, variables: Mapping[str, Variable], hints: Hints) -> list[Replication]:
    """Return every replication in a file's contents, or raise ValueError."""
    output = own_column("y", variables) if hints.output is None else hints.output
    if output in variables:
        raise ValueError(f"--output {output!r} is a variable; name the column of results")
    needed = [*variables, output]
    seed = own_column("seed", needed)

    def likeness(cells: Sequence[Cell]) -> float:
        return len(match(needed, cells)) / len(needed)

    sheet = find_sheet(data, likeness, hints.encoding, hints.sheet)
    columns = _columns(sheet, needed, seed)
    rows = [row for row in sheet.rows if not _is_remark(row[1], sheet, columns[output])]
    if sheet.delimiter is None:
        rows = _with_values(rows, {name: columns[name] for name in needed})
    if rows and _is_units(rows[0][1], columns, variables, output):
        del rows[0]
    if not rows:
        raise ValueError(f"it has a header in row {sheet.header[0]}, but no results below that")
    for numeric in (name for name in needed if name == output or not variables[name].labels):
        rows = _without_currency(rows, columns[numeric])
    table = _Table(sheet, rows, [columns[name] for name in needed], hints)
    readers = {name: table.coordinate_reader(columns[name], v) for name, v in variables.items()}
    read_output = table.output_reader(columns[output])

    replications, faults = [], []
    for number, cells in rows:
        name = None
        try:
            table.check_width(cells, columns[output])
            point = []
            for name, read in readers.items():
                point.append(read(_cell(cells, columns[name])))
            name = output
            value = read_output(_cell(cells, columns[output]))
            label = _seed(_cell(cells, columns[seed])) if seed in columns else None
            replications.append(Replication(number, tuple(point), value, label))
        except ValueError as error:
            faults.append(f"row {number}{f', column {name!r}' if name else ''}: {error}")
            if len(faults) == _MOST_FAULTS:
                faults.append("(later rows were not checked)")
                break
    if faults:
        if sheet.delimiter and not hints.encoding and not "".join(faults).isascii():
            faults.append("(if letters are garbled here, give the file's --encoding)")
        raise ValueError("\n  ".join(faults))
    return replications


def _columns(sheet: Sheet, needed: list[str], seed: str) -> dict[str, int]:
    number, cells = sheet.header
    if not cells:
        raise ValueError(f"it is empty; it needs the columns {_listed(needed)}")
    found = match([*needed, seed], cells)
    if missing := [name for name in needed if name not in found]:
        remedy = "rename a column to match"
        if missing == needed[-1:]:
            remedy = "name the column of results with --output NAME"
        elif missing == needed:
            remedy = "add a header row with these names"
        raise ValueError(
            f"it has no column {_listed(missing)}: row {number} has {_listed(cells)}; {remedy}"
        )
    for name in needed:
        if len(found[name]) > 1:
            places = " and ".join(str(at + 1) for at in found[name][:2])
            raise ValueError(f"row {number}: columns {places} are both {name!r}; rename one")
    return {name: places[0] for name, places in found.items()}


def _with_values(rows: list[Row], columns: dict[str, int]) -> list[Row]:
    """Refuse a formula whose value is needed and lacking. Elsewhere it is as an empty cell."""
    for number, cells in rows:
        for name in (name for name, at in columns.items() if _cell(cells, at) == UNCALCULATED):
            raise ValueError(
                f"row {number}, column {name!r}: the formula was never calculated; open the "
                "workbook in a spreadsheet, recalculate it and save it"
            )
    return [row for row in rows if set(row[1]) - {"", UNCALCULATED}]


def _is_units(
    cells: Sequence[Cell], columns: dict[str, int], variables: Mapping[str, Variable], output: str
) -> bool:
    """Say whether the row under the header has nothing of a result in it: no digit and no level."""
    texts = {name: str(_cell(cells, columns[name])) for name in (*variables, output)}
    return not (
        any(character.isdecimal() for character in "".join(texts.values()))
        or texts[output].casefold() in {*_TRUTH, *_FAILURES}
        or any(_label(texts[name], each.labels) is not None for name, each in variables.items())
        or not any(texts.values())
    )


def _without_currency(rows: list[Row], at: int) -> list[Row]:
    """Drop the sign that a spreadsheet prints all down a column of money."""
    sign = numerals.currency_of(cell for _, row in rows if isinstance(cell := _cell(row, at), str))
    if sign is None:
        return rows
    return [
        (number, [*row[:at], numerals.without(sign, cell), *row[at + 1 :]])
        if isinstance(cell := _cell(row, at), str) and cell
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
    if first.startswith("# ") or (first.startswith("#") and _cell(cells, output) == ""):
        return not numerals.readings(str(_cell(cells, output)))
    return cells == sheet.header[1]


class _Table:
    """Makes a reader for the cells of each column."""

    def __init__(self, sheet: Sheet, rows: list[Row], used: list[int], hints: Hints) -> None:
        self._rows, self._used, self._hints = rows, used, hints
        self._delimiter, self._width = sheet.delimiter, len(sheet.header[1])

    def check_width(self, cells: Sequence[Cell], output: int) -> None:
        """Refuse a row whose cells have slipped, as they do when 3,5 is split at its comma."""
        if self._delimiter is None or len(cells) == self._width:
            return
        if self._delimiter == " " and len(cells) < self._width - 1:
            raise ValueError("it has fewer cells than the header; fill them all")
        split = self._delimiter == "," and str(_cell(cells, output + 1)).isdigit()
        if len(cells) > self._width and (any(cells[self._width :]) or split):
            raise ValueError(
                f"it has {len(cells)} cells and the header has {self._width}; name every column, "
                f"and put quotes round a cell that holds {self._delimiter!r}"
            )

    def coordinate_reader(self, column: int, variable: Variable) -> Callable[[Cell], int]:
        """Return the function from a cell of this column to its coordinate."""

        @functools.cache
        def read(cell: Cell) -> int:
            if cell == "":
                raise ValueError("the cell is empty; fill it in, or delete the row")
            if variable.labels and (label := _label(cell, variable.labels)) is not None:
                return variable.locate(label)
            values = numerals.readings(cell) if isinstance(cell, str) else {".": cell}
            coordinates, faults = set(), []
            candidates: list[Cell] = [*values.values()]
            for value in candidates or [cell]:
                try:
                    coordinates.add(variable.locate(value))
                except ValueError as error:
                    faults.append(error)
            if not coordinates:
                raise faults[0]
            if len(set(values.values())) > 1 and not (len(coordinates) == 1 and _whole(values)):
                return variable.locate(self._settle(str(cell), values, column))
            return coordinates.pop()

        return read

    def output_reader(self, column: int) -> Callable[[Cell], float | None]:
        """Return the function from a cell of this column to its output."""

        def read(cell: Cell) -> float | None:
            if not isinstance(cell, str):
                value = cell
            elif values := numerals.readings(cell):
                value = self._settle(cell, values, column)
            else:
                return self._word(cell)
            if not abs(value) < 1e308:
                raise ValueError(f"{_listed([cell])} is too large; rescale the outputs")
            return float(value)

        return read

    def _word(self, cell: str) -> float | None:
        word = cell.casefold()
        if word in _TRUTH:
            return _TRUTH[word]
        if word in _FAILURES:
            if self._hints.failures:
                return None
            raise ValueError(
                f"{cell!r} is not a finite number; if the simulation failed, add --on-error skip"
            )
        if not word:
            raise ValueError("the cell is empty; fill it in, or delete the row and tell it later")
        raise ValueError(f"{_listed([cell])} is not a number; write it as -12.5 is, with no units")

    def _settle(self, text: str, values: dict[str, float], column: int) -> float:
        """Choose between the readings of a number, where nothing is left to chance."""
        if self._hints.decimal is not None:
            mark = numerals.MARKS[self._hints.decimal]
            if mark not in values:
                raise ValueError(f"{text!r} has no decimal {self._hints.decimal}; correct it")
            return values[mark]
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        habit = self._habits[column]
        if habit.mark is None or not habit.settles(text):
            raise ValueError(
                f"{text!r} could be {values['.']} or {values[',']}; "
                "say which with --decimal point or --decimal comma"
            )
        return values[habit.mark]

    @functools.cached_property
    def _habits(self) -> dict[int, numerals.Habit]:
        """Go by each column's own numbers, else by the table's, else by its delimiter."""
        texts = {
            column: {cell for _, row in self._rows if isinstance(cell := _cell(row, column), str)}
            for column in self._used
        }
        usual = None if self._delimiter is None else "," if self._delimiter == ";" else "."
        shared = numerals.habit_of(set().union(*texts.values())) or numerals.Habit(usual, False)
        return {column: numerals.habit_of(texts[column]) or shared for column in self._used}


def _whole(values: dict[str, float]) -> bool:
    """Say whether both readings are whole, as in 3.000, so that the lattice may choose."""
    return all(value == math.floor(value) for value in values.values())


def _label(cell: Cell, labels: Sequence[str]) -> str | None:
    for level, form in enumerate(spellings(cell)):
        if len(found := [label for label in labels if spellings(label)[level] == form]) == 1:
            return found[0]
    # A spreadsheet turns the level 007 into the number 7.
    number = numerals.readings(str(cell)).get(".", math.nan)
    found = [label for label in labels if numerals.readings(label).get(".") == number]
    return found[0] if len(found) == 1 else None


def _cell(cells: Sequence[Cell], column: int) -> Cell:
    return cells[column] if column < len(cells) else ""


def _seed(cell: Cell) -> int | None:
    values = numerals.readings(cell).values() if isinstance(cell, str) else [cell]
    return next((int(value) for value in values if abs(value) < 2**64 and value % 1 == 0), None)


def _listed(cells: Sequence[Cell]) -> str:
    shown = [repr(str(cell)[:60]) for cell in cells if cell != ""]
    return ", ".join(shown[:12] + ["..."] * (len(shown) > 12))
