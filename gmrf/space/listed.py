"""Some points of a lattice that the user has listed, and the way to them from any other."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gmrf._types import Bools, Ints
from gmrf.space.lattice import Point

_SLACK = 1.0  # a neighbour may be twice as far as the nearest, which is far quicker on many axes


class ListedPoints:
    """Distinct points, a row each."""

    def __init__(self, points: Sequence[Point], shape: Sequence[int]) -> None:
        self.points: Ints = np.array(points, dtype=np.int64)
        self._members, self._sides = frozenset(points), np.array(shape, dtype=float)

    def contains(self, coordinates: Ints) -> Bools:
        """Say of each row of coordinates whether it is listed."""
        rows = map(tuple, coordinates.tolist())
        return np.fromiter(map(self._members.__contains__, rows), bool, len(coordinates))

    def nearest(self, coordinates: Ints) -> Ints:
        """Return a listed point close to each of these, with every side of the box taken as 1."""
        found: Ints = self.points[self._tree.query(coordinates / self._sides, eps=_SLACK)[1]]
        return found

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.points / self._sides)
