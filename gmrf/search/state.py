"""What the default search remembers from one iteration to the next, and its stored form."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from gmrf._types import Ints
from gmrf.model.field import Field, beliefs
from gmrf.model.readings import Units
from gmrf.model.warp import Warp
from gmrf.rules import Memory, Setting

LAYOUT = 2


class Fit(NamedTuple):
    """The model's parameters, and how much data they came from."""

    field: Field
    warp: Warp
    units: Units
    points: int
    total: int  # outputs
    turn: int  # fits before this one

    @property
    def unit(self) -> float:
        """The size in the outputs of a difference of 1 between good values of the model."""
        return self.units.unit * self.warp.scale


class State(NamedTuple):
    """The outcome of a global iteration, which holds for the rapid ones that follow it."""

    fit: Fit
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
        field = {"logs": self.fit.field.logs.tolist(), "steps": self.fit.field.steps.tolist()}
        parts = {"field": field, "warp": list(self.fit.warp), "units": list(self.fit.units)}
        points = {"centre": self.centre.tolist(), "members": self.members.tolist()}
        return {"layout": LAYOUT, **self._asdict(), "fit": self.fit._asdict() | parts, **points}

    @classmethod
    def from_json(cls, memory: Memory, setting: Setting) -> Self | None:
        """Return the state, or None if the memory is empty, damaged or of another layout.

        The search then starts from its observations alone, which loses none of them.
        """
        try:
            stored = {name: memory[name] for name in cls._fields}
            fit = dict(stored["fit"])
            logs, steps = (np.array(fit["field"][name], dtype=float) for name in ("logs", "steps"))
            warp, units = Warp(*map(float, fit["warp"])), Units(*map(float, fit["units"]))
            points = np.array([stored["centre"], *stored["members"]])
            counts = [fit[name] for name in Fit._fields[3:]]
            counts += [stored[name] for name in ("turn", "iteration", "total", "rivals", "doubts")]
            domain, seen = setting.domain, setting.observations.before(stored["iteration"])
            means, deviations = beliefs(domain.lattice.ndim, len(setting.options.low_fidelity))
            if not (
                memory["layout"] == LAYOUT
                and all(type(count) is int and count >= 0 for count in counts)
                and fit["total"] <= stored["total"] == seen.total
                and fit["points"] <= len(seen)
                and stored["iteration"] <= setting.observations.iteration + 1
                and logs.shape == means.shape
                and (np.abs(logs - means) < 20 * deviations).all()
                and steps.shape == (domain.lattice.ndim,)
                and all(0 < x < math.inf for x in (*steps, warp.softness, warp.scale, units.unit))
                and np.isfinite([*warp, units.origin]).all()
                and units.origin <= units.ceiling <= units.fence
                and points.dtype == np.int64
                and domain.contains(points).all()
                and 0 < stored["rivals"] < len(points)
                and tuple(points[1].tolist()) in seen.rows
            ):
                return None
            stored["fit"] = Fit(Field(logs, steps, domain.lattice.shape), warp, units, *counts[:3])
            return cls(**stored)._replace(
                centre=points[0], members=points[1:], gap=float(stored["gap"])
            )
        except (LookupError, TypeError, ValueError, OverflowError):
            return None
