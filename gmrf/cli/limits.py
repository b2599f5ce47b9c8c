"""The argument of --limit: the range that the mean of a named output must lie in."""

import math
import re
from collections.abc import Iterable

from gmrf.cli.variables import parse_number

Range = tuple[float | None, float | None]

_EXAMPLE = "write 'wait <= 2', 'served >= 0.95' or '1 <= stock <= 4', in quotes"
_SIGN = re.compile(r"(<=?|>=?|≤|≥)")  # for a mean, a strict limit is the same limit


def parse_limits(arguments: Iterable[str]) -> dict[str, Range]:
    """Return the option `limits`. An output may have its two ends in separate arguments."""
    ends: dict[str, dict[int, float]] = {}
    for argument in arguments:
        try:
            name, found = _parse(argument)
            for side, value in found:
                if ends.setdefault(name, {}).setdefault(side, value) != value:
                    raise ValueError(
                        f"{name!r} has two {('lower', 'upper')[side]} limits; keep one"
                    )
        except ValueError as error:
            raise ValueError(f"--limit {argument!r}: {error}") from None
    return {name: (_finite(both.get(0)), _finite(both.get(1))) for name, both in ends.items()}


def _parse(argument: str) -> tuple[str, list[tuple[int, float]]]:
    """Return the output's name, and each end as 0 (lower) or 1 (upper) with its value."""
    parts = [part.strip() for part in _SIGN.split(argument)]
    terms, signs = parts[::2], parts[1::2]
    if not signs:
        problem = "a noisy mean never equals a number" if "=" in argument else "it compares nothing"
        raise ValueError(f"{problem}; {_EXAMPLE}")
    numbers = list(map(_number, terms))
    names = [at for at, number in enumerate(numbers) if number is None]
    if (len(terms), *names) not in ((2, 0), (2, 1), (3, 1)) or not all(terms):
        raise ValueError(f"it must compare one output with numbers such as 2.5; {_EXAMPLE}")
    (named,), found = names, []
    for at, number in enumerate(numbers):
        if number is not None:
            rising = signs[min(at, named)][0] in "<≤"
            side = int(rising == (at > named))
            if number == (math.inf, -math.inf)[side]:
                raise ValueError("nothing can meet it")
            found.append((side, number))
    return terms[named], found


def _number(text: str) -> float | None:
    text = text.replace("−", "-")
    if text.lower().lstrip("+-") == "inf":
        return -math.inf if text[0] == "-" else math.inf
    return parse_number(text)


def _finite(end: float | None) -> float | None:
    return None if end is None or math.isinf(end) else end
