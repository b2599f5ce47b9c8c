"""When the default search refits its model, to which points, and which points its model holds."""

import math

import numpy as np

from gmrf._types import Ints
from gmrf.data.observations import Observations
from gmrf.gp.cheap_models import CheapModels
from gmrf.gp.fit import Likelihood
from gmrf.gp.inputs import Chart
from gmrf.gp.kernel import ADDITIVE, ADDITIVE_RATE, ROUGH, ROUGH_RATE, SMOOTH, SMOOTH_RATE, Field
from gmrf.gp.means import Units, read
from gmrf.gp.streams import Common
from gmrf.rules import Limit, Setting
from gmrf.search.state import Fit, Fits
from gmrf.space.lattice import keys

POINT_GROWTH, REPLICATION_GROWTH = (
    1.4,
    2.5,
)  # either brings a refit, so all cost about two last ones
# A model costs the cube of its points, and a fit some ten times that.
MOST_MODELLED, MOST_FITTED = 1000, 400
# A small sample's likelihood has several peaks, so up to this size a fit tries a fresh start too.
MOST_RESTARTED = 100
RIPPLES = 2.5  # added to the log rate of the additive fields, in every other fresh start
ROUGHNESS = -5.0  # the log variance from which the rough field is a real part of the surface
CAUTION = 0.5  # added to it then: how outstanding the best unseen point is hangs on that estimate
BOWL = 0.5  # the depth of the objective's prior mean: users put the bounds around the optimum


def is_due(fits: Fits, observations: Observations) -> bool:
    """Say whether the data have outgrown the fits."""
    return (
        len(observations) >= POINT_GROWTH * fits.points
        or observations.total >= REPLICATION_GROWTH * fits.total
    )


def modelled(observations: Observations, chart: Chart, centre: Ints) -> Ints:
    """Return the rows that the model holds: all or, of very many, four kinds in equal shares.

    They are the nearest, the latest, the most repeated and any at all. The best would be the lucky.
    """
    rows = observations.canonical_rows()
    if len(rows) <= MOST_MODELLED:
        return rows
    rows = rows[np.argsort(keys(observations.coordinates[rows]))]
    apart = np.linalg.norm(chart.offsets(observations.coordinates[rows], centre), axis=1)
    kinds = apart, -observations.visited[rows], -observations.count[rows], 0 * apart
    ranks = np.argsort(np.argsort(kinds, kind="stable"), kind="stable").min(axis=0)
    return rows[np.sort(np.argsort(ranks, kind="stable")[:MOST_MODELLED])]


def refit(
    setting: Setting, chart: Chart, cheap: CheapModels, last: Fits | None, centre: Ints
) -> Fits:
    """Fit each output's model, with its trend centred on this simulated point."""
    observations, options = setting.observations, setting.options
    rows, turn = modelled(observations, chart, centre), 0 if last is None else last.turn + 1
    rng = setting.rng("fit", observations.total)
    fitted = np.sort(rng.permutation(len(rows))[:MOST_FITTED])

    def fit(output: Observations, limit: Limit | None, old: Fit | None) -> Fit:
        if limit is None:
            units, models = Units.of(output, options.delta, 1.0, math.nan), cheap
            own = units.values(output.mean[output.rows[tuple(centre.tolist())]])
            level, bowl = (float(own), 0.0) if options.limits else (-math.inf, BOWL)
        else:  # the sign is such that high values break the limit
            ends = (1.0, limit.high) if limit.high < math.inf else (-1.0, -limit.low)
            units, models = Units.of(output, None, *ends), CheapModels(())
            level, bowl = units.limit, 0.0
        readings, sharing = read(output, rows, chart, units, not options.crn), None
        if options.crn:
            variance = readings.spread[(readings.points == centre).all(axis=1).argmax()]
            common = Common(output, rows, readings, units, float(variance))
            sharing = common.fit(chart, centre, old.sharing if old else None)
            readings = common.read(sharing)
        regressors = models.regressors(readings.points, chart)
        likelihood = Likelihood(readings.take(fitted), chart, centre, regressors, level, bowl)
        starts = [] if old is None else [old.field.logs]
        if old is None or len(observations) <= MOST_RESTARTED:
            starts.append(likelihood.means.copy())
            starts[-1][ADDITIVE_RATE] += RIPPLES * (turn % 2)
        if old is not None and old.field.logs[ROUGH] > ROUGHNESS:
            # What passes for roughness may be smooth ripples, which far fewer outputs would settle.
            starts.append(old.field.logs.copy())
            smooth = [ADDITIVE, ADDITIVE_RATE] if turn % 2 else [SMOOTH, SMOOTH_RATE]
            starts[-1][smooth] = old.field.logs[[ROUGH, ROUGH_RATE]]
            starts[-1][ROUGH] = likelihood.means[ROUGH]
        found = [likelihood.descend(start, setting.overdue) for start in starts]
        best = min(found, key=lambda end: end[0])[1]
        logs = best.field.logs.copy()
        logs[ROUGH] += CAUTION * (logs[ROUGH] > ROUGHNESS)
        return Fit(Field(logs, best.field.extent, chart, bowl), best.warp, units, sharing)

    olds = [None] * (1 + len(options.limits)) if last is None else last.each
    each = map(fit, (observations, *setting.limited), (None, *options.limits), olds)
    return Fits(list(each), len(observations), observations.total, turn)
