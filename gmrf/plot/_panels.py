"""Panels, which draw themselves on whatever axes they are given, and what they share."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis as PlotAxis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator
from numpy.typing import ArrayLike

from gmrf._types import Floats
from gmrf.space.axes import Ratios, Steps
from gmrf.space.space import Space

LINE, ANSWER, GUESS, MISSES = "#1f5fa8", "#d9381e", "#c77700", "#fbe3dd"
LEGEND: dict[str, Any] = {"fontsize": 8, "edgecolor": "none", "framealpha": 0.85}
STAR: dict[str, Any] = {"marker": "*", "ms": 14, "mfc": ANSWER, "mec": "white", "ls": ""}


class Panel(NamedTuple):
    """One plot."""

    title: str
    draw: Callable[[Axes], None]
    note: str = ""  # where the other variables are held, in a slice


def arrange(rows: Sequence[Sequence[Panel]], inches: tuple[float, float] = (4.0, 3.3)) -> Figure:
    """Return a figure of rows of panels of this size. The rows are all of one length."""
    size = inches[0] * len(rows[0]), inches[1] * len(rows)
    figure, most = Figure(figsize=size, layout="constrained"), int(12 * inches[0] - 6)
    grid = figure.subplots(len(rows), len(rows[0]), squeeze=False)
    for panels, row in zip(rows, grid, strict=True):
        for panel, axes in zip(panels, row, strict=True):
            title = "\n".join(literal(line, most) for line in (panel.title, panel.note) if line)
            axes.set_title(title, fontsize=10, loc="left")
            axes.tick_params(labelsize=9)
            axes.spines[["top", "right"]].set_visible(False)
            panel.draw(axes)
    return figure


def literal(text: object, most: int = 30) -> str:
    """Return the user's text, shortened, in a form that Matplotlib will not read as a formula."""
    shown = "".join(c if c.isprintable() else " " for c in str(text))
    return (shown if len(shown) <= most else shown[: most - 1] + "…").replace("$", r"\$")


def positions(space: Space, place: int, coordinates: ArrayLike) -> Floats:
    """Return where coordinates are drawn: steps at their values, and the rest evenly spaced."""
    axis, at = space.axes[place], np.asarray(coordinates, dtype=float)
    return float(axis.low) + float(axis.step) * at if isinstance(axis, Steps) else at


def label(
    target: PlotAxis, space: Space, place: int, window: tuple[int, int] | None = None
) -> None:
    """Give a plot's axis the name of a variable, and ticks at its values within a window."""
    axis = space.axes[place]
    low, high = map(int, window or (0, axis.size - 1))
    inches = target.axes.get_window_extent().width / target.axes.figure.dpi
    target.set_label_text(literal(space.variables[place]))
    if isinstance(axis, Steps) and high - low >= 8:
        target.set_major_locator(MaxNLocator("auto", integer=axis.integer, steps=[1, 2, 5, 10]))
        return
    if isinstance(axis, Ratios):
        values = _round_values(axis.value(low), axis.value(high))
        shown, names = list(map(axis.coordinate, values)), [f"{value:.10g}" for value in values]
    else:
        most = 20 if axis.unordered else 8  # a choice without its name is no use
        shown = list(range(low, high + 1, -(-(high + 1 - low) // most)))
        names = [literal(axis.value(c), 12) for c in shown]
    crowded = target.axis_name == "x" and sum(map(len, names)) > 7 * inches  # type: ignore[attr-defined]
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    target.set_ticks(positions(space, place, shown), names, **(slant if crowded else {}))


def _round_values(low: float, high: float) -> list[float]:
    """Return a few round numbers between two, for a logarithmic scale."""
    locator: Any = MaxNLocator(4, steps=[1, 2, 5, 10])
    if high > 8 * low:
        locator = LogLocator(subs=(1, 3) if high < 300 * low else (1,), numticks=6)
    return [value for value in locator.tick_values(low, high).tolist() if low <= value <= high]
