"""The sine and cosine bases, in which every prior here is diagonal.

L is the second difference along one axis. With the field held at its mean beyond the ends (the
"zero" boundary) L's eigenvectors are sines; with free ends they are cosines.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce

import numpy as np
import scipy.fft

from gmrf._types import Floats, Ints

# A matrix product beats the FFT up to about this side, and is indifferent to prime lengths.
LONGEST_PRODUCT = 512
# Short axes are transformed together, up to this many points, so that the products are not thin.
LARGEST_GROUP = 36


def half_period(side: int, boundary: str) -> int:
    """Return M, such that the axis's basis has the frequencies pi j / M."""
    return side + 1 if boundary == "zero" else side


def second_difference(frequencies: Floats) -> Floats:
    """Return L's eigenvalue 2 - 2 cos w at each frequency, accurately near 0."""
    return 4 * np.sin(frequencies / 2) ** 2


def eigenvalues(side: int, boundary: str) -> Floats:
    """Return the eigenvalues of one axis's L, in the order of its basis."""
    first = 1 if boundary == "zero" else 0
    return second_difference(np.pi * np.arange(first, first + side) / half_period(side, boundary))


def laplacian_spectrum(shape: Sequence[int], rates: Sequence[float], boundary: str) -> Floats:
    """Return the eigenvalues of sum_k rates[k] L_k, in the lattice's shape."""
    axes = [rate * eigenvalues(side, boundary) for side, rate in zip(shape, rates, strict=True)]
    return reduce(np.add.outer, axes)


def transform_cost(shape: Sequence[int]) -> int:
    """Estimate a transform's time, as flops of a matrix product for each point."""
    return 2 * sum(min(max(side, 12), LONGEST_PRODUCT) for side in shape)


class Basis:
    """The orthonormal product basis of a lattice.

    A transform takes a vector, or a matrix with a column per vector, and returns a row per vector.
    """

    def __init__(self, shape: Sequence[int], boundary: str) -> None:
        self.shape = tuple(shape)
        self.boundary = boundary
        self._along: tuple[Callable[[Floats], Floats], ...] = (
            (partial(scipy.fft.dst, type=1, norm="ortho"),) * 2
            if boundary == "zero"
            else (partial(scipy.fft.dct, norm="ortho"), partial(scipy.fft.idct, norm="ortho"))
        )
        # A side, and the matrix of its basis with a row per point, or None to use the FFT.
        self._groups: list[tuple[int, Floats | None]] = []
        for side in self.shape:
            matrix = self._along[0](np.eye(side)) if side <= LONGEST_PRODUCT else None
            last_side, last = self._groups[-1] if self._groups else (0, None)
            if matrix is not None and last is not None and last_side * side <= LARGEST_GROUP:
                self._groups[-1] = (last_side * side, np.kron(last, matrix))
            else:
                self._groups.append((side, matrix))

    def analyse(self, values: Floats) -> Floats:
        """Return the coefficients of fields."""
        return self._each_axis(values, np.matmul, self._along[0])

    def synthesise(self, coefficients: Floats) -> Floats:
        """Return the fields that have these coefficients."""
        return self._each_axis(coefficients, lambda rows, u: rows @ u.T, self._along[1])

    def at(self, coordinates: Ints) -> Floats:
        """Return the basis functions' values at some points, a row per point."""
        values = np.ones((len(coordinates), 1))
        for side, places in zip(self.shape[::-1], coordinates.T[::-1], strict=True):
            axis = self._along[0]((places[:, None] == np.arange(side)).astype(float))
            values = (axis[:, :, None] * values[:, None, :]).reshape(len(coordinates), -1)
        return values

    def variances(self, spectrum: Floats) -> Floats:
        """Return the diagonal of the covariance that has these eigenvalues."""
        return self._each_axis(spectrum, lambda rows, u: rows @ (u * u).T, self._squared)

    def _each_axis(
        self,
        array: Floats,
        product: Callable[[Floats, Floats], Floats],
        fft: Callable[[Floats], Floats],
    ) -> Floats:
        shape = array.shape[::-1]
        for side, matrix in self._groups:  # each turn moves the first axis to the end
            rows = array.reshape(side, -1).T
            array = fft(rows) if matrix is None else product(rows, matrix)
        return array.reshape(shape)

    def _squared(self, rows: Floats) -> Floats:
        # u_j(i)^2 = (1 +- cos(w_j (2i + offset))) / M: the images of a point with itself.
        side = rows.shape[1]
        table = lag_table(rows, 1, self.boundary)
        sign, offset = reflection(self.boundary)
        lags = fold(2 * np.arange(side) + offset, half_period(side, self.boundary))
        return table[:, :1] + sign * table[:, lags]


def reflection(boundary: str) -> tuple[float, int]:
    """Return (sign, offset): on one axis, cov(i, j) = g(i - j) + sign g(i + j + offset)."""
    return (-1.0, 2) if boundary == "zero" else (1.0, 1)


def fold(lags: Ints, half: int) -> Ints:
    """Bring lags from 0..2M into 0..M, as g is even and has the period 2M."""
    return np.minimum(lags, 2 * half - lags)


def lag_table(spectrum: Floats, axis: int, boundary: str) -> Floats:
    """Turn one axis of a spectrum into g at the lags 0..M (see `reflection`)."""
    padding = [(0, 0)] * spectrum.ndim
    padding[axis] = (1, 1) if boundary == "zero" else (0, 1)
    padded = np.pad(spectrum, padding)
    table: Floats = scipy.fft.dct(padded, type=1, axis=axis, overwrite_x=True)
    table /= 2 * (padded.shape[axis] - 1)
    return table
