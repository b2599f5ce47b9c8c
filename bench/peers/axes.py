"""The axes of a problem, which are pairs of integers unless it is one of the mixed problems."""

from typing import Any

import numpy as np

import gmrf

REAL_POINTS = 200


def values_of(axis: Any, count: int = REAL_POINTS) -> np.ndarray:
    """Return the values of an axis, or `count` of a real one's."""
    if isinstance(axis, tuple):
        return np.arange(axis[0], axis[1] + 1)
    if isinstance(axis, gmrf.Choice):
        return np.array(axis.values)
    return (np.geomspace if axis.log else np.linspace)(axis.low, axis.high, count)


def reordered(bounds: list[Any], order: int, levels: bool) -> list[Any]:
    """Return the bounds with each choice shuffled by this seed, and if asked as `Levels`."""
    kind, rng = gmrf.Levels if levels else gmrf.Choice, np.random.default_rng(order)
    return [
        kind(rng.permutation(axis.values).tolist()) if isinstance(axis, gmrf.Choice) else axis
        for axis in bounds
    ]
