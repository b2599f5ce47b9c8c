"""Arithmetic on arrays, as a list of steps that each use earlier ones. NaN means undefined."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.space.axes import Ratios, Steps


def _relation(holds: np.ufunc) -> Callable[[Any, Any], Any]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, holds(a, b))


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": lambda a, b: np.divide(a, np.where(b == 0, np.nan, b)),
    "**": np.power,
    "negate": np.negative,
    "<": _relation(np.less),
    "<=": _relation(np.less_equal),
    ">": _relation(np.greater),
    ">=": _relation(np.greater_equal),
    "==": _relation(np.equal),
    "!=": _relation(np.not_equal),
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "ceil": np.ceil,
    "floor": np.floor,
}
RELATIONS = ("<", "<=", ">", ">=", "==", "!=")


class Variable(NamedTuple):
    """A number for each coordinate along one axis."""

    place: int
    numbers: Steps | Ratios | tuple[float, ...]

    def at(self, points: Ints) -> Floats:
        """Return the number at each row of coordinates."""
        axis, coordinates = self.numbers, points[:, self.place]
        if isinstance(axis, tuple):
            return np.array(axis)[coordinates]
        if isinstance(axis, Ratios):
            return np.array(list(map(axis.value, coordinates.tolist())), dtype=float)
        divisor = math.lcm(axis.low.denominator, axis.step.denominator)  # so that 3 tenths is 0.3
        low, step = float(axis.low * divisor), float(axis.step * divisor)
        return (low + step * coordinates) / float(divisor)


class Step(NamedTuple):
    """One of `OPERATIONS` on earlier steps, or a "number", a "variable" or an "input"."""

    kind: str
    operands: tuple[int, ...] = ()
    value: Any = None


class Expression:
    """The step at `last` in a list of steps, with those that it rests on.

    It is `linear` if it is so in its `inputs`, with coefficients that may depend on the variables.
    """

    def __init__(self, steps: Sequence[Step], last: int) -> None:
        used = {last}
        for at in range(last, -1, -1):
            used.update(steps[at].operands if at in used else ())
        places = {at: place for place, at in enumerate(sorted(used))}
        self.steps = [
            steps[at]._replace(operands=tuple(map(places.__getitem__, steps[at].operands)))
            for at in places
        ]
        self.inputs = tuple(step.value for step in self.steps if step.kind == "input")
        degrees: list[int] = []  # 2 for anything that is not linear
        for kind, operands, _ in self.steps:
            each = [degrees[at] for at in operands]
            if kind in ("+", "-", "negate") or (kind == "/" and not each[1]):
                degrees.append(max(each))
            else:
                degree = sum(each) if kind == "*" else 2 * any(each) + (kind == "input")
                degrees.append(min(degree, 2))
        self.linear = degrees[-1] < 2

    def __call__(self, points: Ints, inputs: Sequence[Any] | Floats = ()) -> Floats:
        """Return the values at rows of coordinates, which lie along the last axis of each input."""
        values: list[Any] = []
        given = iter(inputs)
        with np.errstate(all="ignore"):
            for kind, operands, value in self.steps:
                if operands:
                    value = OPERATIONS[kind](*[values[at] for at in operands])
                elif kind != "number":
                    value = next(given) if kind == "input" else value.at(points)
                values.append(value)
        return np.where(np.isfinite(values[-1]), values[-1], np.nan) + np.zeros(len(points))
