"""The options `formulas` and `tradeoff`, and the constraints that limits on formulas make."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from gmrf._types import Bools, Ints
from gmrf.formulas.outputs import FormulaOutputs
from gmrf.rules import Limit, Options
from gmrf.space.axes import plain
from gmrf.space.lattice import Point


def read_formulas(given: Any) -> tuple[tuple[str, str], ...]:
    """Return each formula's name and text."""
    if not isinstance(given, Mapping) or not all(isinstance(n, str) and n for n in given):
        raise TypeError(
            f"formulas is a dict from a name to text, as in {{'cost': '3 * beds'}}, not {given!r}"
        )
    for name in (name for name in given if not isinstance(given[name], str)):
        raise TypeError(f"the formula {name!r} must be text, as in '3 * beds', not {given[name]!r}")
    return tuple((str(name), str(text)) for name, text in given.items())


def read_tradeoff(given: Any) -> Limit | None:
    """Return the output whose limit is to vary, and the range of that limit."""
    form = "tradeoff gives one limited output a range for its limit, as in {'wait': (1, 5)}"
    if not isinstance(given, Mapping):
        raise TypeError(f"{form}, not {given!r}")
    if len(given) > 1:
        raise ValueError(f"{form}, not {given!r}: make a study for each curve")
    for name, ends in given.items():
        ends = list(ends) if isinstance(ends, tuple | list | np.ndarray) else []
        if len(ends) != 2 or not all(isinstance(end, numbers.Real) for end in ends):
            raise TypeError(f"{form}, not {given!r}")
        low, high = (float(plain(end)) for end in ends)
        if not 0 < high - low < math.inf:
            raise ValueError(f"the range in tradeoff must be finite, low end first, not {given!r}")
        return Limit(str(name), low, high)
    return None


def check_tradeoff(options: Options) -> None:
    """Raise ValueError unless a trade-off is along a limit that has one end."""
    if options.tradeoff is None:
        return
    name, limits = options.tradeoff.name, {limit.name: limit for limit in options.limits}
    if name not in limits:
        others = f" There are limits on {', '.join(map(repr, limits))}." if limits else ""
        raise ValueError(
            f"tradeoff varies a limit, and {name!r} has none: give it the one that x is to meet, "
            f"as in limits={{{name!r}: (None, {options.tradeoff.high:g})}}.{others}"
        )
    if math.isfinite(limits[name].high - limits[name].low):
        raise ValueError(f"tradeoff varies a limit that has one end, but {name!r} has two")


def restriction(
    outputs: FormulaOutputs | None, options: Options, guesses: Sequence[Point]
) -> Callable[[Ints], Bools] | None:
    """Return what says of points whether they are guesses, or meet the limits on exact formulas.

    A limit that a trade-off varies counts at its loosest.
    """
    if outputs is None:
        return None
    ends = {}
    for place in outputs.constraints():
        name, low, high = options.limits[place - 1]
        if options.tradeoff and options.tradeoff.name == name:
            low, high = min(low, options.tradeoff.low), max(high, options.tradeoff.high)
        ends[place] = low, high

    def allows(points: Ints) -> Bools:
        met: Bools = np.all([outputs.meets(k, points, ends[k]) for k in ends], axis=0)
        for guess in guesses:
            met |= (points == guess).all(axis=1)
        return met

    return allows if ends else None
