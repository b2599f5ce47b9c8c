"""The objective against a limited output, and the rivals beside the answer."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from gmrf.plot._panels import ANSWER, GUESS, LEGEND, LINE, MISSES, STAR, literal
from gmrf.rules import Rival
from gmrf.study.study import Study

Curve = Sequence[tuple[float, Rival]]  # levels of a limit from tight to loose, and the best at each


def draw_curve(study: Study, at: int, curve: Curve, marked: Sequence[Rival], axes: Axes) -> None:
    """Draw the best objective for each level of limit `at`, then the answer and the guesses."""
    limit, sign = study.plan.options.limits[at], study.ledger.sign
    rows = [*marked, *(each for _, each in curve)]
    x, dx, y, dy = np.array([(*e.limited[at], sign * e.mean, e.stderr) for e in rows]).T
    band = np.clip([x - 2 * dx, x + 2 * dx], *study.ledger.limited[at].support)
    axes.hlines(y, *band, color=LINE, alpha=0.3, lw=3)
    axes.vlines(x, y - 2 * dy, y + 2 * dy, color=LINE, alpha=0.3, lw=3)
    guesses, front = slice(1, len(marked)), slice(len(marked), None)
    levels = [level for level, _ in curve]
    axes.plot(levels, y[front], drawstyle="steps-post", color=LINE, label="best for that limit")
    axes.plot(x[front], y[front], "o", color=LINE, ms=4, label="a setting")
    if len(marked) > 1:
        axes.plot(x[guesses], y[guesses], "D", color=GUESS, ms=6, label="your guess")
    axes.plot(x[0], y[0], label="the answer", **STAR)
    end = min(limit[1:], key=lambda end: abs(end - x[0]))
    axes.axvline(end, color=ANSWER, lw=1, ls="--", label="your limit")
    edges = axes.get_xlim()
    axes.axvspan(end, edges[end == limit.high], fc=MISSES, zorder=0)
    axes.set(xlim=edges, xlabel=literal(limit.name), ylabel=literal(study.plan.objective))
    axes.locator_params(nbins=6)
    axes.legend(**LEGEND)


def draw_rivals(study: Study, rows: Sequence[Rival], names: Sequence[str], axes: Axes) -> None:
    """Draw each setting's mean with two standard errors. The first is the answer."""
    means, errors = np.array([(study.ledger.sign * each.mean, each.stderr) for each in rows]).T
    axes.hlines(range(len(rows)), means - 2 * errors, means + 2 * errors, LINE, alpha=0.3, lw=3)
    axes.plot(means, range(len(rows)), "o", color=LINE, ms=4)
    axes.plot(means[0], 0, **STAR)
    axes.set_yticks(range(len(rows)), [literal(name) for name in names])
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel=literal(study.plan.objective or "output"))
    axes.locator_params("x", nbins=4)
