"""Counts, estimates, chances and limits as reports print them."""

import math

from gmrf.rules import Limit
from gmrf.space.axes import Axis


def counted(count: int, noun: str) -> str:
    """Return "1 row" or "2,000 rows"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def rounded(value: float, stderr: float) -> str:
    """Return a value to the place of its standard error's second digit."""
    if not (math.isfinite(value) and 0 < stderr < math.inf):
        exact = f"{round(value, 2):,.15g}" if abs(value) >= 10 else f"{value:z.5g}"
        return exact if math.isfinite(value) else "unknown"
    last = math.floor(math.log10(stderr)) - 1
    first = math.floor(math.log10(max(abs(value), stderr)))
    if first - last > 15:
        return f"{value:.12g}"
    if first < 12 and last > -8:
        return f"{value:z,.{max(-last, 0)}f}"
    return f"{value:.{first - last}e}"


def estimate(value: float, stderr: float) -> str:
    """Return "value ± stderr", or the value alone if it is exact or has no standard error."""
    return rounded(value, stderr) + (f" ± {rounded(stderr, stderr)}" if stderr > 0 else "")


def gap(size: float, mean: float, stderr: float) -> str:
    """Return a gap, as 0 if it is lost in the rounding of the mean beside it."""
    lost = mean + size / 1000 == mean or size < stderr / 100
    return "0" if lost else f"{float(f'{size:.3g}'):,.12g}"


def percent(chance: float) -> str:
    """Return a probability, rounded down, so that one short of 90% looks it."""
    whole = f"{int(100 * chance + 1e-9)}%"
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else whole


def level(axis: Axis, coordinate: int) -> str:
    """Return a variable's value; a real one to within a hundred-thousandth of its axis."""
    value = axis.value(coordinate)
    if axis.real:
        step = axis.size // 100_000 + 1
        near = axis.value(coordinate + step if coordinate < step else coordinate - step)
        value = round(value, -math.floor(math.log10(abs(near - value))))
    return str(value)


def bounded(limit: Limit) -> str:
    """Return the range that a limit allows, as in "at most 2"."""
    if math.isfinite(limit.low) and math.isfinite(limit.high):
        return f"{limit.low:,.12g} to {limit.high:,.12g}"
    return (
        f"at least {limit.low:,.12g}" if math.isfinite(limit.low) else f"at most {limit.high:,.12g}"
    )
