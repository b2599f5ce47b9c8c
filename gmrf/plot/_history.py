"""The course of a search: its estimate and its gap against the replications spent."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator
from scipy.optimize import OptimizeResult

from gmrf._types import Floats
from gmrf.plot._panels import ANSWER, LINE, STAR, Panel

_SETTLING = 0.1  # the share of a run whose estimates may go off the scale


def progress_panels(result: OptimizeResult, delta: float | None = None) -> list[Panel]:
    """Return the panel of the estimate and, if there ever was one, that of the gap."""
    history = result.history
    after = np.cumsum(history["replications"])
    # An iteration's incumbent and gap date from before its batches. The design's come after each.
    later = history["iteration"] > 0
    first = np.diff(history["iteration"], prepend=0) > 0
    shown = first if later.any() else ~later
    spent = np.where(later, after - history["replications"], after)[shown]
    panels = [
        Panel(
            "Mean output at the best setting so far",
            partial(_estimate, result, spent, history["fun"][shown]),
        )
    ]
    spent, gaps = np.append(spent, result.nfev), np.append(history["gap"][shown], result.gap)
    if np.isfinite(gaps).any():
        panels.append(Panel("Estimated gap to the optimum", partial(_gap, spent, gaps, delta)))
    return panels


def _estimate(result: OptimizeResult, spent: Floats, means: Floats, axes: Axes) -> None:
    last = means[-1] if len(means) else np.nan
    _steps(axes, np.append(spent, result.nfev), np.append(means, last), "sample mean")
    error = 2 * result.stderr if result.stderr > 0 else None
    label = "answer ± 2 standard errors" if error else "answer"
    axes.errorbar(result.nfev, result.fun, error, ecolor=ANSWER, capsize=3, label=label, **STAR)
    axes.legend(fontsize=8, frameon=False, loc="best")
    # The first means are of a replication or two at poor settings, and would flatten the rest.
    late = means[np.append(spent[1:], result.nfev)[: len(spent)] > _SETTLING * result.nfev]
    shown = np.array([*late, result.fun - (error or 0), result.fun + (error or 0)])
    low, high = np.nanmin(shown), np.nanmax(shown)
    if 0 < 3 * (high - low) < np.ptp(axes.get_ylim()):
        axes.set_ylim(low - (high - low) / 2, high + (high - low) / 2)
    axes.ticklabel_format(
        axis="y", useOffset=bool(np.nanstd([*means, result.fun]) < 1e-6 * abs(result.fun))
    )


def _gap(spent: Floats, gaps: Floats, delta: float | None, axes: Axes) -> None:
    _steps(axes, spent, gaps, None)
    axes.plot(spent[-1], gaps[-1], "o", color=LINE, ms=4)
    positive = gaps[(gaps > 0) & np.isfinite(gaps)]
    if len(positive) and positive.max() > 100 * positive.min():
        axes.set_yscale("log")
        axes.yaxis.set(major_formatter="{x:g}", minor_formatter="")
        axes.set_ylim(max(min(positive.min(), delta or np.inf), 1e-12 * positive.max()) / 1.5)
    else:
        axes.set_ylim(0, 1.1 * max([*positive, delta or 0]) or 1)
    if delta is not None:
        axes.axhline(delta, color=ANSWER, lw=1, ls="--", label=f"delta = {delta:g}")
        axes.legend(fontsize=8, frameon=False, loc="upper right")


def _steps(axes: Axes, spent: Floats, values: Floats, name: str | None) -> None:
    axes.plot(spent, values, drawstyle="steps-post", color=LINE, lw=1.2, label=name)
    axes.set_xlabel("replications")
    axes.set_xlim(0, 1.05 * spent[-1])
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(EngFormatter(sep="") if spent[-1] > 1e4 else "{x:,.0f}")
    axes.grid(color="0.92")
