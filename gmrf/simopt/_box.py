"""The axes on which a SimOpt problem is searched."""

import contextlib
import math
import typing
from collections.abc import Sequence
from typing import Any

import numpy as np
from simopt.base import VariableType

from gmrf import Real
from gmrf._types import Bools, Floats
from gmrf.simopt._contexts import Vector

_DRAWS = 200  # of the problem's random solutions, which cost no replications
_TAILS = 0.025  # are left out at each end, since some problems draw from a lognormal
_NEAR = 0.02  # of an axis


class Box:
    """The bounds that were given, or else the problem's own, with an end found for each that is
    infinite. `rng` is SimOpt's stream for random solutions."""

    def __init__(self, problem: Any, given: Sequence[Vector], rng: Any) -> None:
        self._own = np.array([problem.lower_bounds, problem.upper_bounds], dtype=float).T
        self._integer = _integers(problem)
        self._invented = np.full_like(self._own, math.nan)
        if given and not self._within(given):
            raise ValueError(
                f"{problem.name} has the bounds {self._own.tolist()}: pass "
                "fixed_factors={'bounds': [(low, high), ...]}, within those, for each variable"
            )
        if not given and (endless := np.isinf(self._own)).any():
            self._invented[endless] = self._found(problem, rng)[endless]
        self._given = given

    @property
    def bounds(self) -> list[Any]:
        """The axes, as gmrf takes them."""
        return [_axis(*pair) for pair in zip(self._given or self._ends, self._integer, strict=True)]

    @property
    def corners(self) -> list[Vector]:
        """The lowest point and the highest."""
        ends = self._given or self._ends
        return [self.vector([axis[side] for axis in ends]) for side in (0, 1)]

    @property
    def _ends(self) -> Floats:
        return np.where(np.isinf(self._own), self._invented, self._own)

    def vector(self, values: Sequence[float]) -> Vector:
        """Return a point as SimOpt takes it, with Python's integers on the integer axes."""
        pairs = zip(values, self._integer, strict=True)
        return tuple(round(value) if integer else float(value) for value, integer in pairs)

    def pressed(self, x: Vector) -> list[int]:
        """Return the axes on which x is near an end that was found, not given."""
        return [int(k) for k in np.flatnonzero(self._near(x).any(axis=1))]

    def widen(self, x: Vector) -> bool:
        """Double each axis on which x is near such an end, and say whether there was one."""
        near = self._near(x)
        self._invented += near * np.diff(self._ends) * [-1, 1]
        return bool(near.any())

    def _near(self, x: Vector) -> Bools:
        near: Bools = abs(np.c_[list(x)] - self._invented) <= _NEAR * np.diff(self._ends)
        return near

    def _within(self, given: Sequence[Vector]) -> bool:
        return len(given) == len(self._own) and all(
            len(axis) > 1 and low <= axis[0] and axis[1] <= high
            for axis, (low, high) in zip(given, self._own, strict=True)
        )

    def _found(self, problem: Any, rng: Any) -> Floats:
        """Span the initial solution and the bulk of the random ones, and half as much each side."""
        start = np.array(problem.factors["initial_solution"], dtype=float)
        spanned = [start]
        with contextlib.suppress(NotImplementedError):
            drawn = [problem.get_random_solution(rng) for _ in range(_DRAWS)]
            spanned += [*np.quantile(drawn, [_TAILS, 1 - _TAILS], axis=0)]
        low, high = np.min(spanned, axis=0), np.max(spanned, axis=0)
        room = np.where(high > low, (high - low) / 2, np.maximum(abs(start), 1))
        whole = np.column_stack([np.floor(low - room), np.ceil(high + room)])
        return np.where(np.c_[self._integer], whole, np.column_stack([low - room, high + room]))


def _axis(ends: Any, integer: bool) -> Any:
    if len(ends) > 2:
        return tuple(ends)
    if integer:
        return math.ceil(ends[0]), math.floor(ends[1])
    return Real(*ends) if ends[0] != ends[1] else (ends[0], ends[1], 1)


def _integers(problem: Any) -> list[bool]:
    """Say which variables are whole. A mixed problem says so only by its model's factors' types."""
    if problem.variable_type != VariableType.MIXED:
        return [problem.variable_type == VariableType.DISCRETE] * problem.dim
    whole: set[float] = set()
    for name, places in problem.vector_to_factor_dict(tuple(range(problem.dim))).items():
        kind = problem.model.specifications.get(name, {}).get("datatype")
        if int in (kind, *typing.get_args(kind)):
            whole.update(np.ravel(places).tolist())
    return [k in whole for k in range(problem.dim)]
