"""Where a selection stands: who leads, which rivals it has yet to be cleared against, and who runs.

The leader is cleared against a rival once it is shown to be no worse than that by delta. A wrong
answer needs a false clearance against the true best, and only k − 1 settings could get one. So
each test takes that share of the risk, whatever the means are.
"""

import math
from collections.abc import Sequence

import numpy as np

from gmrf._types import Bools, Ints
from gmrf.rules import Options
from gmrf.selection.intervals import always
from gmrf.selection.samples import Samples
from gmrf.selection.verdicts import Verdicts

FIRST_VISIT, LEAST_VISIT = 10, 2
GROWTH = 10  # a visit adds one replication for so many that the setting has had


class Contest:
    """The tests on the replications so far. Settings that are not `working` take no part."""

    def __init__(
        self, objective: Samples, limited: Sequence[Samples], working: Bools, options: Options
    ) -> None:
        self.objective, self._options = objective, options
        # With limits there are more ways to err: any setting may pass falsely, and the best may
        # falsely fail each end of a limit.
        self.claims = max(len(working) - 1 + (len(working) + 2 * len(limited)) * bool(limited), 1)
        risk = (1 - options.confidence) / self.claims
        self.verdicts = Verdicts(options.limits, limited, always, risk) if limited else None
        self.feasible, self.eligible, self.borderline = working, working, working & False
        if self.verdicts:
            self.feasible = working & self.verdicts.met.all(axis=0)
            unbroken = working & ~self.verdicts.broken.any(axis=0)
            self.borderline = unbroken & self.verdicts.borderline.any(axis=0)
            self.eligible = unbroken & ~self.borderline

        self.leader = leader = self._leader(working)
        self.behind = behind = objective.estimates(leader)  # each setting less the leader
        # The most that the leader may be worse than each. It is NaN for one with no output yet.
        self._lag = always(behind, risk) - behind.mean
        self._lag[leader] = 0
        value = objective.estimates().mean[leader] if options.delta_share else 0.0
        self.delta = options.delta_at(value) or 0.0
        self.contending: Bools = self.eligible & ~(self._lag <= self.delta)
        self.contending[leader] = False

    @property
    def is_won(self) -> bool:
        """Whether the leader meets the limits and is cleared against every rival."""
        return bool(self.feasible[self.leader] and not self.contending.any())

    @property
    def gap_bound(self) -> float:
        """The most that the leader may be worse than a setting that is still eligible."""
        bound = self._lag[self.eligible].max(initial=0)
        return math.inf if math.isnan(bound) else float(bound)

    def visits(self) -> Ints:
        """Return the further replications that each setting is to have now.

        All go up one ladder of counts, a rung at a time, so that batches share their streams.
        """
        count, leader, paired = self.objective.count, self.leader, self.contending
        runs = self.eligible & False
        if self.verdicts:  # where a rival looks clearly better, only its limits are in question
            runs = paired & ~self.feasible & (self.behind.mean + self.delta <= 0)
            paired = paired & ~runs
        runs |= paired & (count <= count[leader])
        undecided = self.eligible[leader] and not self.feasible[leader]
        runs[leader] = undecided or count[paired].max(initial=-1) >= count[leader]
        first, later = self._options.replications or (FIRST_VISIT, LEAST_VISIT)
        sizes: Ints = np.where(count < first, first - count, np.maximum(later, count // GROWTH))
        sizes[~runs] = 0
        return sizes

    def _leader(self, working: Bools) -> int:
        """Return the best setting that is shown to meet the limits, or else the likeliest to."""
        if self.verdicts and not self.feasible.any():
            numbered = self.verdicts.estimates[0].replications > 0
            return int(np.lexsort([self.verdicts.safety, self.eligible, working, numbered])[-1])
        # Under common numbers, means over unequally many streams cannot be compared as they are.
        most = int((self.objective.count * self.feasible).argmax())
        behind = self.objective.estimates(most).mean
        behind = np.where(self.feasible & ~np.isnan(behind), behind, np.inf)
        return int(behind.argmin()) if behind[most] < np.inf else self._best_of_any()

    def _best_of_any(self) -> int:
        mean = self.objective.estimates().mean
        return int(np.lexsort([mean, ~self.feasible, np.isnan(mean)])[0])
