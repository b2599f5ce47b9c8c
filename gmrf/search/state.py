"""What the default search remembers from one iteration to the next, and its stored form."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.gp import kernel as field
from gmrf.gp import stream_covariance as sharing
from gmrf.gp.inputs import Chart
from gmrf.gp.kernel import Field
from gmrf.gp.means import Units
from gmrf.gp.stream_covariance import Sharing
from gmrf.gp.warp import Warp
from gmrf.rules import Memory, Setting

LAYOUT = 2


class Fit(NamedTuple):
    """The parameters of one output's model."""

    field: Field
    warp: Warp
    units: Units
    sharing: Sharing | None  # with common numbers

    def to_json(self) -> list[Any]:
        """Return the fit as it is stored."""
        shared = (
            None if self.sharing is None else [self.sharing.logs.tolist(), self.sharing.variance]
        )
        prior = [self.field.logs.tolist(), self.field.extent, self.field.bowl]
        return [prior, list(self.warp), list(self.units), shared]

    @classmethod
    def from_json(cls, stored: list[Any], chart: Chart, cheap: int, crn: bool) -> Self:
        """Return the fit, or raise ValueError if no search could have stored it."""
        (logs, extent, bowl), warp, units, shared = stored
        warp, units = Warp(*map(float, warp)), Units(*map(float, units))
        positive = extent, warp.softness, warp.scale, units.unit, shared[1] if crn else 1
        if not (
            all(0 < x < math.inf for x in positive)
            and np.isfinite([*warp, units.origin]).all()
            and units.origin <= units.ceiling <= units.fence
            and 0 <= bowl <= abs(units.sign) == 1
        ):
            raise ValueError("out of range")
        prior = Field(_plausible(logs, field.beliefs(chart, cheap)), extent, chart, bowl)
        if not crn:
            return cls(prior, warp, units, None)
        noise = Sharing(_plausible(shared[0], sharing.beliefs(chart)), shared[1], chart)
        return cls(prior, warp, units, noise)


class Fits(NamedTuple):
    """The objective's fit and then each limited output's, and how much data they came from."""

    each: list[Fit]
    points: int
    total: int  # outputs
    turn: int  # refits before this one


class State(NamedTuple):
    """The outcome of a global iteration, which holds for the rapid ones that follow it."""

    fits: Fits
    turn: int  # global iterations before this one
    iteration: int
    total: int  # outputs before it
    centre: Ints  # of the prior's trend
    members: Ints  # the search set: the incumbent, its rivals, then other points
    rivals: int  # with the incumbent
    doubting: bool  # whether the visits test the model, in place of trusting it
    gap: float
    confirming: bool  # whether the gap is within delta, and only doubt is left
    doubts: int  # visits made while it was

    def to_json(self) -> dict[str, Any]:
        """Return the state as rules remember it."""
        fits = [[fit.to_json() for fit in self.fits.each], *self.fits[1:]]
        points = {"centre": self.centre.tolist(), "members": self.members.tolist()}
        return {"layout": LAYOUT, **self._asdict(), "fits": fits, **points}

    @classmethod
    def from_json(cls, memory: Memory, setting: Setting, chart: Chart) -> Self | None:
        """Return the state, or None if the memory is empty, damaged or of another layout.

        The search then starts from its observations alone, which loses none of them.
        """
        options, observations = setting.options, setting.observations
        try:
            state = cls(*(memory[name] for name in cls._fields))
            stored = Fits(*state.fits)
            cheap = [len(options.low_fidelity)] + [0] * len(options.limits)
            pairs = zip(stored.each, cheap, strict=True)
            each = [Fit.from_json(list(fit), chart, count, options.crn) for fit, count in pairs]
            points = np.array([state.centre, *state.members])
            counts = *stored[1:], state.turn, state.iteration, state.rivals, state.doubts
            seen = observations.before(state.iteration)
            if not (
                memory["layout"] == LAYOUT
                and all(type(count) is int and count >= 0 for count in counts)
                and stored.total <= state.total == seen.total
                and stored.points <= len(seen)
                and state.iteration <= observations.iteration + 1
                and points.dtype == np.int64
                and setting.domain.contains(points).all()
                and 0 < state.rivals < len(points)
                and tuple(points[1].tolist()) in seen.rows
            ):
                return None
            fits, gap = stored._replace(each=each), float(state.gap)
            return state._replace(fits=fits, centre=points[0], members=points[1:], gap=gap)
        except (LookupError, TypeError, ValueError, OverflowError):
            return None


def _plausible(stored: Any, beliefs: Floats) -> Floats:
    logs, (means, deviations) = np.array(stored, dtype=float), beliefs
    if logs.shape != means.shape or not (np.abs(logs - means) < 20 * deviations).all():
        raise ValueError("out of range")
    return logs
