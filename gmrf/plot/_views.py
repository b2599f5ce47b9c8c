"""What the pictures ask of a study's model. No cost here grows with the size of the lattice."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gmrf._types import Bools, Floats, Ints
from gmrf.space.lattice import Point
from gmrf.study.methods import DEFAULT
from gmrf.study.results.result import Result
from gmrf.study.study import Study

LEVELS = 17  # of an axis, at which its main effect is taken
_PREDICTIONS = 8000  # for the main effects of all axes, if that leaves each _LEAST_LINES
_LEAST_LINES, _MOST_LINES = 6, 48
_LEAST_REACH = 3  # steps that a close-up shows on each side
_DEPTH = 0.05  # of the way from the answer's mean to that of a usual point, shown in a close-up

Window = tuple[int, int]  # the first and last coordinates


class Effect(NamedTuple):
    """The mean along an axis, averaged over the others, as a change from the answer's level."""

    place: int
    coordinates: Ints
    change: Floats

    @property
    def size(self) -> float:
        """The range of the effect, or 0 where the constraints leave it unknown."""
        known = self.change[np.isfinite(self.change)]
        return float(np.ptp(known)) if len(known) else 0.0


def varying(study: Study) -> list[int]:
    """Return the axes that have more than one value, or else the first."""
    return [place for place, side in enumerate(study.space.shape) if side > 1] or [0]


def spaced(window: Window, most: int, *also: int) -> Ints:
    """Return up to `most` evenly spread coordinates, with both ends, and some others."""
    low, high = window
    gaps = max(min(most - 1, high - low), 1)
    even = [low + (high - low) * i // gaps for i in range(gaps + 1)]  # too large for floats
    return np.unique(np.array([*even, *also], dtype=np.int64))


def line(through: Point | Ints, place: int, coordinates: Ints) -> Ints:
    """Return the points that differ from one only along an axis."""
    points = np.tile(np.asarray(through, dtype=np.int64), (len(coordinates), 1))
    points[:, place] = coordinates
    return points


def predictions(study: Study, sets: Sequence[Ints], base: Point | None = None) -> list[Floats]:
    """Return the mean and its error, as two rows, for each set of points, with NaN if infeasible.

    With a base they are of the change from there. The model is consulted once, since that has a
    cost of its own.
    """
    points = np.concatenate(sets)
    feasible = study.domain.contains(points)
    values = np.full((2, len(points)), np.nan)
    asked = points[feasible].tolist()
    values[:, feasible] = study.predict(asked) if base is None else _changes(study, base, asked)
    return np.split(values, np.cumsum([len(each) for each in sets[:-1]], dtype=int), axis=1)


def _changes(study: Study, base: Point, points: list[Point]) -> tuple[Floats, Floats]:
    if study.plan.method == DEFAULT:
        behind, error = study.differences([base, *points])
        return study.ledger.sign * behind[1:], error[1:]
    mean, error = study.predict(
        [base, *points]
    )  # taken as independent, which errs on the safe side
    moved = (np.array(points) != base).any(axis=1)
    return mean[1:] - mean[0], moved * np.hypot(error[1:], error[0])


def likely_misses(study: Study, points: Ints) -> Bools:
    """Say of each point whether it is feasible, and more likely than not to miss a limit."""
    misses = study.domain.contains(points) & bool(study.plan.options.limits)
    if misses.any():
        misses[misses] = study.outlook(points[misses].tolist()).chance.prod(axis=0) < 0.5
    return misses


def windows(study: Study, result: Result, places: Sequence[int]) -> list[Window]:
    """Return for each axis the stretch about the answer within which the mean changes little."""
    best, shape, seen = study.space.point(result.x), study.space.shape, study.ledger.observations
    usual = float(np.median(seen.mean)) - study.ledger.sign * result.fun
    scales = [_DEPTH * usual, 6 * result.stderr, 2 * (study.plan.stops.delta_at(result.fun) or 0)]
    depth = np.nanmax(scales)
    reaches = np.unique(np.geomspace(_LEAST_REACH, 2**62, 120).astype(np.int64))
    rays = []
    for place in places:
        for side, room in (-1, best[place]), (1, shape[place] - 1 - best[place]):
            steps = np.append(reaches[reaches < room], room)
            rays.append(line(best, place, best[place] + side * steps))
    ends = []
    for at, (ray, (mean, _)) in enumerate(zip(rays, predictions(study, rays), strict=True)):
        beyond = np.append(~(np.abs(mean[:-1] - result.fun) <= depth), True)
        ends.append(int(ray[beyond.argmax(), places[at // 2]]))
    return list(zip(ends[::2], ends[1::2], strict=True))


def main_effects(study: Study, best: Point) -> list[Effect]:
    """Return the effect of each axis that varies, over lines through a Latin hypercube."""
    places, shape = varying(study), study.space.shape
    count = int(np.clip(_PREDICTIONS // (LEVELS * len(places)), _LEAST_LINES, _MOST_LINES))
    starts = study.domain.design(count, np.random.default_rng(0))
    levels = [spaced((0, shape[place] - 1), LEVELS, best[place]) for place in places]
    sets = [
        np.concatenate([line(start, place, along) for start in starts])
        for place, along in zip(places, levels, strict=True)
    ]
    effects = []
    for place, along, (means, _) in zip(places, levels, predictions(study, sets), strict=True):
        change = _column_effects(means.reshape(len(starts), len(along)))
        effects.append(Effect(place, along, change - change[along == best[place]]))
    return effects


def _column_effects(table: Floats) -> Floats:
    """Fit row + column to a table with gaps, by least squares, and return the columns' terms.

    A plain mean of each column would compare different rows wherever a constraint cuts some off.
    """
    known = np.isfinite(table)
    known &= known.sum(axis=1, keepdims=True) > 1
    values, weights = np.where(known, table, 0), known / np.maximum(known.sum(axis=1), 1)[:, None]
    normal = np.diag(known.sum(axis=0)) - weights.T @ known
    terms = np.linalg.lstsq(normal, values.sum(axis=0) - weights.T @ values.sum(axis=1), 1e-10)[0]
    return np.where(known.any(axis=0), terms, np.nan)
