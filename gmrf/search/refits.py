"""When the default search refits its prior, to which points, and which points its model holds."""

import numpy as np

from gmrf._types import Ints
from gmrf.model.cheap_models import CheapModels
from gmrf.model.field import ADDITIVE_RATE, ROUGH, Field
from gmrf.model.fitting import Likelihood
from gmrf.model.observations import Observations
from gmrf.model.readings import Units, read
from gmrf.rules import Setting
from gmrf.search.state import Fit

POINT_GROWTH, REPLICATION_GROWTH = 1.4, 2.5  # either brings a refit
# A model costs the cube of its points, and a fit some ten times that.
MOST_MODELLED, MOST_FITTED = 1000, 400
# A small sample's likelihood has several peaks, so up to this size a fit tries a fresh start too.
MOST_RESTARTED = 200
CAUTION = 0.4  # added to the log variance of the rough field
RIPPLES = 2.5  # added to the log rate of the additive fields, in every other fresh start


def is_due(fit: Fit, observations: Observations) -> bool:
    """Say whether the data have outgrown the fit."""
    return (
        len(observations) >= POINT_GROWTH * fit.points
        or observations.total >= REPLICATION_GROWTH * fit.total
    )


def modelled(observations: Observations) -> Ints:
    """Return the rows that the model holds: all or, of very many, the best and the latest."""
    rows = observations.canonical_rows()
    if len(rows) <= MOST_MODELLED:
        return rows
    keys = observations.mean[rows], -observations.visited[rows], -observations.count[rows]
    ranks = np.argsort(np.argsort(keys, kind="stable"), kind="stable").min(axis=0)
    return rows[np.sort(np.argsort(ranks, kind="stable")[:MOST_MODELLED])]


def refit(
    setting: Setting, cheap: CheapModels, last: Fit | None, centre: Ints | None
) -> tuple[Fit, Ints]:
    """Return the next fit, and its centre: the one given, or else the best sample mean."""
    observations, shape = setting.observations, setting.domain.lattice.shape
    units = Units.of(observations, setting.options.delta)
    readings = read(observations, modelled(observations), shape, units)
    centre = readings.points[readings.values.argmin()] if centre is None else centre
    regressors = cheap.regressors(readings.points)
    if len(readings.points) > MOST_FITTED:
        order = setting.rng("fit", observations.total).permutation(len(readings.points))
        readings = readings.take(order[:MOST_FITTED])
    likelihood = Likelihood(readings, shape, centre, regressors)
    starts, turn = ([], 0) if last is None else ([last.field.logs], last.turn + 1)
    if last is None or len(observations) <= MOST_RESTARTED:
        starts.append(likelihood.means.copy())
        starts[-1][ADDITIVE_RATE] += RIPPLES * (turn % 2)
    ends = [likelihood.descend(start, setting.overdue) for start in starts]
    best = min(ends, key=lambda end: end[0])[1]
    best.field.logs[ROUGH] += CAUTION
    return Fit(
        Field(best.field.logs, best.field.steps, shape),
        best.warp,
        units,
        len(observations),
        observations.total,
        turn,
    ), centre
