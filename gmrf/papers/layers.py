"""A large lattice as a product of small ones.

A coordinate is written in digits, the coarsest first; a short axis is one digit. A layer is the
lattice of a few digits, and a point has a cell in every layer.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gmrf._types import Ints
from gmrf.space.lattice import Lattice


class Digit(NamedTuple):
    """The value coordinate // stride % radix, on one axis."""

    axis: int
    stride: int
    radix: int


class Layer:
    """The small lattice that some digits span."""

    def __init__(self, digits: Sequence[Digit]) -> None:
        # Fixed axes add no cells, and an array can have only so many dimensions.
        self.digits = [digit for digit in digits if digit.radix > 1] or [digits[0]]
        self._axes, self._strides, self._radices = np.array(self.digits, dtype=np.int64).T
        self.lattice = Lattice(self._radices.tolist())

    def cells(self, points: Ints) -> Ints:
        """Return the index of each point's cell."""
        return self.lattice.indices(points[:, self._axes] // self._strides % self._radices)

    def moved(self, point: Ints, cells: Ints | None = None) -> Ints:
        """Return the point as moved to each of these cells, or to all. It may leave the box."""
        cells = np.arange(self.lattice.size) if cells is None else cells
        own = point[self._axes] // self._strides % self._radices
        shifts = (self.lattice.coordinates(cells) - own) * self._strides
        points = np.tile(point, (len(cells), 1))
        for axis, shift in zip(self._axes, shifts.T, strict=True):
            points[:, axis] += shift
        return points


def digits_of(axis: int, side: int, largest: int) -> list[Digit]:
    """Return the fewest digits of at most this radix that cover an axis, the coarsest first."""
    count = 1
    while largest**count < side:
        count += 1
    radix = next(radix for radix in range(1, largest + 1) if radix**count >= side)
    strides = [radix**power for power in reversed(range(count))]
    return [Digit(axis, stride, min(radix, -(-side // stride))) for stride in strides]


def layers_of(shape: Sequence[int], axes: Iterable[int], radix: int, cells: int) -> list[Layer]:
    """Pack the digits of these axes, in their order, into layers of at most so many cells.

    All first digits come before any second digit, so that the layers run from coarse to fine.
    """
    by_axis = [digits_of(axis, shape[axis], radix) for axis in axes]
    groups: list[list[Digit]] = []
    for level in range(max(map(len, by_axis), default=0)):
        groups.append([])
        for digit in (digits[level] for digits in by_axis if level < len(digits)):
            if groups[-1] and math.prod(d.radix for d in groups[-1]) * digit.radix > cells:
                groups.append([])
            groups[-1].append(digit)
    return [Layer(group) for group in groups]
