"""One variable of a search space: its values, and their coordinates from zero."""

import math
import numbers
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from gmrf.space.alerts import warn
from gmrf.space.kinds import Choice, Levels, Real, is_number
from gmrf.space.kinds import plain as plain

_LARGEST = 2**62  # coordinates and their differences must fit in 64 bits
_NEAR = 1e-6  # a told value within this fraction of a step from a level is that level
_FEW = 5  # levels, between ends that are written as if the variable were continuous
_FINE = 2**30  # steps along a real axis


class OffAxisError(ValueError):
    """A point is well formed, but is not one of the space's."""


class Steps:
    """Evenly spaced numbers, held as exact fractions so that each prints as it would be typed."""

    numeric, unordered, real, log = True, False, False, False

    def __init__(self, label: str, low: Fraction, step: Fraction, size: int) -> None:
        self.label, self.low, self.step, self.size = label, low, step, size
        self._divisor = math.lcm(low.denominator, step.denominator)
        self._low, self._step = int(low * self._divisor), int(step * self._divisor)
        self.integer = self._divisor == 1

    def __str__(self) -> str:
        step = "" if self.step == 1 else f" in steps of {self._number(self._step)}"
        return f"{self.value(0)} to {self.value(self.size - 1)}{step}"

    def value(self, coordinate: int) -> Any:
        """Return the value at a coordinate."""
        return self._number(self._low + int(coordinate) * self._step)

    def coordinate(self, value: Any) -> int:
        """Return the coordinate of a value, allowing for rounding, or raise ValueError."""
        if type(value) is int and self.integer:
            coordinate, rest = divmod(value - self._low, self._step)
            if rest == 0 and 0 <= coordinate < self.size:
                return coordinate
        elif _is_finite(value):
            place = (_exact(value) - self.low) / self.step
            coordinate = round(place)
            if 0 <= coordinate < self.size:
                rounding = 4 * math.ulp(float(value)) / abs(self.step)
                if abs(place - coordinate) <= max(_NEAR, rounding):
                    return coordinate
        raise _not_on(self, value)

    def to_json(self) -> dict[str, Any]:
        """Return what `axis_from_json` reads."""
        return {"low": str(self.low), "step": str(self.step), "size": self.size}

    def given(self) -> Any:
        """Return the axis as an entry of `bounds`."""
        if self.integer:
            return range(self.value(0), self.value(self.size), int(self.step))
        return self.low, self.low + (self.size - 1) * self.step, self.step

    def _number(self, numerator: int) -> int | float:
        return numerator if self.integer else numerator / self._divisor


class Fine(Steps):
    """The axis of a `Real`: multiples of a power of ten, so that a value as typed is on it."""

    real = True

    def __init__(self, label: str, given: Real) -> None:
        self._given, low, high = given, _exact(given.low), _exact(given.high)
        finest = 16 * math.ulp(max(abs(given.low), abs(given.high)))
        power = round(math.log10(max((given.high - given.low) / _FINE, 4 * finest)))
        step = Fraction(10) ** power
        first, last = math.ceil(low / step), math.floor(high / step)
        if last - first < 1000:
            raise _too_narrow(label, given)
        super().__init__(label, first * step, step, last - first + 1)
        self.integer = False

    def __str__(self) -> str:
        return f"the real numbers from {self._given.low} to {self._given.high}"

    def coordinate(self, value: Any) -> int:
        """Return the coordinate that is nearest to a value, or raise ValueError."""
        if _is_finite(value):
            place = (_exact(value) - self.low) / self.step
            if -1 < place < self.size:
                return min(max(round(place), 0), self.size - 1)
        raise _not_on(self, value)

    def to_json(self) -> dict[str, Any]:
        """Return what `axis_from_json` reads."""
        return {"real": [self._given.low, self._given.high], "log": False}

    def given(self) -> Any:
        """Return the axis as an entry of `bounds`."""
        return self._given


