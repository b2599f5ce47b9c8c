"""A formula's posterior, composed of its terms' by the delta method.

Slopes are secants over the terms' uncertainty, which see a link's bend and a formula's kinks.
"""

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.gp.model import Check, Prospect
from gmrf.gp.process_model import ProcessModel
from gmrf.search.formulas.terms import TermModels

REACH = 3**0.5  # deviations to either side: with the middle, Gauss and Hermite's three points
UNDEFINED = 10.0  # how far beyond the poorest point, on the latent scale, a point with no value is


class ComposedModel:
    """The scale and the noise are those of `whole`, a model of the formula as one output."""

    def __init__(self, terms: TermModels, whole: ProcessModel) -> None:
        self._terms, self.whole = terms, whole
        self._inflation = terms.inflation(whole.sample.points) ** 0.5
        self.observations, self.rows, self.exact = whole.observations, whole.rows, whole.exact
        self.encode, self.decode, self.spread = whole.encode, whole.decode, whole.spread
        self.fitted, self.variances, _ = self.moments(whole.sample.points)
        self.pulls = np.zeros(len(self.rows))

    def moments(self, points: Ints) -> tuple[Floats, Floats, Floats]:
        means, variances, shared = np.stack([m.moments(points) for m in self._terms.models], axis=1)
        mean, slopes = self._linearised(points, means, variances)
        return mean, (slopes**2 * variances).sum(0), (slopes * slopes[:, :1] * shared).sum(0)

    def joint(self, points: Ints) -> tuple[Floats, Floats]:
        joints = [model.joint(points) for model in self._terms.models]
        means, each = map(np.array, zip(*joints, strict=True))
        mean, slopes = self._linearised(points, means, each.diagonal(axis1=1, axis2=2))
        return mean, np.einsum("ki,kij,kj->ij", slopes, each, slopes)

    def prospect(self, points: Ints, spans: Ints | None) -> Prospect:
        """Keep the whole's visits. What common streams add to a reading is as it has it."""
        prospect, size = self.whole.prospect(points, spans), len(points)
        mean, covariance = self.joint(points)
        if len(prospect.mean) > size:
            blocks = prospect.covariance.reshape(2, size, 2, size)
            added = blocks[1, :, 1] + blocks[0, :, 0] - blocks[0, :, 1] - blocks[1, :, 0]
            mean = np.append(mean, mean + prospect.mean[size:] - prospect.mean[:size])
            covariance = np.block([[covariance, covariance], [covariance, covariance + added]])
        prospect.mean[:], prospect.covariance[:] = mean, covariance
        return prospect

    def check(self) -> Check:
        whole, predicted = self.whole, self._terms.left_out(self.whole.sample.points)
        errors = whole.process.values - self._encoded(predicted)
        found = self.observations.mean[self.rows], predicted, errors / whole.process.left_out()[1]
        return Check(*(column[whole.sample.ordinary & (not self.exact)] for column in found))

    def _linearised(self, points: Ints, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """Return the mean, to second order, and the slope along each term's latent value."""
        terms, steps = self._terms, REACH * np.sqrt(np.maximum(variances, 1e-12))
        centre, *ends = (terms.decode(means + side * steps) for side in (0, -1, 1))
        middle, alone = terms.values(points, centre), np.eye(len(means), dtype=bool)[:, :, None]
        moved = np.array([terms.values(points, np.where(alone, e, centre[:, None])) for e in ends])
        down, up = self._encoded(np.where(np.isnan(moved + middle), middle, moved))
        middle = self._encoded(middle)
        mean = middle + (up + down - 2 * middle).sum(axis=0) / (2 * REACH**2)
        return mean, self._inflation * (up - down) / (2 * steps)

    def _encoded(self, values: Floats) -> Floats:
        return np.nan_to_num(self.encode(values), nan=self.whole.fitted.max() + UNDEFINED)
