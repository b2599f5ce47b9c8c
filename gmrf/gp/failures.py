"""Where the simulator is likely to fail."""

import numpy as np
import scipy.linalg

from gmrf._types import Bools, Floats, Ints
from gmrf.data.observations import ATTEMPTS, Observations
from gmrf.gp._stationary import Kernel
from gmrf.gp.inputs import InputTransform

MOST_OF_EACH = 120  # failures and successes, the nearest to the centre
RIDGE = 0.3  # the variance of a label, so that one failure among successes bars nothing
TOLERATED = 0.4  # chance of failure, or twice that among the points used if this is more ...
HIGHEST = 0.6  # ... up to this


class FailureClassifier:
    """A regression of failure on place, near a centre. No made-up value enters the model of costs.

    In many dimensions the nearest simulated point says little, since a failure usually depends on a
    few axes. The additive and linear parts of the kernel find those.
    """

    def __init__(self, observations: Observations, transform: InputTransform, centre: Ints) -> None:
        failed = sorted(observations.failures.keys() - observations.rows.keys())
        self._given_up = {point for point in failed if observations.failures[point] >= ATTEMPTS}
        self._kernel: Kernel | None = None
        if len(failed) < ATTEMPTS:
            return
        self._centre, self._transform = centre, transform
        kinds = np.array(failed), observations.coordinates[observations.canonical_rows()]
        bad, good = map(self._nearest, kinds)
        features = np.vstack([bad, good])
        self._extent, axes = np.sqrt((features**2).sum(axis=1).mean()), len(centre)
        parameters = np.array([0.5, 0.0, 1 / axes**0.5, 1.0, 0.0, 0.0, 3.0, 1.0, axes**0.5])
        self._kernel = Kernel(parameters, features / self._extent)
        matrix = self._kernel.matrix() + RIDGE * np.eye(len(features))
        labels = np.repeat([1.0, 0.0], [len(bad), len(good)])
        self._weights = scipy.linalg.cho_solve(scipy.linalg.cho_factor(matrix), labels)
        self._limit = float(np.clip(2 * labels.mean(), TOLERATED, HIGHEST))

    def allows(self, points: Ints) -> Bools:
        """Say of each point whether it is worth an attempt."""
        allowed = np.ones(len(points), dtype=bool)
        if self._kernel is not None and len(points):
            features = self._transform.offsets(points, self._centre) / self._extent
            allowed = self._kernel.cross(features) @ self._weights < self._limit
        if self._given_up:
            allowed &= np.array([tuple(p) not in self._given_up for p in points.tolist()], bool)
        return allowed

    def _nearest(self, points: Ints) -> Floats:
        features = self._transform.offsets(points, self._centre)
        return features[np.argsort((features**2).sum(axis=1), kind="stable")[:MOST_OF_EACH]]
