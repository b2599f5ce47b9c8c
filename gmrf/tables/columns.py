"""The columns of our tables: what they are called, how they are found, how they are written."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TextIO

from gmrf.tables.sheets import Cell

ORIGIN = "gmrf_replication"  # in a study's exported data, the number of each at its point
RECORDED_FAILURE = "recorded failure"  # a failed replication there, which is read with no flag
_FORMULA = re.compile(r"\s*[=+\-@]")


def write_csv(file: TextIO, rows: Iterable[Sequence[object]]) -> None:
    """Write rows whose text no spreadsheet will take for a formula, nor split at a semicolon."""
    plain = csv.writer(file, lineterminator="\n")
    quoted = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        cells = [f"'{c}" if isinstance(c, str) and _FORMULA.match(c) else c for c in row]
        fragile = any(isinstance(c, str) and (";" in c or "\t" in c) for c in cells)
        (quoted if fragile else plain).writerow(cells)


def spellings(cell: Cell) -> tuple[str, str, str]:
    """Return ever looser forms of a name: as it is, without our apostrophe, as it is read out."""
    text = str(cell).strip()
    bare = text.removeprefix("'")
    loose = re.sub(r"[\s_\u200b]+|(?<=\w)-(?=[^\W\d])", "", unicodedata.normalize("NFKC", bare))
    return text, bare, loose.casefold()


def match(names: Sequence[str], cells: Sequence[Cell]) -> dict[str, list[int]]:
    """Return the cells that bear each name. Closer spellings go first, so s and S stay apart."""
    free = dict(enumerate(map(spellings, cells)))
    found: dict[str, list[int]] = {}
    for level in range(3):
        wanted: dict[str, list[str]] = {}
        for name in names:
            if name not in found:
                wanted.setdefault(spellings(name)[level], []).append(name)
        for at, forms in list(free.items()):
            if forms[0] and len(claims := wanted.get(forms[level], [])) == 1:
                found.setdefault(claims[0], []).append(at)
                del free[at]
    return found
