"""The objective over the lattice: the posterior along one or two axes, or else the samples."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import FuncNorm, LogNorm, Normalize

from gmrf._types import Floats
from gmrf.plot._panels import LINE, STAR, Panel, label, positions
from gmrf.space.names import variable_names
from gmrf.study.result import Posterior, Result
from gmrf.study.study import Study

_TITLES = ("Posterior mean", "Posterior standard deviation", "Expected improvement (CEI)")
_MOST_ALONG_A_LINE = 4000
_INFEASIBLE = "0.85"


def posterior_panels(
    study: Study, posterior: Posterior, chosen: Sequence[int | str] | None = None
) -> list[list[Panel]]:
    """Return a row of three panels for each slice through the answer."""
    if chosen is not None:
        return [_Slice(study, posterior, _places(study, chosen)).panels()]
    varying = _varying(study)
    starts = sorted({max(min(at, len(varying) - 2), 0) for at in range(0, len(varying), 2)})
    return [_Slice(study, posterior, varying[at : at + 2]).panels() for at in starts]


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

    return [Panel("Sample means", partial(draw, place)) for place in _varying(study)[:most]]


def _varying(study: Study) -> list[int]:
    return [place for place, side in enumerate(study.space.shape) if side > 1] or [0]


def _places(study: Study, chosen: Sequence[int | str]) -> list[int]:
    names = variable_names(study.space)
    given = [chosen] if isinstance(chosen, int | str) else list(chosen)
    known = {key: at for at, name in enumerate(names) for key in (at, name)}
    places = [known[each] for each in given if each in known]
    if not 1 <= len(given) == len(set(places)) <= 2:
        raise ValueError(f"axes takes one or two of {list(names)} or their positions, not {given}")
    return places


class _Slice:
    """The posterior on the line or plane through the answer along some axes."""

    def __init__(self, study: Study, posterior: Posterior, places: list[int]) -> None:
        self._space, self._places, self._sign = study.space, places, study.ledger.sign
        self._best = best = study.space.point(posterior.best)
        self._held = held = [place for place in range(len(best)) if place not in places]
        index = tuple(best[place] for place in held)

        def cut(array: Any) -> Any:
            return array.transpose(*held, *places)[index]

        mask = study.domain.mask() if study.domain.constrained else None
        feasible = True if mask is None else cut(mask.reshape(study.space.shape))
        deviation = np.sqrt(np.maximum(cut(posterior.variance), 0))
        fields = cut(posterior.mean), deviation, cut(posterior.cei)
        self._fields = [np.where(feasible & np.isfinite(f), f, np.nan) for f in fields]
        seen = study.ledger.observations
        inside = (seen.coordinates[:, held] == index).all(axis=1) & (seen.count > 0)
        self._simulated = seen.coordinates[inside]
        self._sample_means = self._sign * seen.mean[inside]

    def panels(self) -> list[Panel]:
        space, draw = self._space, self._line if len(self._places) == 1 else self._plane
        names, values = variable_names(space), space.values(self._best)
        held = ", ".join(f"{names[at]}={values[at]}" for at in self._held if space.shape[at] > 1)
        note = f"at {held}" if held else ""
        return [Panel(title, partial(draw, kind), note) for kind, title in enumerate(_TITLES)]

    def _along(self, which: int, coordinates: Any) -> Floats:
        """Return the positions of points on the plot's first or second axis."""
        place = self._places[which]
        return positions(self._space, place, np.asarray(coordinates)[..., place])

    def _line(self, kind: int, axes: Axes) -> None:
        (place,), field = self._places, self._fields[kind]
        simulated, best = self._simulated[:, place], self._best[place]
        every = np.arange(0, len(field), -(-len(field) // _MOST_ALONG_A_LINE))
        shown = np.union1d(every, simulated)
        along = positions(self._space, place, shown)
        axes.plot(along, field[shown], color=LINE, lw=1.3, marker="." if len(field) < 30 else "")
        dots = field[simulated]
        if kind == 0:
            mean, width, dots = field[shown], 2 * self._fields[1][shown], self._sample_means
            band = "± 2 standard deviations"
            axes.fill_between(along, mean - width, mean + width, fc=LINE, alpha=0.18, label=band)
        axes.plot(self._along(0, self._simulated), dots, "k.", ms=4, label="simulated")
        axes.plot(self._along(0, self._best), field[best], label="answer", **STAR)
        if kind == 0:
            axes.legend(fontsize=8, frameon=False)
        label(axes.xaxis, self._space, place)

    def _plane(self, kind: int, axes: Axes) -> None:
        field, space = self._fields[kind], self._space
        ends = [positions(space, at, [-0.5, space.shape[at] - 0.5]) for at in self._places]
        # Bright is where to look: a good mean, much doubt, or much to gain.
        name = ("viridis_r" if self._sign > 0 else "viridis", "cividis", "magma")[kind]
        norm = (
            _stretched(field, self._sign) if kind == 0 else _decades(field) if kind == 2 else None
        )
        image = axes.imshow(
            (np.maximum(field, norm.vmin or 0) if isinstance(norm, LogNorm) else field).T,
            origin="lower",
            extent=(ends[0][0], ends[0][1], ends[1][0], ends[1][1]),
            aspect="auto",
            interpolation="nearest",
            cmap=matplotlib.colormaps[name].with_extremes(bad=_INFEASIBLE),
            norm=norm,
        )
        bar = axes.figure.colorbar(image, ax=axes, pad=0.03, aspect=28)
        bar.ax.tick_params(labelsize=8)
        bar.outline.set_visible(False)  # type: ignore[operator]
        if isinstance(image.norm, FuncNorm):
            ticks = image.norm.inverse(np.linspace(0, 1, 5))
            digits = 2 + int(np.log10(np.abs(ticks).max() / np.diff(ticks).min()))
            bar.set_ticks(ticks.tolist(), labels=[f"{tick:.{digits}g}" for tick in ticks])
        dots = self._along(0, self._simulated), self._along(1, self._simulated)
        size = float(np.clip(1500 / max(len(dots[0]), 1), 1.5, 14))
        axes.scatter(*dots, size, "white", edgecolors="black", lw=size / 25, rasterized=size < 2)
        axes.plot(self._along(0, self._best), self._along(1, self._best), clip_on=False, **STAR)
        label(axes.xaxis, space, self._places[0])
        label(axes.yaxis, space, self._places[1])


def _decades(cei: Floats) -> Normalize | None:
    """Return a scale over the top four decades, since CEI is next to nothing almost everywhere."""
    top = float(np.max(cei, initial=0, where=cei > 0))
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
