"""One variable at a time, on a lattice of any size: near the answer, and over its whole range."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from gmrf._types import Bools, Floats, Ints
from gmrf.plot import _views
from gmrf.plot._fields import Plane
from gmrf.plot._panels import (
    AVERAGE,
    LEGEND,
    LINE,
    MISSES,
    STAR,
    Panel,
    is_ordered,
    label,
    literal,
    positions,
)
from gmrf.space.lattice import Point
from gmrf.study.results.result import Result
from gmrf.study.study import Study

MOST_VARIABLES = 8  # that get panels: those with the largest effects
_MOST_BARS = 15
_ALONG = 81  # points on a curve
_MAP = 45  # points on each side of the close-up's map


class Slices:
    """The model's mean about a study's answer."""

    def __init__(self, study: Study, result: Result) -> None:
        self._study, self._result, self._space = study, result, study.space
        self._best = study.space.point(result.x)
        self._effects = sorted(_views.main_effects(study, self._best), key=lambda e: -e.size)
        self._shown = sorted(self._effects[:MOST_VARIABLES], key=lambda effect: effect.place)
        self.left_out = len(self._effects) - len(self._shown)

    def close_up(self) -> list[Panel]:
        """Return a map of the two ordered variables that matter most, then a slice along each."""
        space, places = self._space, [effect.place for effect in self._shown]
        near = _views.windows(self._study, self._result, places)
        windows = {
            place: window if is_ordered(space, place) else (0, space.shape[place] - 1)
            for place, window in zip(places, near, strict=True)
        }
        panels = [
            Panel(f"Along {self._name(place)}", partial(self._near, place, *curve))
            for place, curve in zip(places, self._curves(windows), strict=True)
        ]
        ordered = [e.place for e in self._effects[:MOST_VARIABLES] if is_ordered(space, e.place)]
        if len(pair := sorted(ordered[:2])) == 2:
            plane = Plane(self._study, self._best, {at: windows[at] for at in pair}, _MAP)
            panels.insert(0, Panel("The mean near the answer", plane.draw_mean))
        return panels

    def whole_range(self) -> list[Panel]:
        """Return the size of each main effect, then each beside the slice through the answer."""
        whole = {e.place: (0, self._space.shape[e.place] - 1) for e in self._shown}
        panels = [
            Panel(f"Changing {self._name(effect.place)}", partial(self._far, effect, *curve))
            for effect, curve in zip(self._shown, self._curves(whole, self._best), strict=True)
        ]
        if self._effects[0].size > 0:
            panels.insert(0, Panel("How much each variable matters", self._bars))
        return panels

    def _name(self, place: int) -> str:
        return self._space.variables[place]

    def _curves(
        self, windows: dict[int, _views.Window], base: Point | None = None
    ) -> list[tuple[Ints, Floats, Floats]]:
        """Return the coordinates, mean and error along each axis, through the answer."""
        best = self._best
        levels = {at: _views.spaced(window, _ALONG, best[at]) for at, window in windows.items()}
        lines = [_views.line(best, at, along) for at, along in levels.items()]
        found = _views.predictions(self._study, lines, base)
        return [(c, mean, error) for c, (mean, error) in zip(levels.values(), found, strict=True)]

    def _near(self, place: int, along: Ints, mean: Floats, error: Floats, axes: Axes) -> None:
        study, space, best = self._study, self._space, self._best
        self._curve(axes, place, along, mean, error, "mean ± 2 standard errors")
        axes.plot(positions(space, place, best[place]), mean[along == best[place]], **STAR)
        self._shade(axes, place, along, np.isnan(mean), "0.88", "breaks a constraint")
        misses = _views.likely_misses(study, _views.line(best, place, along))
        self._shade(axes, place, along, misses, MISSES, "likely to miss a limit")
        label(axes.xaxis, space, place, (along[0], along[-1]))
        axes.legend(**LEGEND)

    def _far(
        self, effect: _views.Effect, along: Ints, change: Floats, error: Floats, axes: Axes
    ) -> None:
        space, place = self._space, effect.place
        axes.axhline(0, color="0.8", lw=0.8)
        self._curve(axes, place, along, change, error, "others at the answer")
        if effect.size > 0:
            style = (
                {"ls": "--"} if is_ordered(space, place) else {"ls": "", "marker": "_", "ms": 18}
            )
            places = positions(space, place, effect.coordinates)
            axes.plot(places, effect.change, color=AVERAGE, label="others averaged", **style)  # type: ignore[arg-type]
        axes.plot(positions(space, place, self._best[place]), 0, **STAR)
        self._shade(axes, place, along, np.isnan(change), "0.88", "breaks a constraint")
        label(axes.xaxis, space, place)
        axes.set_ylabel("change in the mean", fontsize=9)
        axes.legend(**LEGEND)

    def _curve(
        self, axes: Axes, place: int, along: Ints, mean: Floats, error: Floats, name: str
    ) -> None:
        at = positions(self._space, place, along)
        if is_ordered(self._space, place):
            axes.plot(at, mean, color=LINE, lw=1.4, marker="." if len(at) < 30 else "", label=name)
            axes.fill_between(at, mean - 2 * error, mean + 2 * error, fc=LINE, alpha=0.16)
        else:
            axes.errorbar(at, mean, 2 * error, fmt="o", color=LINE, ms=4, capsize=3, label=name)
            axes.set_xlim(at[0] - 0.5, at[-1] + 0.5)

    def _shade(
        self, axes: Axes, place: int, along: Ints, where: Bools, colour: str, name: str
    ) -> None:
        """Colour the background of some coordinates, out to half-way to their neighbours."""
        middles = along[:-1] + np.diff(along) / 2
        edges = positions(self._space, place, [along[0] - 0.5, *middles, along[-1] + 0.5])
        runs = np.flatnonzero(np.diff(where, prepend=False, append=False)).reshape(-1, 2)
        for turn, (start, stop) in enumerate(runs):
            axes.axvspan(edges[start], edges[stop], fc=colour, zorder=0, label="" if turn else name)

    def _bars(self, axes: Axes) -> None:
        effects: Sequence[_views.Effect] = self._effects[:_MOST_BARS]
        rows = range(len(effects))
        axes.barh(rows, [effect.size for effect in effects], 0.6, color=AVERAGE)
        axes.set_yticks(rows, [literal(self._name(effect.place), 16) for effect in effects])
        axes.set_ylim(max(len(effects), 4) - 0.5, -0.7)
        axes.set_xlabel("range of its main effect")
        axes.locator_params("x", nbins=4)
