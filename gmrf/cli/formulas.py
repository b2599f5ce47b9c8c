"""The arguments of --formula and --tradeoff."""

import re
from collections.abc import Iterable

from gmrf.cli.variables import parse_number

_NAMED = re.compile(r"\s*(?:`([^`]+)`|([^=<>!`]*[^=<>!`\s]))\s*=(?!=)(.*)", re.DOTALL)


def parse_formulas(arguments: Iterable[str]) -> dict[str, str]:
    """Return the option `formulas`."""
    formulas: dict[str, str] = {}
    for argument in arguments:
        name, text = _named("--formula", argument, "'cost = 450 * nurses + 90 * beds'")
        if formulas.setdefault(name, text) != text:
            raise ValueError(f"--formula gives {name!r} twice; keep one")
    return formulas


def parse_tradeoff(argument: str) -> dict[str, tuple[float, float]]:
    """Return the option `tradeoff`."""
    name, text = _named("--tradeoff", argument, "wait=1:5")
    ends = [parse_number(end.strip()) for end in text.split(":")]
    if len(ends) != 2 or ends[0] is None or ends[1] is None:
        raise ValueError(f"--tradeoff {argument!r}: give the range as LOW:HIGH, as in wait=1:5")
    return {name: (ends[0], ends[1])}


def _named(flag: str, argument: str, example: str) -> tuple[str, str]:
    if (match := _NAMED.fullmatch(argument)) is None:
        raise ValueError(f"{flag} {argument!r}: begin with a name and =, as in {example}")
    return match[1] or match[2], match[3].strip()
