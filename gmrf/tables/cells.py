"""The cells of a table as coordinates, outputs and counts, or refused with the reason."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from gmrf.space.axes import Axis, Listed
from gmrf.space.space import Space
from gmrf.tables import numerals
from gmrf.tables.columns import RECORDED_FAILURE, spellings, written
from gmrf.tables.sheets import Cell, Row, Sheet

TRUTH = {"true": 1.0, "false": 0.0}
FAILURES = {"failed", "fail", "error", "nan", "na", "n/a", "#n/a", "inf", "+inf", "-inf"}


class Variable:
    """An axis as a table has it. `labels` are its levels as text, unless all are numbers."""

    def __init__(self, axis: Axis) -> None:
        levels = axis.values if isinstance(axis, Listed) else ()
        numbers = all(type(level) in (int, float) for level in levels)
        self._axis, self.labels = axis, {} if numbers else {str(each): each for each in levels}
        if len(self.labels) not in (0, len(levels)):
            raise ValueError(f"a table cannot tell apart the levels of {axis.label}: {axis}")
        self._forms = {label: spellings(written(label)) for label in self.labels}

    @classmethod
    def each_of(cls, space: Space) -> dict[str, "Variable"]:
        """Return the variables of a space by name."""
        return dict(zip(space.variables, map(cls, space.axes), strict=True))

    def locate(self, value: Any) -> int:
        """Return the coordinate of a label or a number. A ValueError says what is allowed."""
        return self._axis.coordinate(self.labels.get(value, value))

    def label(self, cell: Cell) -> str | None:
        """Return the one label that a cell can mean, if there is one."""
        for level, form in enumerate(spellings(cell) if cell != "" else ()):
            found = [label for label, forms in self._forms.items() if forms[level] == form]
            if len(found) == 1:
                return found[0]
        # A spreadsheet turns the level 007 into the number 7.
        number = numerals.readings(str(cell)).get(".", math.nan)
        found = [label for label in self.labels if numerals.readings(label).get(".") == number]
        return found[0] if len(found) == 1 else None


@dataclass(frozen=True)
class Hints:
    """What the user has said about the file."""

    output: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    failures: bool = False  # whether an output may say that the simulation failed
    stderr: str | None = None  # the columns of rows that are means
    count: str | None = None
    sd: str | None = None  # in place of `stderr`
    run: str | None = None  # the column that says which run a row is of
    per_run: str | None = None  # how a run's rows count: "last", "mean" or "each"
    outside: bool = False  # whether a row may be at a value that an axis lacks


class OutsideError(ValueError):
    """A cell was understood, and is no value of its axis."""


class CellReaders:
    """Makes a reader for the cells of each column."""

    def __init__(self, sheet: Sheet, rows: list[Row], used: list[int], hints: Hints) -> None:
        self._rows, self._used, self._hints = rows, used, hints
        self._delimiter, self._width = sheet.delimiter, len(sheet.header[1])
        self._habits: dict[int, numerals.Habit] = {}

    def check_width(self, cells: Sequence[Cell], output: int) -> None:
        """Refuse a row whose cells have slipped, as they do when 3,5 is split at its comma."""
        if self._delimiter is None or len(cells) == self._width:
            return
        if self._delimiter == " " and len(cells) < self._width - 1:
            raise ValueError("it has fewer cells than the header; fill them all")
        split = self._delimiter == "," and str(cell_at(cells, output + 1)).isdigit()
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
            if variable.labels and (label := variable.label(cell)) is not None:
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
                understood = values or variable.labels
                raise OutsideError(*faults[0].args) if understood else faults[0]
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
                raise ValueError(f"{listed([cell])} is too large; rescale the outputs")
            return float(value)

        return read

    def _word(self, cell: str) -> float | None:
        word = " ".join(cell.casefold().split())
        if word in TRUTH:
            return TRUTH[word]
        if word == RECORDED_FAILURE:
            return None
        if word in FAILURES:
            if self._hints.failures:
                return None
            raise ValueError(
                f"{cell!r} is not a finite number; if the simulation failed, add --on-error skip"
            )
        if not word:
            raise ValueError("the cell is empty; fill it in, or delete the row and tell it later")
        raise ValueError(f"{listed([cell])} is not a number; write it as -12.5 is, with no units")

    def _settle(self, text: str, values: dict[str, float], column: int) -> float:
        """Choose between the readings of a number, where nothing is left to chance."""
        if self._hints.decimal is not None:
            mark = numerals.MARKS[self._hints.decimal]
            if mark not in values:
                raise ValueError(f"{text!r} has no decimal {self._hints.decimal}; correct it")
            return values[mark]
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        habit = self._habit(column)
        if habit.mark is None or not habit.settles(text):
            raise ValueError(
                f"{text!r} could be {values['.']} or {values[',']}; "
                "say which with --decimal point or --decimal comma"
            )
        return values[habit.mark]

    def _habit(self, column: int) -> numerals.Habit:
        """Go by the column's own numbers, else by the table's, else by its delimiter."""
        if column not in self._habits:
            usual = None if self._delimiter is None else "," if self._delimiter == ";" else "."
            self._habits[column] = (
                numerals.habit_of(self._texts([column]))
                or numerals.habit_of(self._texts(self._used))
                or numerals.Habit(usual, False)
            )
        return self._habits[column]

    def _texts(self, columns: Sequence[int]) -> set[str]:
        cells = (cell_at(row, column) for _, row in self._rows for column in columns)
        return {cell for cell in cells if isinstance(cell, str)}


def _whole(values: dict[str, float]) -> bool:
    """Say whether both readings are whole, as in 3.000, so that the lattice may choose."""
    return all(value == math.floor(value) for value in values.values())


def cell_at(cells: Sequence[Cell], column: int) -> Cell:
    """Return a row's cell, which is empty beyond the row's end."""
    return cells[column] if column < len(cells) else ""


def whole_number(cell: Cell) -> int | None:
    """Return the number in a cell that holds a seed or the like, if it is whole."""
    values = numerals.readings(cell).values() if isinstance(cell, str) else [cell]
    return next((int(value) for value in values if abs(value) < 2**64 and value % 1 == 0), None)


def listed(cells: Sequence[Cell]) -> str:
    """Return some cells as a message shows them."""
    shown = [repr(str(cell)[:60]) for cell in cells if cell != ""]
    return ", ".join(shown[:12] + ["..."] * (len(shown) > 12))
