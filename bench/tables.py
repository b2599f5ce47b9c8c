"""Printing measurements as Markdown."""

import math
from collections.abc import Iterable, Sequence

import numpy as np


def number(value: float, digits: int = 3) -> str:
    """Return the value to so many significant digits, with no exponent."""
    if not math.isfinite(value):
        return "–"
    if abs(value) < 1e-12:
        return "0"
    places = digits - 1 - math.floor(math.log10(abs(value)))
    return f"{round(value, places):,.{max(places, 0)}f}"


def standard_error(values: Sequence[float]) -> float:
    """Return the standard error of the mean, or NaN for a single value."""
    return float(np.std(values, ddof=1)) / len(values) ** 0.5 if len(values) > 1 else math.nan


def estimate(values: Sequence[float], digits: int = 2) -> str:
    """Return the mean ± its standard error."""
    mean, error = number(float(np.mean(values)), digits), standard_error(values)
    return f"{mean} ± {number(error, 1)}" if error > 1e-12 else mean


def share(truths: Sequence[bool]) -> str:
    """Return how many are true, of how many."""
    return f"{sum(truths)}/{len(truths)}" if len(truths) else "–"


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table under its title, with the columns lined up."""
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n{title}\n")
    for row in cells:
        print("| " + " | ".join(map(str.ljust, row, widths)) + " |", flush=True)
