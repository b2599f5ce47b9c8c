"""The answer and its runners-up."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from gmrf._types import Ints
from gmrf.model.observations import Observations
from gmrf.space.lattice import Point
from gmrf.study.result import Posterior, Result, sample_answer
from gmrf.study.study import Study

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
    modelled = result.fun != sign * sample_answer(seen, best, 0).value
    score, floor = seen.mean[rows], np.zeros(len(seen))
    if modelled and posterior is not None:
        score = sign * posterior.mean[at]
    elif modelled and len(rows):
        # The best of m sample means is lucky by some √(2 log m) standard errors, and a variance
        # from two replications is no guide, so these are ranked with the usual noise allowed for.
        floor = _usual_deviation(seen, rows) / np.sqrt(np.maximum(seen.count, 1))
        score = score + math.sqrt(2 * math.log(len(rows))) * floor[rows]

    count = int(seen.count[seen.rows[best]]) if best in seen.rows else 0
    ranked = [Contender(best, result.fun, result.stderr, count, math.nan)]
    for row in rows[np.argsort(score, kind="stable")[:RUNNERS_UP]]:
        point = seen.points[row]
        sample = sample_answer(seen, point, math.nan)
        mean, stderr, chance = sign * sample.value, sample.stderr, math.nan
        if floor[row] > 0 and not stderr > floor[row]:
            stderr = float(floor[row])
        if posterior is not None:
            _, means, variances, covariances, _ = posterior
            spread = variances[point] + variances[best] - 2 * covariances[point]
            if spread > 0:
                chance = float(ndtr(sign * (means[best] - means[point]) / math.sqrt(spread)))
            if modelled:
                mean, stderr = float(means[point]), math.sqrt(max(variances[point], 0))
        ranked.append(Contender(point, mean, stderr, int(seen.count[row]), chance))
    return ranked


def _usual_deviation(seen: Observations, rows: Ints) -> float:
    """Return the pooled standard deviation of an output, over the better half of these rows."""
    better = rows[seen.mean[rows] <= np.median(seen.mean[rows])]
    freedom = int((seen.count[better] - 1).sum())
    return math.sqrt(sum(seen.squares[better].tolist()) / max(freedom, 1))


def percent(chance: float) -> str:
    """Return a probability for a table."""
    if math.isnan(chance):
        return ""
    return "<1%" if chance < 0.01 else ">99%" if chance > 0.99 else f"{chance:.0%}"
