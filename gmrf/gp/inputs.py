"""Lattice points as real vectors, in which a kernel can measure distances."""

import numpy as np
from numpy.polynomial.legendre import leg2poly

from gmrf._types import Floats, Ints
from gmrf.space.lattice import Lattice

# Two values of a choice are then as far apart as a quarter of an ordered axis.
MARK = 0.25 / 2**0.5
DEGREE = 4  # of the shapes: enough for a hollow with one steep side
BOWL_SHAPE = 2
# Legendre's polynomials, a column each, as weights of the powers. Each has a mean square of 1.
_POLYNOMIALS = np.transpose(
    [np.pad(leg2poly([0] * k + [(2 * k + 1) ** 0.5]), (0, DEGREE - k)) for k in range(DEGREE + 1)]
)


class InputTransform:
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
        self._weights = self.ordered / np.sqrt(self.ordered.sum() or 1)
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

    def polynomials(self, points: Ints) -> Floats:
        """Return 1, and each later polynomial summed over the ordered axes, to a variance of 1."""
        features = ((points + 0.5) * (2 * self.steps) - 1).T
        sums, power = np.empty((DEGREE + 1, len(points))), features
        sums[0] = self._weights.sum()
        for degree in range(1, DEGREE + 1):
            sums[degree], power = self._weights @ power, power * features
        shapes: Floats = sums.T @ _POLYNOMIALS
        shapes[:, 0] = 1
        return shapes


def distances(features: Floats, others: Floats) -> Floats:
    """Return the squared distances from each row of `features`, less a constant for each."""
    squares: Floats = features @ (-2 * others.T) + np.einsum("ij,ij->i", others, others)
    return squares
