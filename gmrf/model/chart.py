"""Lattice points as real vectors, in which a kernel can measure distances."""

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.space.lattice import Lattice

# Two values of a choice are then as far apart as half an ordered axis.
MARK = 0.5 / 2**0.5


class Chart:
    """An ordered axis is one column, of length 1. An unordered one has a column for each value.

    So every two values of a choice are equally far apart, as on a complete graph.
    """

    def __init__(self, lattice: Lattice) -> None:
        self.axes, sides = lattice.ndim, np.array(lattice.shape)
        self.ordered = ~np.isin(np.arange(self.axes), lattice.unordered)
        widths = np.where(self.ordered, 1, sides)
        self.owners = np.arange(self.axes).repeat(widths)  # the axis of each column
        self.firsts = np.cumsum(widths) - widths  # the first column of each axis
        self.steps = self.ordered / sides
        self._values = np.arange(len(self.owners)) - self.firsts[self.owners]
        self._marks = MARK * ~self.ordered[self.owners]

    def offsets(self, points: Ints, centre: Ints) -> Floats:
        """Return the columns of each point, less those of the centre."""
        offsets: Floats = (points - centre) * self.steps
        if len(self.owners) == self.axes:
            return offsets
        marked = (points[:, self.owners] == self._values) * self._marks
        marked -= (centre[self.owners] == self._values) * self._marks
        offsets = offsets[:, self.owners] + marked
        return offsets
