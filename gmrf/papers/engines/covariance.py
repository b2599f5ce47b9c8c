"""A prior covariance that is diagonal in the sine or cosine basis, as an operator."""

import numpy as np
from scipy.linalg import blas

from gmrf._types import Floats, Ints
from gmrf.papers.engines import _kernels
from gmrf.papers.prior.basis import Basis, lag_table, reflection, transform_cost
from gmrf.space.lattice import Lattice

CHUNK = 2**18  # numbers worked on at a time, so that temporaries stay in the cache
IMAGE_FLOPS = 30  # one look-up in the table takes about as long as this many flops of BLAS


class Covariance:
    """C = U diag(spectrum) U^T. In a few dimensions, single entries come from a table over lags."""

    def __init__(self, spectrum: Floats, boundary: str) -> None:
        self.lattice = Lattice(spectrum.shape)
        self._spectrum = spectrum.ravel()
        self._basis = Basis(spectrum.shape, boundary)
        self._reflection = reflection(boundary)
        self._table: Floats | None = None
        if spectrum.ndim <= _kernels.MOST_IMAGE_AXES:
            for axis in range(spectrum.ndim):
                spectrum = lag_table(spectrum, axis, boundary)
            self._table = np.ascontiguousarray(spectrum)
        self._at_once = max(1, CHUNK // self.lattice.size)

    def variances(self) -> Floats:
        """Return the diagonal."""
        return self._basis.variances(self._spectrum)

    def times(self, indices: Ints, weights: Floats) -> Floats:
        """Return C[:, indices] @ weights for distinct indices, with a row per column of weights."""
        vectors = np.zeros((self.lattice.size, *weights.shape[1:]))
        vectors[indices] = weights
        vectors = self._basis.analyse(vectors)
        vectors *= self._spectrum
        return self._basis.synthesise(vectors.T)

    def entries(self, rows: Ints, columns: Ints) -> Floats:
        """Return C[rows, columns] as a matrix. It is quickest with few rows."""
        if self._table is not None:
            points = map(self.lattice.coordinates, (rows, columns))
            return _kernels.images(self._table, *self._reflection, *points)
        out = np.empty((len(rows), len(columns)))
        for start in range(0, len(rows), self._at_once):
            some = rows[start : start + self._at_once]
            coefficients = self._basis.at(self.lattice.coordinates(some)) * self._spectrum
            out[start : start + len(some)] = self._basis.synthesise(coefficients.T)[:, columns]
        return out

    def explained(self, indices: Ints, root: Floats) -> Floats:
        """Return each column's sum of squares in root @ C[indices, :]. The root is lower."""
        size, count = self.lattice.size, len(indices)
        total = np.zeros(size)
        by_table = count + IMAGE_FLOPS * 2**self.lattice.ndim
        if self._table is not None and by_table < 2 * transform_cost(self.lattice.shape):
            width = max(256, CHUNK // count)
            for start in range(0, size, width):
                part = self.entries(indices, np.arange(start, min(start + width, size)))
                part = blas.dtrmm(1.0, root, part.T, side=1, lower=1, trans_a=1, overwrite_b=1)
                total[start : start + width] = np.einsum("ij,ij->i", part, part)
        else:
            for start in range(0, count, self._at_once):
                part = self.times(indices, root[start : start + self._at_once].T)
                total += np.einsum("ij,ij->j", part, part)
        return total
