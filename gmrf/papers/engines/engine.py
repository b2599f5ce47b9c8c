"""What every engine offers.

With the prior precision Q, and a precision and a shift at each observed point, the posterior has
the covariance (Q + diag precision)^-1 and the mean covariance @ shift, counted from the prior's.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from gmrf._types import Bools, Floats, Ints

UNOBSERVED = (0.0, 0.0)


class Moments(NamedTuple):
    """The three vectors that a decision needs. They are the engine's own, until its next call."""

    mean: Floats
    variance: Floats
    covariance: Floats  # with the anchor

    def plus(self, trend: Floats | None) -> "Moments":
        """Return the moments with a trend added to the means."""
        return self if trend is None else self._replace(mean=self.mean + trend)


class Contenders(NamedTuple):
    """The moments of the points that a decision must compare, which may be all of them."""

    moments: Moments
    anchor: int  # its position among them
    allowed: Bools | None  # which of them may be chosen, unless all may
    labels: Ints | None  # their lattice indices, unless those are their positions

    def indices(self, positions: list[int]) -> list[int]:
        """Return the lattice indices at these positions."""
        return positions if self.labels is None else [*map(self.labels.item, positions)]

    def without(self, indices: list[int]) -> "Contenders":
        """Return the same, with these lattice indices no longer allowed."""
        size = len(self.moments.mean)
        allowed = np.ones(size, dtype=bool) if self.allowed is None else self.allowed.copy()
        allowed[indices if self.labels is None else np.isin(self.labels, indices)] = False
        return self._replace(allowed=allowed)


class Engine(ABC):
    """Keeps the posterior on `size` points. Observations wait until an answer is asked for."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._data: dict[int, tuple[float, float]] = {}  # the latest precision and shift
        self._pending: dict[int, tuple[float, float]] = {}  # what they were at the last answer

    def observe(self, index: int, precision: float, shift: float) -> None:
        """Replace a point's precision, which is positive, and its shift."""
        self._pending.setdefault(index, self._data.get(index, UNOBSERVED))
        self._data[index] = precision, shift

    @abstractmethod
    def moments(self, anchor: int) -> Moments:
        """Return every point's mean, variance, and covariance with the anchor."""

    def contenders(
        self, anchor: int, count: int, allowed: Bools | None, trend: Floats | None
    ) -> Contenders:
        """Return the moments of points that include the `count` allowed ones of largest CEI.

        Any that tie with those are among them too. `trend` is added to the means, and is the same
        at every call.
        """
        return Contenders(self.moments(anchor).plus(trend), anchor, allowed, None)

    @abstractmethod
    def block(self, indices: Ints) -> Floats:
        """Return the covariance among these points, as of the last answer."""

    def _change(self, index: int) -> tuple[int, float, float]:
        """Return a pending point, and how far its precision and its shift have grown."""
        (old, old_shift), (new, new_shift) = self._pending[index], self._data[index]
        return index, new - old, new_shift - old_shift

    def _observed(self) -> tuple[Ints, Floats, Floats]:
        """Return the observed points, with their precisions and their shifts."""
        values = np.array(list(self._data.values())).reshape(-1, 2)
        return np.fromiter(self._data, dtype=np.int64), values[:, 0], values[:, 1]

    def _spread(self, indices: Ints, values: Floats) -> Floats:
        """Return the vector with these values at these points, and zeros elsewhere."""
        vector = np.zeros(self.size)
        vector[indices] = values
        return vector
