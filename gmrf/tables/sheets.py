"""From a file to rows of cells: encodings, delimiters, workbooks and the limits on size."""

import codecs
import csv
import io
import itertools
import re
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

MAX_BYTES = 64 * 2**20  # of a file, and of a workbook once unpacked
MAX_ROWS = 1_000_000
MAX_COLUMNS = 16_384  # as in Excel
MAX_CELLS = 20_000_000  # empty ones too, which cost a workbook no bytes
HEADER_ROWS = 100  # the header is among this many first rows that are not empty

UNCALCULATED = "=(a formula with no value)"  # stands for such a cell of a workbook

_DELIMITERS = ",;\t| "  # the space is last, since the words of a title might pass for a header
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it begins
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_FORMULA = re.compile(rb"[<:]f[\s/>]")
_STALE = re.compile(rb"""\s(?:fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false))""")
_SAVE_AS = "save it as CSV or .xlsx"

Cell = str | float  # a number only where a workbook stores one
Row = tuple[int, Sequence[Cell]]  # its number as the user sees it, and its cells
Score = Callable[[Sequence[Cell]], float]  # how like the header a row is: 1 if it is the header


class Sheet(NamedTuple):
    """The row that is most like the header, and the rows below it that are not empty."""

    score: float
    header: Row
    rows: Iterable[Row]
    delimiter: str | None  # None in a workbook


def read_bytes(path: str) -> bytes:
    """Return a file's contents, or those of standard input for "-", up to the limit."""
    if path == "-":
        return sys.stdin.buffer.read(MAX_BYTES + 1)
    with open(path, "rb") as file:
        return file.read(MAX_BYTES + 1)


def find_sheet(
    data: bytes, score: Score, encoding: str | None = None, sheet: str | None = None
) -> Sheet:
    """Find the table in a text file or a workbook, whatever the file is called."""
    if len(data) > MAX_BYTES:
        raise _too_large(f"{MAX_BYTES >> 20} MiB")
    if data.startswith(b"PK\x03\x04"):
        return _in_workbook(data, score, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"it is an old .xls workbook, or one with a password; {_SAVE_AS}")
    if sheet is not None:
        raise ValueError("it is no workbook, so leave out --sheet")
    return _in_text(_decode(data, encoding), score)


def _too_large(limit: str) -> ValueError:
    return ValueError(f"it is over the limit of {limit}; split it into smaller files")


def _decode(data: bytes, encoding: str | None) -> str:
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    encoding = next(marked, encoding)
    head = data[:200]
    if encoding is None and 8 * head.count(0) > len(head):  # UTF-16: its zeros show the order
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding) if encoding else _utf8_or_windows(data)
    except LookupError:
        raise ValueError(f"--encoding {encoding!r} is unknown; try utf-8 or cp1252") from None
    except UnicodeError:
        text = "\0"
    if 8 * text[:200].count("\0") > len(text[:200]):
        raise ValueError(f"it is not text in a known encoding; {_SAVE_AS}, or give --encoding")
    return text.replace("\ufeff", "").rstrip("\x1a")  # marks of joined files; DOS's end of file


def _utf8_or_windows(data: bytes) -> str:
    """Decode line by line if need be, since rows may have been added by another program."""
    try:
        return data.decode()
    except UnicodeError:
        lines = data.split(b"\n", 2 * MAX_ROWS)
    decoded = ((line, line.decode(errors="replace")) for line in lines)
    return "\n".join(
        line.decode("cp1252", "replace") if "\ufffd" in text else text for line, text in decoded
    )


def _in_text(text: str, score: Score) -> Sheet:
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.translate({0x85: "\n", 0x2028: "\n", 0x2029: "\n"})
    if text.count("\n") > 2 * MAX_ROWS:
        raise _too_large(f"{MAX_ROWS:,} rows")
    lines = [line + "\n" for line in text.split("\n")]
    filled = (at for at, line in enumerate(lines) if line.strip(_DELIMITERS + "\n"))
    best = Sheet(-1, (1, []), [], None)
    for delimiter, start in itertools.product(_DELIMITERS, itertools.islice(filled, HEADER_ROWS)):
        # Each line is tried afresh, so that a stray quote in a title does not swallow the header.
        records = _records(lines, start, delimiter)
        try:
            header = next(records)
        except (ValueError, StopIteration):
            continue
        if (likeness := score(header[1])) > best.score:
            best = Sheet(likeness, header, records, delimiter)
            if likeness == 1:
                break
    below = itertools.islice(lines, best.header[0], None)
    if len(lines) > MAX_ROWS and sum(line != "\n" for line in below) > MAX_ROWS:
        raise _too_large(f"{MAX_ROWS:,} rows")
    return best


