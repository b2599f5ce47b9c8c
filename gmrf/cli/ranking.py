"""The answer and its runners-up."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from gmrf.model.lattice import Point
from gmrf.search.result import Posterior, Result, sample_answer
from gmrf.search.study import Study

RUNNERS_UP = 5


class Contender(NamedTuple):
    """A simulated point, with its mean in the user's sign."""

    point: Point
    mean: float
    stderr: float
    replications: int
    chance: float  # under the model, that it is better than the answer; NaN without a posterior


def posterior_of(study: Study) -> Posterior | None:
    """Return the posterior, if the method lists one and the study can still work it out."""
    try:
        return study.posterior()
    except (ValueError, MemoryError):
        return None


def contenders(study: Study, result: Result, posterior: Posterior | None) -> list[Contender]:
    """Return the answer, then the next best simulated points, estimated as the answer is."""
    seen, sign = study.ledger.observations, study.ledger.sign
    best = study.space.point(result.x)
    rows = seen.canonical_rows()
    rows = rows[(seen.count[rows] > 0) & (rows != seen.rows.get(best, -1))]
    at = tuple(seen.coordinates[rows].T)
    if posterior is not None and study.space.point(posterior.best) != best:
        posterior = None
    # The papers' rules answer with the sample's statistics, and the others with the posterior's.
    modelled = posterior is not None and result.fun != sign * sample_answer(seen, best, 0).value
    score = sign * posterior.mean[at] if posterior is not None and modelled else seen.mean[rows]

    count = int(seen.count[seen.rows[best]]) if best in seen.rows else 0
    ranked = [Contender(best, result.fun, result.stderr, count, math.nan)]
    for row in rows[np.argsort(score, kind="stable")[:RUNNERS_UP]]:
        point = seen.points[row]
        sample = sample_answer(seen, point, math.nan)
        mean, stderr, chance = sign * sample.value, sample.stderr, math.nan
        if posterior is not None:
            _, means, variances, covariances, _ = posterior
            spread = variances[point] + variances[best] - 2 * covariances[point]
            if spread > 0:
                chance = float(ndtr(sign * (means[best] - means[point]) / math.sqrt(spread)))
            if modelled:
                mean, stderr = float(means[point]), math.sqrt(max(variances[point], 0))
        ranked.append(Contender(point, mean, stderr, int(seen.count[row]), chance))
    return ranked


def percent(chance: float) -> str:
    """Return a probability for a table."""
    if math.isnan(chance):
        return ""
    return "<1%" if chance < 0.01 else ">99%" if chance > 0.99 else f"{chance:.0%}"
