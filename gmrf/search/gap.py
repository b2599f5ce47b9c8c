"""The expected gap E[y(incumbent) - min y], from posterior draws.

The largest CEI is a lower bound of it, and the sum of all CEIs an upper bound. Most of it comes
from a few hundred points, whose joint draws are cheap; only what the others add needs whole fields.
"""

import numpy as np
import scipy.linalg

from gmrf._types import Bools, Floats, Ints
from gmrf.engines.engine import Moments
from gmrf.engines.spectral import SpectralEngine
from gmrf.search.cei import cei_field

# Points drawn jointly, and draws of them: more of both while the answer is in doubt. Each draw is
# used with its mirror image too.
ROUNDS = ((80, 256), (250, 1024), (800, 1024))
FIELD_DRAWS = 48
FIELD_NUMBERS = 2**21  # drawn at a time
NEGLIGIBLE = 0.1  # the rest's CEIs are just added, where they sum to this share of the gap or less


def expected_gap(
    engine: SpectralEngine,
    moments: Moments,
    incumbent: int,
    allowed: Bools | None,
    rng: np.random.Generator,
    beyond: float,
    within: float,
) -> float:
    """Estimate the gap. The work ends early once it is known to be `beyond` or `within` a value.

    The result is then a bound, on that side of the value.
    """
    cei = cei_field(moments, incumbent)
    delta = moments.mean[incumbent] - moments.mean
    if allowed is not None:
        cei[~allowed], delta[~allowed] = 0, -np.inf
    # Points are sampled in proportion to CEI, which finds the far basins as well as the leaders.
    keys = cei / rng.standard_exponential(len(cei))
    for count, draws in ROUNDS:
        plausible = np.sort(np.argpartition(-keys, min(count, len(keys) - 1))[: count + 1])
        plausible = plausible[keys[plausible] > 0]
        gap = max(_joint_gap(engine, delta, incumbent, plausible, draws, rng), float(cei.max()))
        rest = max(float(cei.sum() - cei[plausible].sum()), 0.0)
        rough = draws < ROUNDS[-1][1]
        if gap > beyond * (1.25 if rough else 1):
            return gap
        if rough:
            continue
        if rest <= NEGLIGIBLE * gap or gap + rest <= within:
            return gap + rest
    return gap + min(_added_by_the_rest(engine, delta, incumbent, plausible, rng), rest)


def _joint_gap(
    engine: SpectralEngine,
    delta: Floats,
    incumbent: int,
    points: Ints,
    count: int,
    rng: np.random.Generator,
) -> float:
    if not len(points):
        return 0.0
    block = engine.block(np.append(incumbent, points))
    spread = block[1:, 1:] - block[0, 1:] - block[1:, :1] + block[0, 0]
    draws = _root(spread) @ rng.standard_normal((len(points), count))
    return _mean_gain(delta[points], draws.T)


def _root(covariance: Floats) -> Floats:
    """Return a Cholesky factor of a matrix that rounding may have left just short of definite."""
    jitter = 1e-8 * max(np.abs(covariance).max(), np.finfo(float).tiny)
    while True:
        covariance.flat[:: len(covariance) + 1] += jitter
        try:
            root: Floats = scipy.linalg.cholesky(covariance, lower=True)
        except np.linalg.LinAlgError:
            jitter *= 30
        else:
            return root


def _mean_gain(delta: Floats, deviations: Floats) -> float:
    """Average the largest improvement, or 0, over rows of deviations and their negatives."""
    mirrored = [(delta + sign * deviations).max(axis=1, initial=0.0) for sign in (1, -1)]
    return float(np.mean(mirrored))


def _added_by_the_rest(
    engine: SpectralEngine, delta: Floats, incumbent: int, points: Ints, rng: np.random.Generator
) -> float:
    at_once, total = max(1, FIELD_NUMBERS // len(delta)), 0.0
    for start in range(0, FIELD_DRAWS, at_once):
        fields = engine.deviations(min(at_once, FIELD_DRAWS - start), rng)
        fields -= fields[:, [incumbent]]
        added = _mean_gain(delta, fields) - _mean_gain(delta[points], fields[:, points])
        total += added * len(fields)
    return total / FIELD_DRAWS
