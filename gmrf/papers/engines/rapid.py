"""rGMIA's engine: a small search set's posterior is kept current, and the lattice's waits."""

import numpy as np
from scipy.linalg import blas

from gmrf._types import Floats, Ints
from gmrf.papers.engines.engine import UNOBSERVED, Moments
from gmrf.papers.engines.pruned import PrunedEngine
from gmrf.papers.prior.parameters import Prior
from gmrf.space.lattice import Lattice

# The search set is solved afresh after this many rank-one steps, or in place of one that would
# divide a variance by a factor outside these limits.
MOST_STEPS, GAIN_LIMITS = 512, (1e-3, 1e5)


class RapidEngine(PrunedEngine):
    """A rapid iteration is a rank-one step on the search set S.

    The factor waits for the next global iteration, and then takes one update for each point of S
    that has changed, however often.
    """

    def __init__(self, prior: Prior, lattice: Lattice, threads: int | None = None) -> None:
        super().__init__(prior, lattice, threads)
        self._search: list[int] = []
        self._places: dict[int, int] = {}  # of the points of S
        self._means, self._among = np.empty(0), np.empty((0, 0))  # of S
        self._steps = MOST_STEPS  # since those were solved for
        self._unseen: dict[int, tuple[float, float]] = {}  # as `_pending`, but for those

    def observe(self, index: int, precision: float, shift: float) -> None:
        """Replace a point's precision, which is positive, and its shift."""
        self._unseen.setdefault(index, self._data.get(index, UNOBSERVED))
        super().observe(index, precision, shift)

    def focus(self, search: list[int]) -> None:
        """Make these points the search set."""
        if search != self._search:
            self._steps, self._among = MOST_STEPS, np.empty((0, 0))
            self._search = list(search)
            self._places = {index: place for place, index in enumerate(search)}

    def rapid(self, place: int) -> Moments:
        """Return the moments on the search set alone, anchored at its point in this place."""
        steps, self._steps = self._steps, MOST_STEPS  # an interruption leaves a solve to be done
        if steps < MOST_STEPS and all(map(self._step, self._unseen)):
            steps += len(self._unseen)
        else:
            self._means, self._among = self.joint(np.array(self._search, dtype=np.int64))
            steps = 0
        self._unseen.clear()
        self._steps = steps
        return Moments(self._means, self._among.diagonal().copy(), self._among[place])

    def block(self, indices: Ints) -> Floats:
        """Return the covariance among these points, as of the last answer."""
        places = [self._places.get(index, -1) for index in indices.tolist()]
        if self._unseen or not self._among.size or -1 in places:
            return super().block(indices)
        return self._among[np.ix_(places, places)]

    def _step(self, index: int) -> bool:
        """Follow a point of S by Sherman and Morrison's identity, if that is accurate."""
        place, among = self._places.get(index), self._among
        if place is None:
            return False
        (old, old_shift), (new, new_shift) = self._unseen[index], self._data[index]
        delta, beta = new - old, new_shift - old_shift
        gain = 1 + delta * among.item(place, place)
        if not GAIN_LIMITS[0] < gain < GAIN_LIMITS[1]:
            return False
        column = among[place].copy()
        blas.daxpy(column, self._means, a=(beta - delta * self._means.item(place)) / gain)
        blas.dger(-delta / gain, column, column, a=among.T, overwrite_a=True)
        column /= gain  # here the subtraction has cost digits
        among[place] = among[:, place] = column
        return True
