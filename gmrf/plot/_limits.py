"""The objective against each limited output: what a looser limit would buy."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from gmrf._types import Bools, Floats
from gmrf.plot._panels import ANSWER, LEGEND, LINE, MISSES, STAR, Panel, literal
from gmrf.rules import Limit
from gmrf.study.results.result import Result
from gmrf.study.study import Study

_STEPS = 4  # of the frontier that are shown within the limit, at least
_REACH = 4.0  # beyond the limit, as a multiple of how far the view goes within it


def trade_offs(study: Study, result: Result) -> list[Panel]:
    """Return a panel for each limit, from the model's means at the simulated points."""
    seen, plan = study.ledger.observations, study.plan
    means, outlook = study.predict(seen.points)[0], study.outlook(seen.points)
    best = seen.rows[study.space.point(result.x)]
    panels = []
    for at, limit in enumerate(plan.options.limits):
        kept = np.delete(outlook.chance, at, axis=0).prod(axis=0) >= plan.options.confidence
        kept[best] = True
        draw = partial(_draw, study, limit, outlook.mean[at], means, kept, best)
        panels.append(Panel(f"{plan.objective} against {limit.name}", draw))
    return panels


def frontier(excess: Floats, score: Floats) -> list[int]:
    """Return the points that no other beats in both, by rising excess and so falling score."""
    order = np.lexsort([score, excess])
    record = np.minimum.accumulate(score[order])
    return list(order[np.diff(record, prepend=np.inf) < 0].tolist())


def _draw(
    study: Study, limit: Limit, output: Floats, means: Floats, kept: Bools, best: int, axes: Axes
) -> None:
    # Of a limit with two ends, the one nearer to the answer is that which may be loosened.
    upper = limit.high - output[best] <= output[best] - limit.low
    end, outward = (limit.high, 1) if upper else (limit.low, -1)
    excess, rows = outward * (output - end), np.flatnonzero(kept)
    front = rows[frontier(excess[rows], study.ledger.sign * means[rows])]

    within, beyond = front[excess[front] <= 0], front[excess[front] > 0]
    depth = np.abs(excess[[*within[-_STEPS:], *beyond[:1], best]]).max()
    shown = [*front[(-1.5 * depth <= excess[front]) & (excess[front] <= _REACH * depth)], best]
    left, right = _padded(np.append(output[shown], end))
    bottom, top = _padded(means[shown], float(np.std(means)))

    axes.scatter(output[kept], means[kept], 12, LINE, alpha=0.45, lw=0)
    if not kept.all():
        axes.scatter(output[~kept], means[~kept], 12, "0.7", marker="x", lw=0.8)
        axes.collections[-1].set_label("may miss another limit")
    ends = np.append(output[front], right if upper else left), means[[*front, front[-1]]]
    if outward * (ends[0][-1] - ends[0][-2]) < 0:
        ends = output[front], means[front]
    axes.plot(*ends, drawstyle="steps-post", color=LINE, lw=1.3, label="best on offer")
    for edge, far in (limit.low, left), (limit.high, right):
        if left < edge < right:
            axes.axvspan(edge, far, fc=MISSES, zorder=0)
            axes.axvline(edge, color=ANSWER, lw=1, ls="--", label="limit" if edge == end else "")
    axes.plot(output[best], means[best], **STAR)
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.set_xlabel(literal(f"mean {limit.name}"))
    axes.set_ylabel(literal(f"mean {study.plan.objective}"))
    axes.locator_params(nbins=5)
    axes.legend(**LEGEND)


def _padded(values: Floats, fallback: float = 0.0) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    margin = 0.12 * (high - low) or fallback or 0.1 * abs(low) or 1
    return low - margin, high + margin
