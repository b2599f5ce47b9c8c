"""Numbers as they are spelt in tables: with either decimal mark, and perhaps grouped in threes."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

MARKS = {"point": ".", "comma": ","}


def _pattern(mark: str, separators: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<group>[{separators}])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
    return re.compile(
        rf"(?P<sign>[+-]?)(?=[{mark}]?[0-9])(?P<whole>[0-9]*|{grouped})"
        rf"(?:[{mark}](?P<fraction>[0-9]*))?(?:[eEdD](?P<power>[+-]?[0-9]+))?"  # Fortran writes D
    )


_PATTERNS = {".": _pattern(".", ", '’"), ",": _pattern(",", ". '’")}
_NEGATIVE = re.compile(r"\(([^()]+)\)|([^-]+)-")  # as accounts have it: (2.25) or 2.25-
_SIGNS = str.maketrans("−–－＋．，", "---+.,")  # typeset and full-width forms


def readings(text: str) -> dict[str, float]:
    """Return the text's value under each decimal mark that makes it a number."""
    if not text.isascii():
        text = re.sub(r"\s", " ", text).translate(_SIGNS)
        text = "".join(str(unicodedata.decimal(character, character)) for character in text)
    if negative := _NEGATIVE.fullmatch(text):
        text = "-" + (negative[1] or negative[2]).strip()
    values = {}
    for mark, pattern in _PATTERNS.items():
        found = pattern.fullmatch(text)
        if found is None or (found["group"] and found["power"]):
            continue
        sign, whole, group, fraction, power = found.groups("")
        digits = sign + (whole.replace(group, "") if group else whole)
        exact = not fraction and not power and len(digits) < 300
        values[mark] = int(digits) if exact else float(f"{digits}.{fraction}e{power or 0}")
    return values


def currency_of(texts: Iterable[str]) -> str | None:
    """Return the currency sign in a column, if it has just one."""
    signs = {each for each in set().union(*texts) if unicodedata.category(each) == "Sc"}
    return signs.pop() if len(signs) == 1 else None


def without(sign: str, text: str) -> str:
    """Return a sum of money less its sign, and any other text as it is."""
    bare = re.sub(
        rf"(?<![\d.,]){re.escape(sign)}\s*|\s*{re.escape(sign)}(?![\d.,])", "", text, count=1
    )
    return bare if readings(bare) else text


class Habit(NamedTuple):
    """How a table writes numbers, which settles one such as 1,234."""

    mark: str | None  # the decimal mark, if it is known
    groups: bool  # whether the other mark is known to separate thousands

    def settles(self, text: str) -> bool:
        """Say whether a number that has two readings can safely be given that of `mark`."""
        return self.mark is not None and (self.mark in text or self.groups)


def habit_of(texts: Iterable[str]) -> Habit | None:
    """Return the habit shown by the numbers that have one reading only, if there are any."""
    marks, groups = set(), False
    for text in texts:
        if ("." in text or "," in text) and len(values := readings(text)) == 1:
            (mark,) = values
            marks.add(mark)
            groups |= ("," if mark == "." else ".") in text
    if not marks:
        return None
    return Habit(marks.pop(), groups) if len(marks) == 1 else Habit(None, False)
