"""What the pictures ask of a study's model. No cost here grows with the size of the lattice."""

import numpy as np

from gmrf._types import Bools, Ints
from gmrf.study.study import Study

Window = tuple[int, int]  # the first and last coordinates


def varying(study: Study) -> list[int]:
    """Return the axes that have more than one value, or else the first."""
    return [place for place, side in enumerate(study.space.shape) if side > 1] or [0]


def spaced(window: Window, most: int, *also: int) -> Ints:
    """Return up to `most` evenly spread coordinates, with both ends, and some others."""
    low, high = window
    gaps = max(min(most - 1, high - low), 1)
    even = [low + (high - low) * i // gaps for i in range(gaps + 1)]  # too large for floats
    return np.unique(np.array([*even, *also], dtype=np.int64))


def likely_misses(study: Study, points: Ints) -> Bools:
    """Say of each point whether it is feasible, and more likely than not to miss a limit."""
    misses = study.domain.contains(points) & bool(study.plan.options.limits)
    if misses.any():
        misses[misses] = study.outlook(points[misses].tolist()).chance.prod(axis=0) < 0.5
    return misses
