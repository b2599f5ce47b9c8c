"""The kinds of variable that users name: `Levels`, `Choice` and `Real`."""

import dataclasses
import math
import numbers
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from typing import Any

import numpy as np


class _Values:
    def __init__(self, values: Iterable[Any]) -> None:
        kind = type(self).__name__
        if isinstance(values, str | bytes | Set | Mapping) or not isinstance(values, Iterable):
            order = " in order" if isinstance(self, Levels) else ""
            raise TypeError(f"{kind} takes a list of values{order}, not {values!r}")
        self.values = tuple(plain(value) for value in values)
        if not self.values:
            raise ValueError(f"{kind} needs at least one value")
        seen = set()
        for value in self.values:
            if isinstance(value, float) and not math.isfinite(value):
                raise ValueError(f"a level must be finite, not {value}")
            if isinstance(value, list | dict | set | np.ndarray):
                raise TypeError(f"a level must be hashable, as a tuple or a name is: {value!r}")
            if value in seen:
                raise ValueError(f"the level {value!r} is listed twice: list each once")
            seen.add(value)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({list(self.values)})"

    def __eq__(self, other: object) -> bool:
        alike = isinstance(other, Choice) == isinstance(self, Choice)
        return isinstance(other, _Values) and alike and self.values == other.values

    def __hash__(self) -> int:
        return hash(self.values)


class Levels(_Values):
    """A variable of chosen values, such as `Levels([1, 2, 4, 8])` or `Levels(["low", "high"])`.

    The order matters: the search expects neighbours in the list to behave alike.
    """


class Choice(_Values):
    """A variable whose values have no order, such as `Choice(["fifo", "edd", "spt"])`."""


@dataclasses.dataclass(frozen=True)
class Real:
    """A variable that is any number from `low` to `high`, to about nine digits of that range.

    With `log=True` the search goes by ratios, as suits a rate between 1e-4 and 1.
    """

    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        if not (is_number(self.low) and is_number(self.high)) or self.log not in (False, True):
            raise TypeError(f"Real takes two numbers, and log=True or False, not {self}")
        low, high = float(plain(self.low)), float(plain(self.high))
        if not math.isfinite(high - low):
            raise ValueError(f"the ends of {self} must be finite: choose a range to search")
        if low >= high:
            raise ValueError(f"low must be below high in {self}")
        if self.log and low <= 0:
            raise ValueError(f"a logarithmic scale needs a positive low, unlike {self}")
        for name, value in (("low", low), ("high", high), ("log", bool(self.log))):
            object.__setattr__(self, name, value)


def plain(value: Any) -> Any:
    """Return a NumPy scalar as Python's own, and anything else as it is."""
    if isinstance(value, np.floating):
        return float(str(value))  # the float32 0.1 means 0.1
    return value.item() if isinstance(value, np.generic) else value


def is_number(value: Any) -> bool:
    """Say whether a value is a real number, finite or not."""
    return isinstance(value, numbers.Real | Decimal)
