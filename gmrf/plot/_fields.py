"""The objective over the lattice: the posterior along one or two axes, or else the samples."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import FuncNorm, LogNorm, Normalize

from gmrf._types import Bools, Floats
from gmrf.papers.cei import cei
from gmrf.plot import _views
from gmrf.plot._panels import LEGEND, LINE, STAR, Panel, label, positions
from gmrf.space.lattice import Point
from gmrf.study.methods import DEFAULT
from gmrf.study.results.result import Posterior, Result
from gmrf.study.study import Study

_TITLES = ("Posterior mean", "Posterior standard deviation", "Expected improvement (CEI)")
_MOST_POINTS = 15_000  # that the default search is asked about for one picture
_MOST_LISTED = 1000  # along each side of a picture, from a method that holds its whole posterior
_INFEASIBLE = "0.85"
_CELLS = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}


def posterior_panels(study: Study, chosen: Sequence[int | str] | None = None) -> list[list[Panel]]:
    """Return a row of three panels for each slice through the answer."""
    varying = _views.varying(study)
    starts = sorted({max(min(at, len(varying) - 2), 0) for at in range(0, len(varying), 2)})
    slices = [varying[at : at + 2] for at in starts] if chosen is None else [_places(study, chosen)]
    # The default search works out each point afresh, so on a large lattice it is asked about few.
    listed = study.plan.method != DEFAULT or study.domain.lattice.size <= _MOST_POINTS
    posterior = study.posterior() if listed or not study.ledger.observations.total else None
    best = study.space.point(study.result().x if posterior is None else posterior.best)
    most = _MOST_LISTED if listed else math.isqrt(_MOST_POINTS)
    return [Plane(study, best, places, most, posterior).panels() for places in slices]


def sample_panels(study: Study, result: Result, most: int) -> list[Panel]:
    """Return the better half of the sample means against each variable, up to `most` of them."""
    seen, space = study.ledger.observations, study.space
    rows = np.flatnonzero(seen.count > 0)
    rows = rows[np.argsort(seen.mean[rows])[: max(20, len(rows) // 2)]]
    sign, best = study.ledger.sign, space.point(result.x)

    def draw(place: int, axes: Axes) -> None:
        along = positions(space, place, seen.coordinates[rows, place])
        axes.scatter(along, sign * seen.mean[rows], 9, LINE, alpha=0.45, lw=0, rasterized=True)
        axes.plot(positions(space, place, best[place]), result.fun, **STAR)
        label(axes.xaxis, space, place)
        axes.set_xlabel("")

    return [Panel(space.variables[at], partial(draw, at)) for at in _views.varying(study)[:most]]


def _places(study: Study, chosen: Sequence[int | str]) -> list[int]:
    names = study.space.variables
    given = [chosen] if isinstance(chosen, int | str) else list(chosen)
    known = {key: at for at, name in enumerate(names) for key in (at, name)}
    places = [known[each] for each in given if each in known]
    if not 1 <= len(given) == len(set(places)) <= 2:
        raise ValueError(f"axes takes one or two of {list(names)} or their positions, not {given}")
    return places


class Plane:
    """The posterior on a plane, or a line, through the answer."""

    def __init__(
        self, study: Study, best: Point, places: list[int], most: int, posterior: Posterior | None
    ) -> None:
        self._study, self._space, self._best, self._posterior = study, study.space, best, posterior
        self._places, self._held = places, [at for at in range(len(best)) if at not in places]
        seen = study.ledger.observations
        inside = (seen.coordinates == best)[:, self._held].all(axis=1)
        self._simulated = seen.coordinates[inside]
        self._sample_means = study.ledger.sign * seen.mean[inside]

        self._levels = [_views.spaced((0, study.space.shape[at] - 1), most) for at in places]
        if len(places) == 1:
            self._levels = [np.union1d(self._levels[0], self._simulated[:, self._places[0]])]
        grids = np.meshgrid(*self._levels, indexing="ij")
        points = np.tile(np.array(best), (grids[0].size, 1))
        points[:, self._places] = np.column_stack([grid.ravel() for grid in grids])
        self._feasible = study.domain.contains(points).reshape(grids[0].shape)
        self._points = points[self._feasible.ravel()]

    def panels(self) -> list[Panel]:
        """Return the mean, its deviation and the expected improvement."""
        space, draw = self._space, self._line if len(self._places) == 1 else self._map
        names, values = space.variables, space.values(self._best)
        held = ", ".join(f"{names[at]}={values[at]}" for at in self._held if space.shape[at] > 1)
        note = f"at {held}" if held else ""
        return [Panel(title, partial(draw, kind), note) for kind, title in enumerate(_TITLES)]

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        if self._posterior is None:
            return self._study.predict(self._points.tolist())
        at = tuple(self._points.T)
        return self._posterior.mean[at], np.sqrt(np.maximum(self._posterior.variance[at], 0))

    @cached_property
    def _misses(self) -> Bools:
        misses = np.zeros_like(self._feasible)
        misses[self._feasible] = _views.likely_misses(self._study, self._points)
        return misses

    def _improvement(self) -> Floats:
        if self._posterior is not None:
            return np.asarray(self._posterior.cei[tuple(self._points.T)])
        behind, error = self._study.differences([self._best, *self._points.tolist()])
        return np.asarray(cei(-behind[1:], error[1:] ** 2))

    def _field(self, kind: int) -> Floats:
        field = np.full(self._feasible.shape, np.nan)
        field[self._feasible] = self._improvement() if kind == 2 else self._moments[kind]
        return np.where(np.isfinite(field), field, np.nan)

    def _along(self, which: int, points: object) -> Floats:
        """Return the positions of points on the plot's first or second axis."""
        place = self._places[which]
        return positions(self._space, place, np.asarray(points)[..., place])

    def _line(self, kind: int, axes: Axes) -> None:
        (place,), (levels,), field = self._places, self._levels, self._field(kind)
        along = positions(self._space, place, levels)
        style = "" if self._space.axes[place].unordered else "-"  # no line joins choices
        axes.plot(along, field, color=LINE, lw=1.3, ls=style, marker="." * (len(field) < 30))
        dots = field[np.searchsorted(levels, self._simulated[:, place])]
        if kind == 0:
            width, dots, band = 2 * self._field(1), self._sample_means, "± 2 standard deviations"
            axes.fill_between(along, field - width, field + width, fc=LINE, alpha=0.18, label=band)
        axes.plot(self._along(0, self._simulated), dots, "k.", ms=4, label="simulated")
        answer = field[np.searchsorted(levels, self._best[place])]
        axes.plot(self._along(0, self._best), answer, label="answer", **STAR)
        if kind == 0:
            axes.legend(**LEGEND)
        label(axes.xaxis, self._space, place)

    def _map(self, kind: int, axes: Axes) -> None:
        field, space, sign = self._field(kind), self._space, self._study.ledger.sign
        ends = []
        for place, levels in zip(self._places, self._levels, strict=True):
            half = max(levels[-1] / max(len(levels) - 1, 1), 1) / 2
            ends += positions(space, place, [-half, levels[-1] + half]).tolist()
        # Bright is where to look: a good mean, much doubt, or much to gain.
        name = ("viridis_r" if sign > 0 else "viridis", "cividis", "magma")[kind]
        norm = _stretched(field, sign) if kind == 0 else _decades(field) if kind == 2 else None
        field = np.maximum(field, norm.vmin or 0) if isinstance(norm, LogNorm) else field
        frame: Any = {"extent": ends, **_CELLS}
        colours = matplotlib.colormaps[name].with_extremes(bad=_INFEASIBLE)
        image = axes.imshow(field.T, cmap=colours, norm=norm, **frame)
        bar = axes.figure.colorbar(image, ax=axes, pad=0.03, aspect=28)
        bar.ax.tick_params(labelsize=8)
        bar.outline.set_visible(False)  # type: ignore[operator]
        if isinstance(image.norm, FuncNorm):
            ticks = image.norm.inverse(np.linspace(0, 1, 5))
            digits = 2 + int(np.log10(np.abs(ticks).max() / np.diff(ticks).min()))
            if np.abs(ticks).max() < 1e6:  # which needs no exponent
                digits = max(digits, len(f"{np.abs(ticks).max():.0f}"))
            bar.set_ticks(ticks.tolist(), labels=[f"{tick:.{digits}g}" for tick in ticks])
        if self._misses.any():  # pale the part that is likely to miss a limit
            axes.imshow(np.dstack([np.ones((*field.T.shape, 3)), 0.7 * self._misses.T]), **frame)
        dots = self._along(0, self._simulated), self._along(1, self._simulated)
        size = float(np.clip(1500 / max(len(dots[0]), 1), 1.5, 14))
        axes.scatter(*dots, size, "white", edgecolors="black", lw=size / 25, rasterized=size < 2)
        axes.plot(self._along(0, self._best), self._along(1, self._best), clip_on=False, **STAR)
        label(axes.xaxis, space, self._places[0])
        label(axes.yaxis, space, self._places[1])


def _decades(gains: Floats) -> Normalize | None:
    """Return a scale over the top four decades, since CEI is next to nothing almost everywhere."""
    top = float(np.max(gains, initial=0, where=gains > 0))
    return LogNorm(1e-4 * top, top) if top > 1e-300 else None


def _stretched(mean: Floats, sign: float) -> Normalize | None:
    """Return a square-root scale from the best mean, which spends most colours near the best."""
    if np.isnan(mean).all():
        return None
    low, high = float(np.nanmin(mean)), float(np.nanmax(mean))
    if not high - low > 1e-12 * max(abs(low), abs(high)):
        return None
    best = low if sign > 0 else high
    return FuncNorm(
        (
            lambda value: np.sign(value - best) * np.sqrt(np.abs(value - best)),
            lambda root: best + root * np.abs(root),
        ),
        low,
        high,
    )
