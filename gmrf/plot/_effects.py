"""What each variable does to one output, with the other variables held at the answer."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from gmrf._types import Bools, Floats, Ints
from gmrf.plot import _views
from gmrf.plot._panels import ANSWER, LINE, MISSES, STAR, Panel, label, positions
from gmrf.space.lattice import Point
from gmrf.study.study import Study

_ALONG = 61  # points on a curve
_REACHES = np.unique(np.geomspace(3, 2**62, 120).astype(np.int64))  # steps from the answer
_DEPTH = 0.05  # of the way from the answer's objective to a usual point's, which is shown


class Effects:
    """The model's mean of an output along each axis. `at` counts the objective, then the limits."""

    def __init__(self, study: Study, best: Point, at: int, most: int) -> None:
        self._study, self._space, self._best = study, study.space, best
        limit = study.plan.options.limits[at - 1] if at else None
        self._output = limit.name if limit else None
        self._ends = [end for end in limit[1:] if np.isfinite(end)] if limit else []
        self._support = (study.ledger.observations, *study.ledger.limited)[at].support
        if not at and study.plan.maximize:
            self._support = -self._support[1], -self._support[0]

        rays = {place: self._rays(place) for place in _views.varying(study)}
        means = dict(zip(rays, (found[0] for found in self._along(rays)), strict=True))
        movable = [place for place in rays if np.isfinite(means[place]).sum() > 1]
        movable.sort(key=lambda place: np.nanmin(means[place]) - np.nanmax(means[place]))
        self.left_out = len(movable[most:])
        self._curves: dict[int, tuple[Ints, Floats, Floats]] = {}
        if movable:
            view = self._view(np.concatenate(list(means.values())))
            levels = {p: self._window(p, rays[p], means[p], view) for p in sorted(movable[:most])}
            found = self._along(levels)
            self._curves = {p: (levels[p], m, e) for p, (m, e) in zip(levels, found, strict=True)}
            bands = np.hstack([self._band(*each) for each in found])
            self._scale = view if limit else (np.nanmin(bands), np.nanmax(bands))

    def panels(self) -> list[Panel]:
        """Return a panel for each variable that matters most, all on one scale."""
        names = self._space.variables
        return [Panel(names[place], partial(self._draw, place)) for place in self._curves]

    def _rays(self, place: int) -> Ints:
        """Return coordinates to both ends of an axis, ever sparser away from the answer."""
        here, last = self._best[place], self._space.shape[place] - 1
        steps = -_REACHES[here > _REACHES], _REACHES[last - here > _REACHES]
        return _views.spaced((0, last), 17, here, *(here + np.concatenate(steps)))

    def _line(self, place: int, coordinates: Ints) -> Ints:
        points = np.tile(np.array(self._best, dtype=np.int64), (len(coordinates), 1))
        points[:, place] = coordinates
        return points

    def _along(self, levels: dict[int, Ints]) -> list[Floats]:
        """Return the mean and its error on each line, with NaN where a constraint is broken."""
        points = np.concatenate([self._line(*each) for each in levels.items()])
        allowed, found = self._study.domain.contains(points), np.full((2, len(points)), np.nan)
        found[:, allowed] = self._study.predict(points[allowed].tolist(), self._output)
        return np.split(found, np.cumsum([len(each) for each in levels.values()])[:-1], axis=1)

    def _band(self, mean: Floats, error: Floats | float) -> Floats:
        return np.clip(np.array([mean - 2 * error, mean + 2 * error]), *self._support)

    def _view(self, means: Floats) -> tuple[float, float]:
        """Return the values of the output that are of interest: near the answer's, or its limit."""
        study, seen = self._study, self._study.ledger.observations
        value, error = np.ravel(study.predict([self._best], self._output))
        ends = [value, *self._ends]
        depth = _DEPTH * abs(np.median(seen.mean) - study.ledger.sign * value)
        if (
            self._ends
        ):  # twice as far beyond the limit as the output goes within it, if that is less
            sides = np.nanmax(means) - ends[1], ends[1] - np.nanmin(means)
            depth = 2 * max(min(sides), np.ptp(ends))
        depth = max(depth, 6 * error)
        low, high = self._band(np.array([np.nanmin(means), np.nanmax(means)]), error).diagonal()
        low, high = max(min(ends) - depth, low), min(max(ends) + depth, high)
        return min(low, *ends), max(high, *ends)

    def _window(self, place: int, rays: Ints, means: Floats, view: tuple[float, float]) -> Ints:
        """Return coordinates about the answer, as far as the mean stays in view."""
        here = self._best[place]
        out = ~((view[0] <= means) & (means <= view[1])) & (abs(rays - here) >= _REACHES[0])
        out &= not self._space.axes[place].unordered
        low = rays[out & (rays < here)].max(initial=0)
        high = rays[out & (rays > here)].min(initial=rays[-1])
        return _views.spaced((int(low), int(high)), _ALONG, here)

    def _draw(self, place: int, axes: Axes) -> None:
        space, (along, mean, error) = self._space, self._curves[place]
        at, band, (low, high) = positions(space, place, along), self._band(mean, error), self._scale
        if space.axes[place].unordered:
            axes.vlines(at, *band, color=LINE, alpha=0.4, lw=3)
            axes.plot(at, mean, "o", color=LINE, ms=4)
            for beyond, edge, marker in (mean < low, low, "v"), (mean > high, high, "^"):
                axes.plot(at[beyond], np.full(beyond.sum(), edge), marker, color=LINE, ms=5)
            axes.set_xlim(at[0] - 0.5, at[-1] + 0.5)
        else:
            axes.plot(at, mean, color=LINE, lw=1.4, marker="." if len(at) < 30 else "")
            axes.fill_between(at, *band, fc=LINE, alpha=0.16)
        here = along == self._best[place]
        axes.plot(at[here], mean[here], clip_on=False, **STAR)
        for end in self._ends:
            axes.axhline(end, color=ANSWER, lw=1, ls="--")
        misses = _views.likely_misses(self._study, self._line(place, along))
        self._shade(axes, place, along, np.isnan(mean), "0.88")
        self._shade(axes, place, along, misses, MISSES)
        if high > low:
            axes.set_ylim(low - (high - low) / 20, high + (high - low) / 20)
        axes.locator_params("y", nbins=4)
        label(axes.xaxis, space, place, (along[0], along[-1]))
        axes.set_xlabel("")

    def _shade(self, axes: Axes, place: int, along: Ints, where: Bools, colour: str) -> None:
        """Colour the background of some coordinates, out to half-way to their neighbours."""
        middles = along[:-1] + np.diff(along) / 2
        edges = positions(self._space, place, [along[0] - 0.5, *middles, along[-1] + 0.5])
        runs = np.flatnonzero(np.diff(where, prepend=False, append=False)).reshape(-1, 2)
        for start, stop in runs:
            axes.axvspan(edges[start], edges[stop], fc=colour, zorder=0)
