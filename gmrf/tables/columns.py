"""The columns of our tables: what they are called, how they are found, how they are written."""

import csv
import json
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TextIO

from gmrf.tables.sheets import Cell

ORIGIN = "gmrf_replication"  # in a study's exported data, the number of each at its point
RECORDED_FAILURE = "recorded failure"  # a failed replication there, which is read with no flag
_FORMULA = re.compile(r"\s*[=+\-@]")
# Text that a reader would strip, split or mistake for what `written` makes of other text.
_FRAGILE = re.compile(
    r"""^(?:$|\s|".*"$|'+\s*[=+\-@])|\s$|[\r\0\x1a\x85\u2028\u2029\ufeff\ud800-\udfff]""", re.S
)
_PREFIX = re.compile(r"(?:params?|values?|user_attrs|UserAttribute)[_ ](.+)", re.IGNORECASE)
_OF_OPTUNA = {"number", "value", "state", "duration"}


def written(text: str) -> str:
    """Return text as our tables hold it: safe from a spreadsheet, and quoted if it is fragile."""
    if _FRAGILE.search(text):
        return json.dumps(text)
    return f"'{text}" if _FORMULA.match(text) else text


def write_csv(file: TextIO, rows: Iterable[Sequence[object]]) -> None:
    """Write rows whose text no spreadsheet will take for a formula, nor split at a semicolon."""
    plain = csv.writer(file, lineterminator="\n")
    quoted = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        cells = [written(c) if isinstance(c, str) else c for c in row]
        fragile = any(isinstance(c, str) and (";" in c or "\t" in c) for c in cells)
        (quoted if fragile else plain).writerow(cells)


def spellings(cell: Cell) -> tuple[str, str, str]:
    """Return ever looser forms of a name: as it is, without our apostrophe, as it is read out."""
    text = str(cell).strip()
    bare = text.removeprefix("'")
    loose = re.sub(r"[\s_\u200b]+|(?<=\w)-(?=[^\W\d])", "", unicodedata.normalize("NFKC", bare))
    return text, bare, loose.casefold().strip('"')  # NetLogo puts quotes round text


def match(names: Sequence[str], cells: Sequence[Cell]) -> dict[str, list[int]]:
    """Return the cells that bear each name. Closer spellings go first, so s and S stay apart."""
    free = dict(enumerate(map(spellings, cells)))
    found: dict[str, list[int]] = {}
    for level in range(3):
        wanted: dict[str, list[str]] = {}
        for name in names:
            if name not in found:
                wanted.setdefault(spellings(written(name))[level], []).append(name)
        for at, forms in list(free.items()):
            if forms[0] and len(claims := wanted.get(forms[level], [])) == 1:
                found.setdefault(claims[0], []).append(at)
                del free[at]
    return found


def plain_header(cells: Sequence[Cell], needed: Sequence[str]) -> list[Cell]:
    """Return a header in which Optuna's params_x or user_attrs_x is x, if there is need of an x."""
    header = list(cells)
    for at, cell in enumerate(cells):
        if (prefixed := _PREFIX.fullmatch(str(cell))) and not match(needed, [cell]):
            for name in match(needed, [prefixed[1]]):
                rivals = match(needed, header).get(name, [])
                if all(spellings(header[each])[2] in _OF_OPTUNA for each in rivals):
                    header = ["" if each in rivals else c for each, c in enumerate(header)]
                    header[at] = prefixed[1]
    return header
