"""The expected gap E[y(incumbent) - min y], from posterior draws.

The largest CEI is a lower bound of it, and the sum of all CEIs an upper bound. Most of it comes
from a few hundred points, whose joint draws are cheap; only what the others add needs whole fields.
Each draw is used with its mirror image too.
"""

import math

import numpy as np
import scipy.linalg

from gmrf._types import Bools, Floats, Ints
from gmrf.engines.engine import Moments
from gmrf.engines.spectral import SpectralEngine
from gmrf.posterior.cei import cei_field

QUICK_POINTS, QUICK_DRAWS = 100, 256
CAREFUL_POINTS, CAREFUL_DRAWS = (250, 700), 768  # more points while the rest may still matter
FIELD_DRAWS = 48
FIELD_NUMBERS = 2**21  # drawn at a time
NEGLIGIBLE = 0.15  # the rest's CEIs are just added, where they sum to this share of the gap or less


class Gap:
    """Estimates of one posterior's expected gap. They last until the engine's next call."""

    def __init__(
        self,
        engine: SpectralEngine,
        moments: Moments,
        incumbent: int,
        allowed: Bools | None,
        rng: np.random.Generator,
    ) -> None:
        self._engine, self._incumbent, self._rng = engine, incumbent, rng
        self._cei = cei_field(moments, incumbent)
        self._delta = moments.mean[incumbent] - moments.mean
        if allowed is not None:
            self._cei[~allowed], self._delta[~allowed] = 0, -np.inf
        self._least, self._most = float(self._cei.max()), float(self._cei.sum())
        # Points are sampled in proportion to CEI, which finds far basins as well as the leaders.
        keys = self._cei / rng.standard_exponential(len(self._cei))
        count = min(CAREFUL_POINTS[-1], int(np.count_nonzero(keys > 1e-12 * keys.max())))
        sampled = np.argpartition(-keys, count)[:count]
        self._sampled = sampled[np.argsort(-keys[sampled])]

    def quick(self) -> float:
        """Extrapolate from a few points, by how the gap grows with the CEI that they cover."""
        points = self._sampled[:QUICK_POINTS]
        if len(points) < 2:
            return self._least
        draws, half = self._joint_draws(points, QUICK_DRAWS), len(points) // 2
        gap, smaller = (self._gain(points[:m], draws[:, :m]) for m in (len(points), half))
        covered, less = self._cei[points].sum(), self._cei[points[:half]].sum()
        if smaller <= 0:  # improvements are so rare that they hardly ever come together
            return self._most
        power = min(math.log(gap / smaller) / max(math.log(covered / less), 1e-9), 1.0)
        return float(np.clip(gap * (self._most / covered) ** power, self._least, self._most))

    def careful(self, within: float = 0.0, beyond: float = math.inf) -> float:
        """Estimate the gap, or return a bound once that is `within` or `beyond` a value."""
        if self._most <= within:
            return self._most
        for count in CAREFUL_POINTS:
            points = self._sampled[:count]
            covered = float(self._cei[points].sum())
            gap = self._gain(points, self._joint_draws(points, CAREFUL_DRAWS))
            gap, rest = min(max(gap, self._least), covered), max(self._most - covered, 0.0)
            if gap > beyond:
                return gap
            if rest <= NEGLIGIBLE * gap or gap + rest <= within:
                return gap + rest
        return gap + min(self._added_by_the_rest(points), rest)

    def _joint_draws(self, points: Ints, count: int) -> Floats:
        """Return draws of the points' differences from the incumbent, less their means, by rows."""
        block = self._engine.block(np.append(self._incumbent, points))
        spread = block[1:, 1:] - block[0, 1:] - block[1:, :1] + block[0, 0]
        return (_root(spread) @ self._rng.standard_normal((len(points), count))).T

    def _gain(self, points: Ints | slice, draws: Floats) -> float:
        """Average the largest improvement among the points, or 0."""
        delta = self._delta[points]
        return float(np.mean([(delta + d).max(axis=1, initial=0.0) for d in (draws, -draws)]))

    def _added_by_the_rest(self, points: Ints) -> float:
        at_once, total = max(1, FIELD_NUMBERS // len(self._delta)), 0.0
        for start in range(0, FIELD_DRAWS, at_once):
            fields = self._engine.deviations(min(at_once, FIELD_DRAWS - start), self._rng)
            fields -= fields[:, [self._incumbent]]
            added = self._gain(slice(None), fields) - self._gain(points, fields[:, points])
            total += added * len(fields)
        return total / FIELD_DRAWS


def _root(covariance: Floats) -> Floats:
    """Return a Cholesky factor of a matrix that rounding may have left just short of definite."""
    jitter = max(1e-7 * np.abs(covariance).max(), np.finfo(float).tiny)
    while True:
        covariance.flat[:: len(covariance) + 1] += jitter
        try:
            root: Floats = scipy.linalg.cholesky(covariance, lower=True)
        except np.linalg.LinAlgError:
            jitter *= 30
        else:
            return root
