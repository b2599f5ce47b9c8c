"""Checks of single options. Each returns a plain value, or raises an error that names it."""

import math
import numbers
from typing import Any

import numpy as np

from gmrf.space.axes import plain


def whole(name: str, value: Any, least: int) -> int | None:
    """Return an option that is None or a whole number; 1e4 is one."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    number = plain(value)
    if not (least <= number < 2**63 and number == int(number)):
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value}")
    return int(number)


def positive(name: str, value: Any) -> float | None:
    """Return an option that is None or a positive, finite number."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}")
    return float(value)


def flag(name: str, value: Any) -> bool:
    """Return an option that is True or False."""
    if not isinstance(value, int | np.bool_) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def one_of(name: str, value: Any, choices: tuple[str, ...], other: str = "") -> str | None:
    """Return an option that is None or one of some words. `other` says what else it could be."""
    if value is None or (isinstance(value, str) and value in choices):
        return value
    error = ValueError if isinstance(value, str) else TypeError
    raise error(f"{name} must be {' or '.join(map(repr, choices))}{other}, not {value!r}")