class Ratios:
    """The axis of a `Real` on a logarithmic scale."""

    numeric, integer, unordered, real, log = True, False, False, True, True
    size = _FINE + 1

    def __init__(self, label: str, given: Real) -> None:
        self.label, self._given, self._origin = label, given, math.log(given.low)
        self._step = (math.log(given.high) - self._origin) / _FINE
        while self._step < 64 * math.ulp(max(abs(self._origin), 1.0)):
            self._step, self.size = 2 * self._step, self.size // 2 + 1
            if self.size < 1000:
                raise _too_narrow(label, given)
        self._digits = math.floor(-math.log10(self._step))  # a few too few to tell levels apart

    def __str__(self) -> str:
        return f"the real numbers from {self._given.low} to {self._given.high}, by ratios"

    def value(self, coordinate: int) -> Any:
        """Return the shortest number that has this coordinate, so that one as typed comes back."""
        if coordinate in (0, self.size - 1):
            return self._given.high if coordinate else self._given.low
        exact = math.exp(self._origin + int(coordinate) * self._step)
        for digits in range(self._digits - 1, self._digits + 3):
            if round(self._place(short := float(f"{exact:.{digits}e}"))) == coordinate:
                return short
        return exact

    def coordinate(self, value: Any) -> int:
        """Return the coordinate that is nearest to a value, or raise ValueError."""
        if _is_finite(value) and value > 0 and -1 < (at := self._place(plain(value))) < self.size:
            return min(max(round(at), 0), self.size - 1)
        raise _not_on(self, value)

    def to_json(self) -> dict[str, Any]:
        """Return what `axis_from_json` reads."""
        return {"real": [self._given.low, self._given.high], "log": True}

    def given(self) -> Any:
        """Return the axis as an entry of `bounds`."""
        return self._given

    def _place(self, value: float) -> float:
        return (math.log(value) - self._origin) / self._step


class Listed:
    """The axis of a `Levels` or a `Choice`."""

    real = log = False

    def __init__(self, label: str, levels: Levels | Choice) -> None:
        self.unordered = isinstance(levels, Choice)
        self.label, self.values, self.size = label, levels.values, len(levels.values)
        self.numeric = all(isinstance(value, int | float) for value in self.values)
        self.integer = all(isinstance(v, int) and abs(v) <= _LARGEST for v in self.values)
        self._coordinates = {value: place for place, value in enumerate(self.values)}

    def __str__(self) -> str:
        return ", ".join(map(repr, self.values[:12])) + (", ..." if self.size > 12 else "")

    def value(self, coordinate: int) -> Any:
        """Return the value at a coordinate."""
        return self.values[coordinate]

    def coordinate(self, value: Any) -> int:
        """Return the coordinate of a value, allowing for rounding, or raise ValueError."""
        try:
            return self._coordinates[plain(value)]
        except (KeyError, TypeError):
            numeric = [level for level in self.values if isinstance(level, int | float)]
        if numeric and _is_finite(value):
            number = float(value)
            nearest = min(numeric, key=lambda level: abs(level - number))
            spacing = min([abs(v - nearest) for v in numeric if v != nearest] or [abs(nearest)])
            if abs(nearest - number) <= _NEAR * min(spacing, abs(nearest) or spacing):
                return self._coordinates[nearest]
        raise _not_on(self, value)

    def to_json(self) -> dict[str, Any]:
        """Return what `axis_from_json` reads."""
        return {"choice" if self.unordered else "levels": list(map(storable, self.values))}

    def given(self) -> Any:
        """Return the axis as an entry of `bounds`."""
        return (Choice if self.unordered else Levels)(self.values)


Axis = Steps | Ratios | Listed


