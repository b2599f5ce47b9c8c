"""A user's table of settings: its columns found, its rows tidied, and each fault given a place."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from gmrf.space.lattice import Point
from gmrf.space.space import Space
from gmrf.tables import numerals
from gmrf.tables.cells import FAILURES, TRUTH, CellReaders, Hints, Variable, cell_at, listed
from gmrf.tables.columns import RECORDED_FAILURE, match, plain_header
from gmrf.tables.sheets import UNCALCULATED, Cell, Row, find_sheet

_MOST_FAULTS = 5
_RUNS_ACROSS = re.compile(rb'\[run number\]"?[,;\t]"?\d')
_Read = TypeVar("_Read")


def read_points(data: bytes, space: Space, hints: Hints) -> list[Point]:
    """Return the point in each row of a file's contents, or raise ValueError."""
    table = Table(data, Variable.each_of(space), [], hints)
    table.use(match(table.needed, table.header))
    return table.read(lambda _, cells: table.point(cells))


class Table:
    """The header that is most like the names of the variables and outputs, and the rows below."""

    def __init__(
        self, data: bytes, variables: Mapping[str, Variable], outputs: list[str], hints: Hints
    ) -> None:
        self.needed = needed = [*variables, *outputs]
        self.variables, self.outputs, self._hints = variables, outputs, hints

        def likeness(cells: Sequence[Cell]) -> float:
            return len(match(needed, plain_header(cells, needed))) / len(needed)

        self.sheet = find_sheet(data, likeness, hints.encoding, hints.sheet)
        self.header = plain_header(self.sheet.header[1], needed)
        if not self.header:
            raise ValueError(f"it is empty; it needs the columns {listed(needed)}")
        if self.sheet.score < 1 and _RUNS_ACROSS.search(data):
            raise ValueError("it has a column for each run; have BehaviorSpace write Table output")
        self.advice: set[str] = set()  # to follow the faults
        self._place = ""

    def use(
        self, found: dict[str, list[int]], also: Sequence[str] = (), spare: Sequence[int] = ()
    ) -> None:
        """Take the columns that were found, which must hold the needed ones and those in `also`.

        The `spare` columns may hold numbers too.
        """
        names = [*self.needed, *also]
        self._require(found, names)
        self.columns = columns = {name: places[0] for name, places in found.items()}
        numeric = [n for n in names if n not in self.variables or not self.variables[n].labels]
        rows = [row for row in self.sheet.rows if not self._is_remark(row[1])]
        if self.sheet.delimiter is None:
            rows = _with_values(rows, {name: columns[name] for name in names})
        if rows and self._is_units(rows[0][1], numeric):
            del rows[0]
        if not rows:
            what = "results" if self.outputs else "rows"
            raise ValueError(f"it has a header in row {self.sheet.header[0]}, but no {what} below")
        for at in [*(columns[name] for name in numeric), *spare]:
            rows = _without_currency(rows, at)
        self.rows = rows
        self.readers = CellReaders(self.sheet, rows, [columns[n] for n in names], self._hints)
        self._axes = {
            name: self.readers.coordinate_reader(columns[name], variable)
            for name, variable in self.variables.items()
        }

    def read(self, read_row: Callable[[int, Sequence[Cell]], _Read]) -> list[_Read]:
        """Return what the function makes of each row, or raise ValueError with the first faults."""
        results, faults = [], []
        last = max(self.columns[name] for name in self.outputs or self.needed)
        for number, cells in self.rows:
            try:
                self._place = ""
                self.readers.check_width(cells, last)
                results.append(read_row(number, cells))
            except ValueError as error:
                faults.append(f"row {number}{self._place}: {error}")
                if len(faults) == _MOST_FAULTS:
                    faults.append("(later rows were not checked)")
                    break
        if not faults:
            return results
        if self.sheet.delimiter and not self._hints.encoding and not "".join(faults).isascii():
            faults.append("(if letters are garbled here, give the file's --encoding)")
        raise ValueError("\n  ".join([*faults, *self.advice]))

    def point(self, cells: Sequence[Cell]) -> Point:
        """Return a row's point, or raise ValueError."""
        return tuple([read(self.cell(cells, name)) for name, read in self._axes.items()])

    def cell(self, cells: Sequence[Cell], name: str) -> Cell:
        """Return a row's cell in a column, which is then the place of any fault."""
        self._place = f", column {name!r}"
        return cell_at(cells, self.columns[name]) if name in self.columns else ""

    def _require(self, found: dict[str, list[int]], names: list[str]) -> None:
        number, cells = self.sheet.header
        if missing := [name for name in names if name not in found]:
            remedy = "rename a column to match"
            if missing == self.outputs[:1]:
                remedy = "name the column of results with --output NAME"
            elif missing == self.needed:
                remedy = "add a header row with these names"
            elif missing[0] not in self.needed:
                remedy = "a mean needs its replications (--count NAME) and its standard error"
            if cells[-1] == "":
                remedy += "; if the header has several rows, make them one"
            raise ValueError(
                f"it has no column {listed(missing)}: row {number} has {listed(cells)}; {remedy}"
            )
        for name in (name for name in names if len(found[name]) > 1):
            places = " and ".join(str(at + 1) for at in found[name][:2])
            raise ValueError(f"row {number}: columns {places} are both {name!r}; rename one")

    def _is_remark(self, cells: Sequence[Cell]) -> bool:
        """Say whether a row is a comment, a rule, or the header again where files were joined."""
        first = cells[0]
        if not isinstance(first, str) or first[:1].isdigit():
            return False
        if first.startswith("#") and not self._has_level(cells):
            last = self.cell(cells, (self.outputs or self.needed[::-1])[0])
            return (first.startswith("# ") or last == "") and not numerals.readings(str(last))
        rule = re.fullmatch(r"[-=`:]{3,}", "".join(map(str, cells)))
        return (bool(rule) and not self._has_level(cells)) or cells == self.sheet.header[1]

    def _is_units(self, cells: Sequence[Cell], numeric: list[str]) -> bool:
        """Say whether the row under the header has words where numbers go, and nothing of data."""
        texts = {name: str(self.cell(cells, name)) for name in (*self.needed, *numeric)}
        words = {texts[name].casefold() for name in self.outputs[:1]}
        return any(texts[name] for name in numeric) and not (
            any(character.isdecimal() for character in "".join(texts.values()))
            or words & {*TRUTH, *FAILURES, RECORDED_FAILURE}
            or self._has_level(cells)
        )

    def _has_level(self, cells: Sequence[Cell]) -> bool:
        variables = self.variables.items()
        return any(each.label(self.cell(cells, name)) is not None for name, each in variables)


def _with_values(rows: list[Row], columns: dict[str, int]) -> list[Row]:
    """Refuse a formula whose value is needed and lacking. Elsewhere it is as an empty cell."""
    for number, cells in rows:
        for name in (name for name, at in columns.items() if cell_at(cells, at) == UNCALCULATED):
            raise ValueError(
                f"row {number}, column {name!r}: the formula was never calculated; open the "
                "workbook in a spreadsheet, recalculate it and save it"
            )
    return [row for row in rows if set(row[1]) - {"", UNCALCULATED}]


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
