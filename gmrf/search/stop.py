"""When the search is over, and what it does on the way there."""

import enum
import math
from typing import NamedTuple, Protocol

from gmrf.search.goals import Goal
from gmrf.search.sampling import OWN_SHARE, Sizes

RESERVE = 0.15  # of delta, times the share of noise that is common: few streams model that roughly
EXPLORATIONS = 500  # visits that the gap must outlast: enough to touch a well of 1% of the box
# On the way to a stop, many small visits test the most: each just large enough to show a well.
VERIFYING_NOISE, VERIFYING_SIZES, VERIFYING_PARTS = 0.04, (2, 8), 3000


class Phase(enum.Enum):
    """What the visits of a search set are for."""

    IMPROVING = "improving"  # they trust the model
    EXPLORING = "exploring"  # they test it
    VERIFYING = "verifying"  # they test it, and nothing else stands before a stop
    DONE = "done"


class Progress(NamedTuple):
    """How far a search has come."""

    phase: Phase = Phase.IMPROVING
    gap: float = math.nan  # the latest estimate
    explored: int = 0  # visits made while verifying


class Evidence(Protocol):
    """What a global iteration can tell a stop. Each answer is worked out when it is asked for."""

    phase: Phase  # what the visits would be for, if the stop had no say
    refitted: bool
    shared: float  # the share of the objective's noise that is common

    @property
    def goal(self) -> Goal:
        """The goal, on every observation."""

    def gap(self) -> float:
        """Return a quick estimate of the gap."""

    def careful_gap(self) -> float:
        """Return an estimate after a refit, from many more candidates."""


class Stop(Protocol):
    """A rule for ending a search, beside its budgets."""

    def review(self, last: Progress, visits: int, evidence: Evidence) -> Progress:
        """Return the progress at a global iteration, so many visits after the last."""

    def sizes(self, usual: Sizes, phase: Phase, goal: Goal, total: int) -> Sizes:
        """Return the sizes of the visits in a phase, after so many replications."""


class NoStop:
    """The budget ends the search. The gap is estimated at each refit, for those who watch."""

    def review(self, last: Progress, visits: int, evidence: Evidence) -> Progress:
        due = evidence.phase is Phase.IMPROVING and evidence.refitted
        return Progress(evidence.phase, evidence.gap() if due else last.gap)

    def sizes(self, usual: Sizes, phase: Phase, goal: Goal, total: int) -> Sizes:
        return usual


class DeltaStop:
    """Stop once the gap is within delta, and has stayed so through a test of the model."""

    def __init__(self, delta: float, points: int) -> None:
        self._delta, self._explorations = delta, min(EXPLORATIONS, points)

    def review(self, last: Progress, visits: int, evidence: Evidence) -> Progress:
        target = self._delta * (1 - RESERVE * evidence.shared)
        if last.phase in (Phase.VERIFYING, Phase.DONE) and last.gap <= target:
            explored = last.explored + visits
            if explored < self._explorations:
                return Progress(Phase.VERIFYING, last.gap, explored)
            gap = evidence.careful_gap()
            return Progress(Phase.DONE if gap <= target else Phase.EXPLORING, gap, explored)
        if evidence.phase is not Phase.IMPROVING:
            return last._replace(phase=evidence.phase)
        gap = evidence.gap()
        return Progress(Phase.VERIFYING if gap <= target else Phase.IMPROVING, gap, last.explored)

    def sizes(self, usual: Sizes, phase: Phase, goal: Goal, total: int) -> Sizes:
        if phase is Phase.IMPROVING:
            return usual
        fewest, most = VERIFYING_SIZES
        spread = max(output.spread.item(goal.leaders[0]) for output in goal.outputs)
        size = max(math.ceil(min(spread / VERIFYING_NOISE, most)), fewest, total // VERIFYING_PARTS)
        if phase is Phase.EXPLORING:
            return usual._replace(least=min(size, usual.least), most=min(size, usual.least))
        return usual._replace(least=size, most=size, own=max(usual.own, OWN_SHARE * total))
