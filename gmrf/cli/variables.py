"""The argument of --var: a name and its axis."""

import math
import re
from collections.abc import Iterable

from gmrf import Choice, Levels, Real

Axis = tuple[float, ...] | Levels | Choice | Real

FORMS = (
    "write NAME=LOW:HIGH, NAME=LOW:HIGH:STEP, NAME=LEVEL,LEVEL,..., NAME=choice:A,B,..., "
    "NAME=real:LOW:HIGH or NAME=log:LOW:HIGH"
)
_INTEGER = re.compile(r"[+-]?[0-9]{1,300}")
_DECIMAL = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")


def parse_variables(arguments: Iterable[str]) -> dict[str, Axis]:
    """Return the bounds that these arguments of --var describe."""
    bounds: dict[str, Axis] = {}
    for argument in arguments:
        try:
            name, axis = _parse(argument)
            if name in bounds:
                raise ValueError(f"{name!r} is given twice; give each variable its own name")
        except ValueError as error:
            raise ValueError(f"--var {argument!r}: {error}") from None
        bounds[name] = axis
    return bounds


def parse_number(text: str) -> float | None:
    """Return the finite number in an argument, as an integer if it is typed as one."""
    text = text.strip()
    if _INTEGER.fullmatch(text):
        return int(text)
    if _DECIMAL.fullmatch(text) and math.isfinite(float(text)):
        return float(text)
    return None


def _parse(argument: str) -> tuple[str, Axis]:
    argument = argument.strip()
    if not argument.isprintable():
        raise ValueError("it holds a character that cannot be printed; type it again")
    split = argument.find("=", 1)  # a name may itself begin with an equals sign
    if split < 0:
        raise ValueError(f"it needs a name and values; {FORMS}")
    name, values = argument[:split].strip(), argument[split + 1 :].strip()
    kind, _, rest = values.partition(":")
    kind = kind.strip().lower()
    # Levels may have colons of their own, as in log:on,log:off.
    if rest and kind == "choice" and not re.search(r",\s*choice:", rest):
        return name, Choice(_levels(rest).values)
    if rest and kind in ("real", "log") and not re.search(r",\s*[^\s\d]", rest):
        return name, _real(rest, log=kind == "log")
    return name, _levels(values) if "," in values else _range(values)


def _real(values: str, log: bool) -> Real:
    ends = [number for part in values.split(":") if (number := parse_number(part)) is not None]
    if len(ends) != 2 or values.count(":") != 1:
        raise ValueError("give two finite ends with decimal points, as in real:0:2.5 or log:1e-4:1")
    return Real(ends[0], ends[1], log=log)


def _range(values: str) -> Axis:
    parts = values.split(":")
    numbers = [number for part in parts if (number := parse_number(part)) is not None]
    if len(numbers) != len(parts) or len(parts) > 3:
        raise ValueError(f"{values!r} is no range of finite numbers; {FORMS}")
    return Levels(numbers) if len(numbers) == 1 else tuple(numbers)


def _levels(values: str) -> Levels:
    labels = [label.strip() for label in values.split(",")]
    if "" in labels:
        raise ValueError("a level is empty; remove the spare comma")
    if re.fullmatch(r"[-+0-9.,:]+", values) and len({":" in label for label in labels}) == 2:
        raise ValueError(f"a range takes decimal points and no commas; {FORMS}")
    if labels[0][0] in "([{" and parse_number(labels[0][1:]) is not None:
        raise ValueError(f"values take no brackets; {FORMS}")
    numbers = [number for label in labels if (number := parse_number(label)) is not None]
    codes = any(re.match("0[0-9]", label) for label in labels)  # such as 007, which stays as typed
    return Levels(numbers if len(numbers) == len(labels) and not codes else labels)
