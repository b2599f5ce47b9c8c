"""Rank-one steps of the three vectors, for any engine that can give a column of the covariance."""

from abc import abstractmethod

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.papers.engines import _kernels
from gmrf.papers.engines.engine import Engine, Moments

# The anchor's changes are committed once they have scaled its variance by more than this.
LARGEST_DEFERRAL = 10.0


class SteppedEngine(Engine):
    """Follows each observation by a step, and starts afresh when that is due or safer.

    A subclass keeps some form of the covariance, here called its store. The anchor changes at
    nearly every iteration, so its column is held and its changes are kept out of the store: with d
    the precision that is owed at the anchor a, and c the held column, the true column at x is
    z - d z[a] c, where z is the store's.
    """

    _rounding = 0.0  # the absolute error that the store's columns have at best

    def __init__(self, size: int) -> None:
        super().__init__(size)
        self.rebuilds = 0
        self._fresh = False  # whether the store and the vectors can be trusted
        self._mean = self._variance = self._held = np.empty(0)
        self._anchor = -1
        self._stored = self._applied = 0.0  # the anchor's precision in the store, and in truth

    @abstractmethod
    def _rebuild(self) -> tuple[Floats, Floats]:
        """Make the store from the latest data, and return the mean and the variances."""

    @abstractmethod
    def _due(self) -> bool:
        """Say whether to rebuild rather than step through what is pending."""

    @abstractmethod
    def _column(self, index: int) -> Floats:
        """Return a column of the store, as a new array."""

    @abstractmethod
    def _commit(self, index: int, old: float, new: float) -> None:
        """Change a point's precision in the store, or raise LinAlgError."""

    @abstractmethod
    def _block(self, indices: Ints) -> Floats:
        """Return a block of the store."""

    def moments(self, anchor: int) -> Moments:
        """Return every point's mean, variance, and covariance with the anchor."""
        stale = not self._fresh or (bool(self._pending) and self._due())
        self._fresh = False  # an interruption from here on leaves a rebuild to be done
        if not stale:
            try:
                self._step_through(anchor)
            except np.linalg.LinAlgError:
                stale = True
        if stale:
            self._restart(anchor)
        self._pending.clear()
        self._fresh = True
        return Moments(self._mean, self._variance, self._held)

    def block(self, indices: Ints) -> Floats:
        """Return the covariance among these points, as of the last answer."""
        owed = self._applied - self._stored
        held = self._held[indices]
        scale = owed / (1 - owed * self._held[self._anchor])
        return self._block(indices) - scale * np.outer(held, held)

    def _restart(self, anchor: int) -> None:
        self._mean = self._variance = self._held = np.empty(0)  # frees them first
        self._mean, self._variance = self._rebuild()
        self.rebuilds += 1
        self._hold(anchor, self._column(anchor))

    def _hold(self, anchor: int, column: Floats) -> None:
        self._anchor, self._held = anchor, column
        self._stored = self._applied = self._data[anchor][0] if anchor in self._data else 0.0

    def _settle(self) -> None:
        """Commit what is owed at the anchor."""
        if self._applied != self._stored:
            self._commit(self._anchor, self._stored, self._applied)
            self._stored = self._applied

    def _step_through(self, anchor: int) -> None:
        pending, former = self._pending, self._anchor
        vectors = self._mean, self._variance, self._held, self._rounding
        waiting = nothing = former, 0.0, 0.0  # the anchor's step shares a pass with the next one
        if former in pending:
            waiting, self._applied = self._change(former), self._data[former][0]
            variance = self._held.item(former)
            gain = 1 + waiting[1] * variance
            kept = gain - (self._applied - self._stored) * variance
            if not gain / LARGEST_DEFERRAL < kept < gain * LARGEST_DEFERRAL:
                self._settle()
        if anchor != former:
            self._settle()

        owed = self._applied - self._stored
        for index, (old, _) in pending.items():
            if index != former and index != anchor:
                _kernels.step(*vectors, waiting, self._change(index), self._column(index), owed)
                self._commit(index, old, self._data[index][0])
                waiting = nothing
        if waiting is not nothing:
            _kernels.step(*vectors, waiting)

        if anchor != former:
            self._hold(anchor, self._column(anchor))
            if anchor in pending:
                change = self._change(anchor)
                _kernels.step(self._mean, self._variance, self._held, self._rounding, change)
                self._commit(anchor, pending[anchor][0], self._applied)
