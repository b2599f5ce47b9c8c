"""What the default search remembers from one iteration to the next, and its stored form."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from gmrf._types import Ints
from gmrf.data.observations import Observations
from gmrf.gp.fits import Fit, Fitter
from gmrf.rules import Memory, Setting
from gmrf.search.gap import Gap
from gmrf.search.stop import Phase, Progress

LAYOUT = 3


class Fits(NamedTuple):
    """The objective's fit and then each limited output's, and how much data they came from."""

    each: list[Fit]
    points: int
    total: int  # outputs
    turn: int  # refits before this one

    def suit(self, outputs: Sequence[Observations]) -> bool:
        """Say whether each output still seems to be of the kind that was fitted."""
        return all(fit.suits(output) for fit, output in zip(self.each, outputs, strict=True))


class SearchState(NamedTuple):
    """The outcome of a global iteration, which holds for the rapid ones that follow it."""

    fits: Fits
    turn: int  # global iterations before this one
    iteration: int
    total: int  # outputs before it
    centre: Ints  # of the prior's trend
    members: Ints  # the search set: the incumbent, its rivals, then other points
    rivals: int  # with the incumbent
    progress: Progress

    def to_json(self) -> dict[str, Any]:
        """Return the state as rules remember it."""
        fits = [[fit.to_json() for fit in self.fits.each], *self.fits[1:]]
        progress = [self.progress.phase.value, list(self.progress.gap), self.progress.explored]
        points = {"centre": self.centre.tolist(), "members": self.members.tolist()}
        return {"layout": LAYOUT, **self._asdict(), "fits": fits, "progress": progress, **points}

    @classmethod
    def from_json(cls, memory: Memory, setting: Setting, fitters: list[Fitter]) -> Self | None:
        """Return the state, or None if the memory is empty, damaged or of another layout.

        The search then starts from its observations alone, which loses none of them.
        """
        observations = setting.observations
        try:
            state = cls(*(memory[name] for name in cls._fields))
            stored, (phase, gap, explored) = Fits(*state.fits), state.progress
            each = [fitter.from_json(fit) for fitter, fit in zip(fitters, stored.each, strict=True)]
            points = np.array([state.centre, *state.members])
            counts = *stored[1:], state.turn, state.iteration, state.rivals, explored
            seen = observations.before(state.iteration)
            told = [point in seen.rows for point in map(tuple, points.tolist())]
            if not (
                memory["layout"] == LAYOUT
                and all(type(count) is int and count >= 0 for count in counts)
                and stored.total <= state.total == seen.total
                and stored.points <= len(seen)
                and state.iteration <= observations.iteration + 1
                and points.dtype == np.int64
                and (setting.domain.contains(points) | told).all()
                and 0 < state.rivals < len(points)
                and tuple(points[1].tolist()) in seen.rows
            ):
                return None
            fits, progress = (
                stored._replace(each=each),
                Progress(Phase(phase), Gap(*map(float, gap)), explored),
            )
            if not fits.suit([each.before(state.iteration) for each in (seen, *setting.limited)]):
                return None
            return state._replace(
                fits=fits, centre=points[0], members=points[1:], progress=progress
            )
        except (LookupError, TypeError, ValueError, OverflowError):
            return None
