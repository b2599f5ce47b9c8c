"""A box of integer points, counted from zero on every axis."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from gmrf._types import Ints

Point = tuple[int, ...]


class Lattice:
    """The points of a box. A point's index is its place in C order, the last axis fastest."""

    def __init__(self, shape: Sequence[int], unordered: Sequence[int] = ()) -> None:
        self.unordered = tuple(unordered)  # axes on which each coordinate neighbours every other
        self.shape = tuple(int(side) for side in shape)
        self.ndim = len(self.shape)
        self.size = math.prod(self.shape)  # a Python integer: it may not fit in 64 bits
        self.strides = tuple(math.prod(self.shape[axis + 1 :]) for axis in range(self.ndim))

    def point(self, index: int) -> Point:
        """Return the point that has this index."""
        return tuple([index // s % side for s, side in zip(self.strides, self.shape, strict=True)])

    def index(self, point: Point) -> int:
        """Return the index of one point."""
        return sum([c * stride for c, stride in zip(point, self.strides, strict=True)])

    def indices(self, coordinates: Ints) -> Ints:
        """Return the index of each row of coordinates, on a lattice that can be listed."""
        return coordinates @ np.array(self.strides, dtype=np.int64)

    def coordinates(self, indices: Ints) -> Ints:
        """Return a row of coordinates for each index, on a lattice that can be listed."""
        return indices[:, None] // np.array(self.strides) % np.array(self.shape)


def keys(points: Ints) -> Ints:
    """Return a 64-bit hash of each point."""
    hashes: Ints = points @ _multipliers(points.shape[-1])
    return hashes


@functools.cache
def _multipliers(axes: int) -> Ints:
    return np.random.default_rng(0).integers(2**62, size=axes) * 2 + 1
