"""Outputs that are known at every point, as a price list is once its prices are."""

from collections.abc import Callable

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.data.observations import Observations
from gmrf.gp.inputs import InputTransform
from gmrf.gp.model import Check, Prospect

SPARE = 3  # points beyond the number of terms, which a linear formula must also fit exactly


class KnownModel:
    """The model of an output that is this function of the points: a posterior with no variance."""

    exact = True

    def __init__(
        self, function: Callable[[Ints], Floats], observations: Observations, rows: Ints
    ) -> None:
        self._function, self.observations, self.rows = function, observations, rows
        values = function(observations.coordinates[rows])
        self._origin, self._unit = float(values.min()), float(np.ptp(values)) or 1.0
        self.fitted = self.encode(values)
        self.variances = self.spread = self.pulls = np.zeros(len(rows))

    def moments(self, points: Ints) -> tuple[Floats, Floats, Floats]:
        return self.encode(self._function(points)), np.zeros(len(points)), np.zeros(len(points))

    def joint(self, points: Ints) -> tuple[Floats, Floats]:
        return self.moments(points)[0], np.zeros((len(points), len(points)))

    def prospect(self, points: Ints, spans: Ints | None) -> Prospect:
        none = np.zeros(len(points))
        return Prospect(*self.joint(points), none, none, lambda place, outputs: (0.0, 1.0))

    def encode(self, means: Floats) -> Floats:
        """Round off the last digits, so that equal prices tie and meet an equal limit."""
        return np.round((means - self._origin) / self._unit, 12)

    def decode(self, latent: Floats) -> Floats:
        return self._origin + self._unit * latent

    def check(self) -> Check:
        return Check(*np.empty((3, 0)))


def linear_formula(
    observations: Observations, transform: InputTransform
) -> Callable[[Ints], Floats] | None:
    """Return the sum of a price for each variable that gives every output, if there is one."""
    terms = 1 + len(transform.owners) - int((~transform.ordered).sum())
    if observations.norms.any() or len(observations) < terms + SPARE:
        return None
    rows = observations.canonical_rows()
    first, means = observations.coordinates[rows[0]], observations.mean[rows]
    origin, unit = float(means[0]), float(np.ptp(means))
    if not 0 < unit < np.inf:
        return None
    offsets, values = transform.offsets(observations.coordinates[rows], first), (means - origin)
    prices, _, rank, _ = np.linalg.lstsq(offsets, values / unit, rcond=None)
    if rank < terms - 1 or np.abs(offsets @ prices - values / unit).max() > 1e-11:
        return None
    return lambda points: origin + unit * (transform.offsets(points, first) @ prices)
