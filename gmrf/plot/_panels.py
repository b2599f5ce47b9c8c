"""Panels, which draw themselves on whatever axes they are given, and what they share."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis as PlotAxis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from gmrf._types import Floats
from gmrf.space.axes import Steps
from gmrf.space.names import variable_names
from gmrf.space.space import Space

INCHES = (4.0, 3.3)  # of one panel
LINE, ANSWER = "#1f5fa8", "#d9381e"
STAR: dict[str, Any] = {"marker": "*", "ms": 14, "mfc": ANSWER, "mec": "white", "ls": ""}


class Panel(NamedTuple):
    """One plot."""

    title: str
    draw: Callable[[Axes], None]
    note: str = ""  # where the other variables are held, in a slice


def arrange(rows: Sequence[Sequence[Panel]]) -> Figure:
    """Return a figure of rows of panels, all of one length."""
    size = INCHES[0] * len(rows[0]), INCHES[1] * len(rows)
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(len(rows), len(rows[0]), squeeze=False)
    for panels, row in zip(rows, grid, strict=True):
        for panel, axes in zip(panels, row, strict=True):
            title = f"{panel.title}\n{literal(panel.note, 44)}" if panel.note else panel.title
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
    """Return where coordinates are drawn: steps at their values, and levels evenly spaced."""
    axis, at = space.axes[place], np.asarray(coordinates, dtype=float)
    return float(axis.low) + float(axis.step) * at if isinstance(axis, Steps) else at


def label(target: PlotAxis, space: Space, place: int) -> None:
    """Give a plot's axis the name of a variable, and ticks at its values."""
    axis = space.axes[place]
    target.set_label_text(literal(variable_names(space)[place]))
    if isinstance(axis, Steps) and axis.size > 8:
        target.set_major_locator(MaxNLocator(5, integer=axis.integer, steps=[1, 2, 5, 10]))
    else:
        shown = range(0, axis.size, -(-axis.size // 8))
        names = [literal(axis.value(c), 12) for c in shown]
        crowded = target.axis_name == "x" and sum(map(len, names)) > 30  # type: ignore[attr-defined]
        target.set_ticks(positions(space, place, shown), names, rotation=35 * crowded)
