"""The posterior precision as a sparse matrix, factorised on one analysis."""

import math

import numpy as np

from gmrf import linalg
from gmrf._types import Floats, Ints
from gmrf.papers.engines.ordering import lattice_ordering
from gmrf.papers.prior.parameters import Prior, precision_matrix
from gmrf.space.lattice import Lattice

# Diagonal separators leave about this share of the fill of separators along the axes.
DIAGONAL_SAVING = 0.7


def factor_entries(lattice: Lattice) -> int:
    """Estimate the entries of the Cholesky factor under nested dissection, without any analysis.

    Each level halves the longest side. A separator of s points in a box with b points on its outer
    faces fills s (s / 2 + b) entries.
    """
    sides = [float(side) for side in lattice.shape]
    entries, cuts = float(lattice.size), [0] * lattice.ndim
    while max(sides) > 1:
        axis, volume = sides.index(max(sides)), math.prod(sides)
        faces = sum(2 * (1 - 0.5**c) * volume / side for c, side in zip(cuts, sides, strict=True))
        separator = volume / sides[axis]
        entries += 2 ** sum(cuts) * separator * (separator / 2 + faces)
        sides[axis] = (sides[axis] - 1) / 2 if sides[axis] > 3 else 1
        cuts[axis] += 1
    return int(entries * DIAGONAL_SAVING)


class Precision:
    """Q plus a diagonal. Its pattern never changes."""

    def __init__(self, prior: Prior, lattice: Lattice, threads: int | None) -> None:
        self._shape = lattice.shape
        self._threads = threads
        self._matrix = precision_matrix(prior, lattice)
        columns = np.repeat(np.arange(lattice.size), np.diff(self._matrix.indptr))
        self._diagonal = np.flatnonzero(self._matrix.indices == columns)
        self._prior_diagonal = self._matrix.data[self._diagonal]
        self._factor: linalg.Factor | None = None

    def factorise(self, indices: Ints, precisions: Floats) -> linalg.Factor:
        """Factorise Q with these precisions added, in place of the last factor."""
        values = self._matrix.data
        values[self._diagonal] = self._prior_diagonal
        values[self._diagonal[indices]] += precisions
        if self._factor is None:
            ordering = lattice_ordering(self._shape)
            self._factor = linalg.cholesky(self._matrix, ordering=ordering, threads=self._threads)
        else:
            self._factor.refactor(values=values)
        return self._factor
