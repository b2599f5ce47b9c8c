"""The covariance N of the errors of some sample means."""

from typing import NamedTuple, Protocol

import numpy as np

from gmrf._types import Floats, Ints


class Noise(Protocol):
    """A symmetric matrix, with the few operations that a Gaussian process asks of it."""

    @property
    def variances(self) -> Floats:
        """Its diagonal."""

    def take(self, rows: Ints) -> "Noise":
        """Return the noise of some of the means."""

    def scaled(self, slopes: Floats) -> "Noise":
        """Return the noise of the means, each times its slope."""

    def add_to(self, matrix: Floats) -> None:
        """Add N to a matrix, in place."""

    def times(self, other: Floats) -> Floats:
        """Return the product with N of a vector, or of each row of a matrix."""

    def diagonal_times(self, upper: Floats) -> Floats:
        """Return the diagonal of S N, given the upper triangle of a symmetric S."""


class DiagonalNoise(NamedTuple):
    """The noise of independent streams."""

    variances: Floats

    def take(self, rows: Ints) -> Noise:
        return DiagonalNoise(self.variances[rows])

    def scaled(self, slopes: Floats) -> Noise:
        return DiagonalNoise(self.variances * slopes * slopes)

    def add_to(self, matrix: Floats) -> None:
        matrix.ravel()[:: len(matrix) + 1] += self.variances

    def times(self, other: Floats) -> Floats:
        return other * self.variances

    def diagonal_times(self, upper: Floats) -> Floats:
        return upper.diagonal() * self.variances


class DenseNoise(NamedTuple):
    """The noise of common streams."""

    matrix: Floats

    @property
    def variances(self) -> Floats:
        return self.matrix.diagonal()

    def take(self, rows: Ints) -> Noise:
        return DenseNoise(self.matrix[np.ix_(rows, rows)])

    def scaled(self, slopes: Floats) -> Noise:
        return DenseNoise(self.matrix * slopes * slopes[:, None])

    def add_to(self, matrix: Floats) -> None:
        matrix += self.matrix

    def times(self, other: Floats) -> Floats:
        return other @ self.matrix

    def diagonal_times(self, upper: Floats) -> Floats:
        terms = upper * self.matrix
        sums: Floats = terms.sum(axis=0) + terms.sum(axis=1) - terms.diagonal()
        return sums
