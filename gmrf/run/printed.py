"""Reading what a program printed: bare numbers, a table with a header, or JSON lines."""

import csv
import json
import math
import re
import reprlib
from collections.abc import Sequence
from typing import Any

from gmrf.run.calls import Failure, Outcome, failed
from gmrf.space.names import BARE
from gmrf.study.inputs.named import read_named

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[ed][+-]?[0-9]+)?", re.IGNORECASE)
_MISSING = re.compile(r"[+-]?(?:nan|inf|infinity)|na", re.IGNORECASE)
_TRUTH = {"true": 1.0, "false": 0.0}
ADVICE = "print only the outputs, and send the rest to standard error"
_ONE_EACH = "print one for each of the {n} replications, or leave {n} out and print just one"


def parse_outputs(printed: bytes, count: int) -> Outcome:
    """Read exactly `count` numbers, set apart by white space, commas or semicolons."""
    text = _decoded(printed)
    if text.startswith("[") and text.endswith("]"):
        text = text[1:-1]
    if (
        re.search(r"[0-9],[0-9]", text)
        and re.search(r"[^,\s]\s+[^,\s]|;", text)
        and "." not in text
    ):
        return failed(count, "printed what may be decimal commas: print a decimal point")
    words = re.findall(r"[^\s,;]+", text)
    outputs = list(map(_cell, words))
    for word, output in zip(words, outputs, strict=True):
        if isinstance(output, str):
            named = text.startswith("{") or not re.search(r"[0-9]", text.partition("\n")[0])
            hint = "; for outputs with names, give an objective" if named else ""
            return failed(
                count, f"printed {reprlib.repr(word)}, which is not a number: {ADVICE}{hint}"
            )
    if len(outputs) != count:
        return failed(count, f"printed {len(outputs)} numbers in place of {count}: {_ONE_EACH}")
    if None in outputs:
        bad = reprlib.repr(words[outputs.index(None)])
        return Outcome(outputs, Failure(f"printed {bad}, which is not a finite number"))
    return Outcome(outputs, None)


def parse_named(printed: bytes, count: int, needed: Sequence[str]) -> Outcome:
    """Read exactly `count` replications of named outputs, of which these are needed."""
    text = _decoded(printed)
    if not text:
        return failed(count, "printed nothing: print a table with a header, or JSON lines")
    if set(needed) == {BARE}:
        outputs, failure = parse_outputs(printed, count)
        if outputs.count(None) < count:
            return Outcome([None if y is None else {BARE: y} for y in outputs], failure)
    try:
        rows = _json(text) if text[0] in "{[" else _table(text, needed)
    except ValueError as error:
        return failed(count, f"printed {error}: {ADVICE}")
    outputs, bad = read_named(rows, needed, count)
    if len(outputs) != count:
        problem = bad or f"{len(outputs)} rows in place of {count}: {_ONE_EACH}"
        return failed(count, f"printed {problem}")
    return Outcome(outputs, None if bad is None else Failure(f"printed {bad}"))


def _decoded(printed: bytes) -> str:
    return printed.decode(
        "utf-16" if printed[:2] == b"\xff\xfe" else "utf-8-sig", "replace"
    ).strip()


def _cell(word: str) -> Any:
    """Return a finite number, None for one that is missing or infinite, or else the word."""
    if _NUMBER.fullmatch(word):
        number = float(word.lower().replace("d", "e"))  # Fortran writes 1.0D+00
        return number if math.isfinite(number) else None
    return None if not word or _MISSING.fullmatch(word) else word


def _json(text: str) -> Any:
    """Return one JSON value, or a list of those that follow one another."""
    decoder, blank, values, at = json.JSONDecoder(), re.compile(r"\s*"), [], 0
    # C prints nan and inf. Strings are matched so as to be passed over.
    text = re.sub(r'("(?:\\.|[^"\\])*")|-?\b(?:nan|inf)\b', lambda match: match[1] or "NaN", text)
    while at < len(text):
        try:
            value, end = decoder.raw_decode(text, at)
        except (ValueError, RecursionError):
            line = text[at:].partition("\n")[0]
            raise ValueError(f"{reprlib.repr(line)}, which is not JSON") from None
        values.append(value)
        at = next(blank.finditer(text, end)).end()
    return values[0] if len(values) == 1 else values


def _table(text: str, needed: Sequence[str]) -> list[dict[str, Any]]:
    """Return the rows under a header whose names are set apart by tabs, commas, ; or spaces."""
    lines = [line for line in text.splitlines() if line.strip()]
    mark = next((mark for mark in "\t;," if mark in lines[0]), " ")
    if mark == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    try:
        reader = csv.reader(lines, delimiter=mark, skipinitialspace=True)
        header, *rows = [[cell.strip() for cell in row] for row in reader]
    except csv.Error as error:
        raise ValueError(f"a table that cannot be read ({error})") from None
    if not set(needed) & set(header) and any(isinstance(_cell(name), float) for name in header):
        raise ValueError(f"{reprlib.repr(lines[0])} where a header with {needed[0]!r} belongs")
    for name in (name for name in header if name and header.count(name) > 1):
        raise ValueError(f"a header that has {name!r} twice")
    for line, row in zip(lines[1:], rows, strict=False):
        if len(row) != len(header):
            raise ValueError(
                f"{reprlib.repr(line)}, which has {len(row)} values, under the {len(header)} "
                f"names of {reprlib.repr(lines[0])}"
            )
    return [{n: _value(cell) for n, cell in zip(header, row, strict=True) if n} for row in rows]


def _value(word: str) -> Any:
    value = _TRUTH.get(word.lower(), _cell(word))
    return math.nan if value is None else value