def _records(lines: list[str], start: int, delimiter: str) -> Iterator[Row]:
    def source() -> Iterator[str]:
        for at in range(start, len(lines)):
            if lines[at].count(delimiter) >= MAX_COLUMNS:
                raise _too_large(f"{MAX_COLUMNS:,} columns in row {at + 1}")
            yield lines[at]
        yield ""  # read as part of a record only if a quote is left open

    reader = csv.reader(source(), delimiter=delimiter, skipinitialspace=True)
    at = start
    try:
        for cells in reader:
            end = start + reader.line_num
            if end > at + 1:  # a cell of several lines, or else a quote that hides rows
                list(csv.reader(lines[at:end], reader.dialect, strict=True))
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield at + 1, cells
            at = end
    except csv.Error:
        raise ValueError(
            f"row {at + 1} has a quote that is not closed, or an overlong cell; mend that row"
        ) from None


def _in_workbook(data: bytes, score: Score, name: str | None) -> Sheet:
    sheets = _worksheets(data)
    if name is not None:
        if name not in sheets:
            raise ValueError(f"it has no sheet {name!r}; choose from {list(sheets)}")
        sheets = {name: sheets[name]}
    found = {}
    for title, rows in sheets.items():
        scores = [score(cells) for _, cells in rows[:HEADER_ROWS]]
        if scores:
            at = scores.index(max(scores))
            found[title] = Sheet(scores[at], rows[at], rows[at + 1 :], None)
    tables = [title for title, sheet in found.items() if sheet.score == 1]
    if len(tables) > 1:
        raise ValueError(f"the sheets {tables} all hold results; choose one with --sheet")
    return max(found.values(), key=lambda sheet: sheet.score, default=Sheet(-1, (1, []), [], None))


class _OverLimitError(Exception):
    """Names the limit that a workbook has passed."""


class _StrictError(Exception):
    """The workbook is in the dialect that openpyxl cannot read."""


def _worksheets(data: bytes) -> dict[str, list[Row]]:
    sheets: dict[str, list[Row]] = {}
    rows = cells = 0
    try:
        formulas, stale = _check_archive(data)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            book = _workbook(data, data_only=True)
            written = _workbook(data, data_only=False) if formulas else None
            for sheet in book.worksheets:
                sheets[sheet.title] = []
                found = sheet.iter_rows(values_only=True)
                if written is not None:
                    found = _calculated(sheet, written[sheet.title], stale)
                for number, values in enumerate(found, 1):
                    rows, cells = rows + 1, cells + len(values)
                    if rows > 2 * MAX_ROWS or cells > MAX_CELLS:  # formatting can reach the foot
                        raise _OverLimitError(f"{MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
                    if values.count(None) < len(values):
                        sheets[sheet.title].append((number, values))
            book.close()
    except _OverLimitError as error:
        raise _too_large(str(error)) from None
    except _StrictError:
        raise ValueError(f"it is Strict Open XML; {_SAVE_AS} of the usual kind") from None
    except Exception as error:  # a damaged file can make openpyxl raise anything
        raise ValueError(f"it is damaged, or is no .xlsx workbook; {_SAVE_AS}") from error
    tidy = {
        title: [(number, [_cell(value) for value in values]) for number, values in filled]
        for title, filled in sheets.items()
    }
    return {
        title: [row for row in filled if any(cell != "" for cell in row[1])]
        for title, filled in tidy.items()
    }


def _workbook(data: bytes, data_only: bool) -> Any:
    import openpyxl  # slow to import, and seldom needed

    file = io.BytesIO(data)
    book = openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    return book


def _calculated(values: Any, formulas: Any, stale: bool) -> Iterator[list[Any]]:
    """Yield a sheet's values, from two readings of it, with a mark for each that is lacking.

    A library that writes a formula leaves no value, or puts 0 and asks for a calculation.
    """
    for cells, sources in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        yield [
            UNCALCULATED
            if source.data_type == "f"
            and cell.data_type == "n"
            and (cell.value is None or (stale and cell.value == 0))
            else cell.value
            for cell, source in zip(cells, sources, strict=True)
        ]


def _check_archive(data: bytes) -> tuple[bool, bool]:
    """Refuse a small file that would unpack to a huge one, before any of it is parsed.

    Return whether it has formulas, and whether it says that they are yet to be calculated.
    """
    formulas = stale = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > MAX_BYTES:
            raise _OverLimitError(f"{MAX_BYTES >> 20} MiB when unpacked")
        tags = 0
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("zipfile cannot bound the output of other methods")
            with archive.open(member) as file:
                content = file.read(member.file_size + 1).replace(b"\0", b"")
            tags += content.count(b"<")
            if tags > MAX_BYTES // 8 or content.count(b"<row") > 2 * MAX_ROWS:  # denser than data
                raise _OverLimitError(f"{MAX_ROWS:,} rows or {MAX_BYTES // 8:,} XML tags")
            if re.search(rb"<!ENTITY\s", content):
                raise zipfile.BadZipFile("XML entities can expand without limit")
            if b'xmlns="http://purl.oclc.org/ooxml/spreadsheetml/' in content:
                raise _StrictError
            formulas = formulas or bool(_FORMULA.search(content))
            stale = stale or bool(_STALE.search(content))
    return formulas, stale


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else str(value).strip()
