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
        self.prior = precision_matrix(prior, lattice)
        self._shape = lattice.shape
        self._threads = threads
        self._matrix = self.prior.copy()
        columns = np.repeat(np.arange(lattice.size), np.diff(self.prior.indptr))
        self._diagonal = np.flatnonzero(self.prior.indices == columns)
        self._factor: linalg.Factor | None = None

    def entries(self, columns: Ints) -> tuple[Ints, Ints, Ints]:
        """Return the row, the column's place and the place in Q.data of these columns' entries."""
        first = self.prior.indptr[columns]
        counts = self.prior.indptr[columns + 1] - first
        stored = np.repeat(first - (counts.cumsum() - counts), counts) + np.arange(counts.sum())
        return self.prior.indices[stored], np.repeat(np.arange(len(columns)), counts), stored

    def factorise(
        self, indices: Ints, precisions: Floats, cut: Ints | None = None
    ) -> linalg.Factor:
        """Factorise Q with these precisions added, in place of the last factor.

        The points that are `cut` lose their links to all others.
        """
        values = self._matrix.data
        values[:] = self.prior.data
        if cut is not None:
            neighbours, _, stored = self.entries(cut)
            values[stored] = 0
            rows, _, stored = self.entries(neighbours)
            values[stored[np.isin(rows, cut)]] = 0
            values[self._diagonal[cut]] = 1
        values[self._diagonal[indices]] += precisions
        if self._factor is None:
            ordering = lattice_ordering(self._shape)
            self._factor = linalg.cholesky(self._matrix, ordering=ordering, threads=self._threads)
        # The first too, which may have been CHOLMOD's: a resumed search must round alike.
        self._factor.refactor(self._matrix)
        return self._factor
