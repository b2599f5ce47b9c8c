"""When the search is over, and what it does on the way there."""

import enum
import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

from gmrf.gp.model import OutputModel
from gmrf.search.gap import Gap
from gmrf.search.goals import Goal
from gmrf.search.sampling import OWN_SHARE, Sizes

# The visits that a gap must outlast. The most are enough to touch a well of 1% of the box, and are
# due where the model fails to predict this share of what the outputs do.
EXPLORATIONS, UNEXPLAINED = (100, 600), 0.1
GENEROUS = 5  # in deltas: a misfit that is small beside this could hide no well that matters
# On the way to a stop, many small visits test the most: each just large enough to show a well.
VERIFYING_NOISE, VERIFYING_SIZES, VERIFYING_PARTS = 0.04, (2, 8), 3000
# A model that is sure and wrong never tests the place. So each search set on the way to a stop
# begins with so many of the points that are furthest from any simulated one.
REMOTE = 3


class Phase(enum.Enum):
    """What the visits of a search set are for."""

    IMPROVING = "improving"  # they trust the model
    EXPLORING = "exploring"  # they test it
    VERIFYING = "verifying"  # they test it, and nothing else stands before a stop
    DONE = "done"


class Progress(NamedTuple):
    """How far a search has come."""

    phase: Phase = Phase.IMPROVING
    gap: Gap = Gap()  # the latest estimate
    explored: int = 0  # visits made while verifying

    @property
    def remote(self) -> int:
        """How many remote points the search set holds, right after the rivals."""
        return REMOTE if self.phase is Phase.VERIFYING else 0


class Evidence(Protocol):
    """What a global iteration can tell a stop. Each answer is worked out when it is asked for."""

    refitted: bool

    @property
    def phase(self) -> Phase:
        """What the visits would be for, if the stop had no say."""

    @property
    def goal(self) -> Goal:
        """The goal, on every observation."""

    def gap(self) -> Gap:
        """Return a quick estimate of the gap."""

    def careful_gap(self) -> Gap:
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

    def __init__(self, delta_at: Callable[[float], float | None], points: int) -> None:
        self._delta_at, self._points = delta_at, points

    def review(self, last: Progress, visits: int, evidence: Evidence) -> Progress:
        goal = evidence.goal
        value = goal.outputs[0].decode(goal.outputs[0].fitted[goal.leaders[:1]]).item()
        delta = self._delta_at(value) or 0.0
        if last.phase in (Phase.VERIFYING, Phase.DONE) and last.gap.expected <= delta:
            explored = last.explored + visits
            if explored < min(explorations(goal, delta), self._points):
                return Progress(Phase.VERIFYING, last.gap, explored)
            gap = evidence.careful_gap()
            return Progress(Phase.DONE if gap.expected <= delta else Phase.EXPLORING, gap, explored)
        if evidence.phase is not Phase.IMPROVING:
            return last._replace(phase=evidence.phase)
        gap = evidence.gap()
        phase = Phase.VERIFYING if gap.expected <= delta else Phase.IMPROVING
        return Progress(phase, gap, last.explored)

    def sizes(self, usual: Sizes, phase: Phase, goal: Goal, total: int) -> Sizes:
        if phase is Phase.IMPROVING:
            return usual
        fewest, most = VERIFYING_SIZES
        spread = max(output.spread.item(goal.leaders[0]) for output in goal.outputs)
        size = max(math.ceil(min(spread / VERIFYING_NOISE, most)), fewest, total // VERIFYING_PARTS)
        if phase is Phase.EXPLORING:
            return usual._replace(least=min(size, usual.least), most=min(size, usual.least))
        own = max(usual.own, OWN_SHARE * total)  # a fit to level ground smooths a well away
        return usual._replace(least=size, most=size, own=own)


def explorations(goal: Goal, delta: float) -> float:
    """Return the visits that must test the model, by how much of the outputs it leaves unexplained.

    A well can hide in what the model cannot predict, but matters only if it is deeper than delta.
    """
    depths = [GENEROUS * delta] + [0.0] * (len(goal.outputs) - 1)
    share = max(map(_unexplained, goal.outputs, depths))
    fewest, most = EXPLORATIONS
    return fewest + (most - fewest) * min(share / UNEXPLAINED, 1)


def _unexplained(output: OutputModel, depth: float) -> float:
    """Return the squared errors of its check, over the means' variance plus a squared depth."""
    observed, predicted, _ = output.check()
    if not len(observed):
        return 0.0
    whole = math.hypot(*(observed - observed.mean()), depth * len(observed) ** 0.5)
    return (math.hypot(*(observed - predicted)) / whole) ** 2 if whole else 1.0