def make_axis(label: str, given: Any) -> Axis:
    """Return the axis that the user means, or raise an error that names it by its label."""
    if isinstance(given, Levels | Choice):
        return Listed(label, given)
    if isinstance(given, Real):
        return Ratios(label, given) if given.log else Fine(label, given)
    if isinstance(given, range):
        if not given:
            raise ValueError(f"{label}: {given} is empty")
        size = (given[-1] - given[0]) // given.step + 1
        return _checked(Steps(label, Fraction(given.start), Fraction(given.step), size))
    ends = list(given) if isinstance(given, tuple | list) or np.ndim(given) == 1 else []
    forms = (
        "an axis is (low, high), (low, high, step), a range, gmrf.Levels([...]), "
        "gmrf.Choice([...]) or gmrf.Real(low, high)"
    )
    if len(ends) not in (2, 3) or not all(e is None or is_number(e) for e in ends):
        raise (ValueError if ends else TypeError)(f"{label}: {forms}, not {given!r}")
    typed = f"({', '.join(map(str, ends))})"
    if not all(map(_is_finite, ends)):
        raise ValueError(f"{label}: the bounds {typed} must be finite; choose a range to search")
    low, high, step = [*map(_exact, ends), Fraction(1)][:3]
    if low > high:
        raise ValueError(f"{label}: low is above high in {typed}; put the smaller first")
    if step <= 0:
        raise ValueError(f"{label}: the step in {typed} must be positive")
    if len(ends) == 2 and (low.denominator > 1 or high.denominator > 1):
        raise ValueError(
            f"{label}: {typed} are not whole numbers, so give (low, high, step), or "
            f"gmrf.Real{typed}"
        )
    if isinstance(given, list) and 0 < high - low < step:
        raise ValueError(f"{label}: {given} looks like a list of values, but {forms}")
    steps = (high - low) / step
    if len(ends) == 2 and 0 < steps < _FEW and any(isinstance(plain(e), float) for e in ends):
        warn(
            f"{label}: {typed} means only the {steps + 1} whole numbers from {low} to {high}. For "
            f"values between them, give gmrf.Real{typed} or (low, high, step); otherwise write "
            "the ends as integers."
        )
    whole = low.denominator == step.denominator == 1
    if not whole and round(steps) and abs(steps - round(steps)) <= 1e-9:
        step, steps = (high - low) / round(steps), Fraction(round(steps))  # a step such as 1 / 3
    return _checked(Steps(label, low, step, math.floor(steps) + 1))


def axis_from_json(label: str, stored: Mapping[str, Any]) -> Axis:
    """Return the axis that `to_json` described."""
    if "levels" in stored:
        return Listed(label, Levels(stored["levels"]))
    if "choice" in stored:
        return Listed(label, Choice(stored["choice"]))
    if "real" in stored:
        low, high = stored["real"]
        return make_axis(label, Real(low, high, stored["log"]))
    low, step = (Fraction(*map(int, stored[key].split("/"))) for key in ("low", "step"))
    return _checked(Steps(label, low, step, int(stored["size"])))


def storable(value: Any) -> Any:
    """Return a level that JSON can hold, or raise ValueError."""
    if value is None or type(value) in (bool, int, float, str):
        return value
    raise ValueError(f"the level {value!r} cannot be saved in a file: use numbers or strings")


def _checked(axis: Steps) -> Steps:
    largest = max(abs(axis.low), abs(axis.low + (axis.size - 1) * axis.step))
    if not 0 < axis.size <= _LARGEST or (axis.integer and largest > _LARGEST):
        raise ValueError(f"{axis.label}: an axis must stay within 2**62; rescale the variable")
    if not axis.integer and abs(axis.step) < 16 * math.ulp(float(largest)):
        raise ValueError(f"{axis.label}: the step is too small for floating point to tell apart")
    return axis


def _is_finite(value: Any) -> bool:
    return isinstance(value, numbers.Rational) or (is_number(value) and math.isfinite(value))


def _exact(number: Any) -> Fraction:
    """Return the number as it was typed: 0.1 is a tenth."""
    number = plain(number)
    return Fraction(repr(number) if isinstance(number, float) else number)


def _not_on(axis: Axis, value: Any) -> ValueError:
    return OffAxisError(f"{plain(value)!r} is not a value of {axis.label}, which takes {axis}")


def _too_narrow(label: str, given: Real) -> ValueError:
    return ValueError(f"{label}: {given} is too narrow for floating point; subtract its low end")
