"""The model against the outputs."""

from matplotlib.axes import Axes

from gmrf._types import Floats
from gmrf.plot._panels import LEGEND, LINE, literal


def draw_residuals(residuals: dict[str, Floats], axes: Axes) -> None:
    """Draw each output's standardised errors, with the band that holds 95% of a sound model's."""
    axes.axhspan(-2, 2, fc=LINE, alpha=0.12)
    dots = [axes.plot(errors, "o", ms=3.5, alpha=0.8)[0] for errors in residuals.values()]
    axes.set(xticks=[], xlabel="simulated settings", ylabel="standard errors")
    if len(dots) > 1:
        axes.legend(dots, map(literal, residuals), **LEGEND)
