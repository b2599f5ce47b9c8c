"""The pruned engine: the update engine, which reads only the part of the lattice that might win."""

from contextlib import suppress

import numpy as np

from gmrf._types import Bools, Floats, Ints
from gmrf.papers.engines._pruned import PrunedPosterior
from gmrf.papers.engines.engine import Contenders, Moments
from gmrf.papers.engines.stepped import LARGEST_DEFERRAL
from gmrf.papers.engines.update import UpdateEngine
from gmrf.papers.prior.parameters import Prior
from gmrf.space.lattice import Lattice

LEAST_REGION = 48  # points in a subtree that is bounded on its own
# The factor keeps the rounding errors of a precision's peak, so it is rebuilt after a fall by this.
LARGEST_FALL = 1e3

# Costs are counted, not timed, so that a search repeats. These are in full steps.
START_COST = 10  # to bound every region
CHANGE_COST = 0.2  # about the least that a pruned step pays for each changed point
RETRY_SHARE = 1 / 40  # of each full step may go to trying the pruned step again
# These are in rebuilds: what one search may overspend, and the past savings that are remembered.
MOST_OVERSPENT, MOST_SAVED = 0.25, 2


class PrunedEngine(UpdateEngine):
    """Takes pruned steps while they cost less than full ones, and else full ones.

    Where many points tie, as on a level surface, nothing can be pruned. So an account is kept of
    what pruning has saved, and it is taken up only while that is not negative. The way back to full
    steps costs a rebuild, since most variances are by then only bounds.
    """

    def __init__(self, prior: Prior, lattice: Lattice, threads: int | None = None) -> None:
        super().__init__(prior, lattice, threads)
        self.pruned_steps = 0
        self._posterior: PrunedPosterior | None = None  # while it is there, the vectors are not
        self._peaks: dict[int, float] = {}  # of the precisions that have fallen
        self._saved = 0.0
        self._step_work = self._rebuild_cost = 0.0  # in about nanoseconds, and in full steps

    def contenders(
        self, anchor: int, count: int, allowed: Bools | None, trend: Floats | None
    ) -> Contenders:
        """Return the moments of points that include the `count` allowed ones of largest CEI."""
        full_cost = min(max(len(self._pending) - 1, 1), self._rebuild_cost)
        if posterior := self._take():
            budget = full_cost + MOST_OVERSPENT * self._rebuild_cost + min(self._saved, 0)
            with suppress(np.linalg.LinAlgError):
                self._follow(posterior, anchor)
                found = posterior.search(
                    *self._owed(anchor), count, allowed, budget * self._step_work
                )
                saved = self._saved + full_cost - posterior.take_work() / self._step_work
                self._saved = min(saved, MOST_SAVED * self._rebuild_cost)
                if found:
                    self._posterior, self._anchor = posterior, anchor
                    self.pruned_steps += 1
                    return Contenders(Moments(*found[1:]), 0, None, found[0])
            del posterior  # frees it before the rebuild
            self._saved -= self._rebuild_cost
        whole = super().contenders(anchor, count, allowed, trend)
        if self._saved >= 0:
            self._try_pruning(count, allowed, trend)
        else:
            self._saved += RETRY_SHARE * full_cost
        return whole

    def moments(self, anchor: int) -> Moments:
        """Return every point's mean, variance, and covariance with the anchor."""
        if self._take():
            self._saved -= self._rebuild_cost
        return super().moments(anchor)

    def joint(self, indices: Ints) -> tuple[Floats, Floats]:
        """Return the means of some points, and the covariance among them."""
        if posterior := self._take():
            with suppress(np.linalg.LinAlgError):
                self._follow(posterior, -1)
                answer = posterior.means(indices), self._block(indices)
                self._posterior = posterior
                return answer
            del posterior
        return self.moments(indices.item(0)).mean[indices], super().block(indices)

    def block(self, indices: Ints) -> Floats:
        """Return the covariance among these points, as of the last answer."""
        if not self._posterior:
            return super().block(indices)
        block, owed = self._block(np.append(self._anchor, indices)), self._applied - self._stored
        scale = owed / (1 + owed * block[0, 0])
        return block[1:, 1:] - scale * np.outer(block[0, 1:], block[0, 1:])

    def _take(self) -> PrunedPosterior | None:
        """Take out the pruned posterior, so that an interruption leaves a rebuild to be done."""
        posterior, self._posterior = self._posterior, None
        return posterior

    def _due(self) -> bool:
        return len(self._pending) > self._rebuild_cost

    def _rebuild(self) -> tuple[Floats, Floats]:
        vectors = super()._rebuild()
        tree = self._factor._panels.pattern
        # Both are fitted to timings in two to six axes, and are good to about a third.
        self._step_work = 0.6 * (tree.stored + tree.path_entries) + 8 * self.size + 40_000
        self._rebuild_cost = 22 + tree.work / (20 * tree.stored + 1)
        self._peaks.clear()
        return vectors

    def _try_pruning(self, count: int, allowed: Bools | None, trend: Floats | None) -> None:
        """Bound every region, and give up the vectors if a search then costs less than a step."""
        self._fresh = False
        self._settle()
        indices, _, shifts = self._observed()
        posterior = PrunedPosterior(
            self._factor._panels, self._spread(indices, shifts), self._variance, trend, LEAST_REGION
        )
        if posterior.search(self._anchor, 0, 0, count, allowed, self._step_work):
            posterior.take_work()
            self._mean = self._variance = self._held = np.empty(0)
            self._posterior = posterior
        else:
            self._fresh = True
            self._saved -= START_COST

    def _follow(self, posterior: PrunedPosterior, anchor: int) -> None:
        """Give the factor what is pending, but for a moderate change at the anchor."""
        if CHANGE_COST * len(self._pending) > self._rebuild_cost:
            raise np.linalg.LinAlgError("a rebuild is quicker")
        for index, (old, _) in reversed([*self._pending.items()]):  # the last path is still held
            new = self._data[index][0]
            if index == anchor and old / LARGEST_DEFERRAL < new < old * LARGEST_DEFERRAL:
                continue
            if new < old:
                peak = self._peaks[index] = max(old, self._peaks.get(index, 0))
                if new * LARGEST_FALL < peak:
                    raise np.linalg.LinAlgError("the precision has fallen too far")
            posterior.change(*self._change(index))
            del self._pending[index]
        self._stored = self._applied = 0.0

    def _owed(self, anchor: int) -> tuple[int, float, float]:
        if anchor not in self._pending:
            return anchor, 0.0, 0.0
        self._stored, self._applied = self._pending[anchor][0], self._data[anchor][0]
        return self._change(anchor)
