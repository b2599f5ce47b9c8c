"""The points of a listed lattice that a search may still choose."""

from functools import reduce

import numpy as np

from gmrf._types import Bools, Floats
from gmrf.data.observations import ATTEMPTS
from gmrf.rules import Setting
from gmrf.space.lattice import Point


class AllowedPoints:
    """The feasible points, less those where the simulator is likely to fail.

    A point is avoided while two points that only ever failed are nearer to it than any that gave a
    number. One failure may be chance, so it bars nothing; a failing region is left after a few
    visits; and its edge is found by halving. No made-up value enters the model.
    """

    def __init__(self, setting: Setting) -> None:
        self._lattice = setting.domain.lattice
        self._feasible = setting.domain.mask()
        self._observations = setting.observations
        self._failed: set[Point] = set()  # the distances below are to these ...
        self._successes = 0  # ... and to this many rows of the observations
        self._nearest = np.empty((3, 0))  # success, failure, second failure

    def mask(self) -> Bools | None:
        """Return which points may be chosen, by index, or None if all may."""
        observations = self._observations
        if not observations.failures:
            return self._feasible
        failed = observations.failures.keys() - observations.rows.keys()
        if not self._nearest.size or not self._failed <= failed:
            self._failed, self._successes = set(), 0
            self._nearest = np.full((3, self._lattice.size), np.inf)
        success, first, second = self._nearest
        for point in observations.points[self._successes :]:
            np.minimum(success, self._distances(point), out=success)
        for point in failed - self._failed:
            distances = self._distances(point)
            np.minimum(second, np.maximum(first, distances), out=second)
            np.minimum(first, distances, out=first)
        self._failed, self._successes = failed, len(observations)

        allowed: Bools = success <= second
        given_up = [point for point in failed if observations.failures[point] >= ATTEMPTS]
        allowed[[self._lattice.index(point) for point in given_up]] = False
        return allowed if self._feasible is None else allowed & self._feasible

    def _distances(self, point: Point) -> Floats:
        """Return every point's squared distance, with each axis scaled to length 1."""
        pairs = zip(point, self._lattice.shape, strict=True)
        axes = [((np.arange(side) - at) / side) ** 2 for at, side in pairs]
        return reduce(np.add.outer, axes).ravel()
