"""Where to simulate in order to compare a challenger with the incumbent.

On a smooth surface the best place is seldom either of the two: they are close together, and their
difference is a slope that points further apart measure far better. On a rough surface only the
challenger itself can tell, and this rule finds that too.
"""

import numpy as np

from gmrf._types import Bools
from gmrf.engines.engine import Moments
from gmrf.engines.spectral import SpectralEngine
from gmrf.model.observations import Observations
from gmrf.papers.listed_model import Model
from gmrf.posterior.cei import lowest

# A new point slows every later iteration, so it must be this much better than one already seen.
NEW_POINT_HANDICAP = 0.9


def informant(
    model: Model[SpectralEngine],
    observations: Observations,
    moments: Moments,
    pair: tuple[int, int],
    replications: float,
    allowed: Bools | None,
    salt: int,
) -> int:
    """Return the point where so many replications would most reduce the difference's variance.

    `pair` is the incumbent and the challenger. At z the reduction is
    cov(difference, y_z)^2 / (var y_z + noise at z / replications).
    """
    (incumbent, challenger), noise, seen = pair, model.fit.noise, model.indices
    effect = (model.engine.column(challenger) - moments.covariance) ** 2
    shared = max(noise.shared, 1.0)
    own = (observations.squares + shared * noise.typical) / (observations.count - 1 + shared)
    reduction = NEW_POINT_HANDICAP * effect / (moments.variance + noise.typical / replications)
    reduction[seen] = effect[seen] / (moments.variance[seen] + own / replications)
    if allowed is not None:
        reduction *= allowed
    reduction[incumbent] = 0
    most = float(reduction.max())
    return lowest(np.negative(reduction), None, salt, most) if most > 0 else challenger
