"""When the default search refits its model, to which points, and which points its model holds."""

import numpy as np

from gmrf._types import Ints
from gmrf.data.observations import Observations
from gmrf.gp.fit import MarginalLikelihood
from gmrf.gp.inputs import InputTransform
from gmrf.gp.noise_models import Sample
from gmrf.gp.output import OutputFit, most_probable
from gmrf.rules import Setting
from gmrf.search.parts import Aim
from gmrf.search.state import Fits
from gmrf.space.lattice import keys

# Growth by either brings a refit, so that all fits cost about as much as two of the last.
POINT_GROWTH, REPLICATION_GROWTH = 1.4, 2.5
# A model costs the cube of its points, and a fit some ten times that.
MOST_MODELLED, MOST_FITTED = 1000, 400


def is_due(fits: Fits, observations: Observations) -> bool:
    """Say whether the data have outgrown the fits."""
    return (
        len(observations) >= POINT_GROWTH * fits.points
        or observations.total >= REPLICATION_GROWTH * fits.total
    )


def modelled(observations: Observations, transform: InputTransform, centre: Ints) -> Ints:
    """Return the rows that the model holds: all or, of very many, four kinds in equal shares.

    They are the nearest, the latest, the most repeated and any at all. The best would be the lucky.
    """
    rows = observations.canonical_rows()
    if len(rows) <= MOST_MODELLED:
        return rows
    rows = rows[np.argsort(keys(observations.coordinates[rows]))]
    apart = np.linalg.norm(transform.offsets(observations.coordinates[rows], centre), axis=1)
    kinds = apart, -observations.visited[rows], -observations.count[rows], 0 * apart
    ranks = np.argsort(np.argsort(kinds, kind="stable"), kind="stable").min(axis=0)
    return rows[np.sort(np.argsort(ranks, kind="stable")[:MOST_MODELLED])]


def refit(
    setting: Setting, transform: InputTransform, aims: list[Aim], last: Fits | None, centre: Ints
) -> Fits:
    """Fit each output's model, with its trend centred on this simulated point."""
    observations = setting.observations
    rows, turn = modelled(observations, transform, centre), 0 if last is None else last.turn + 1
    fitted = np.sort(setting.rng("fit", observations.total).permutation(len(rows))[:MOST_FITTED])

    def fit(output: Observations, aim: Aim, old: OutputFit | None) -> OutputFit:
        scaling, level = aim.focus(output, centre)
        sample = Sample(output, rows, transform, scaling)
        noise = (old or aim).noise.refitted(sample, centre)
        means = noise.means(sample)
        regressors = aim.cheap.regressors(means.points, transform)
        likelihood = MarginalLikelihood(
            means.take(fitted), transform, centre, regressors, level, aim.bowl
        )
        start = old.hyperparameters.vector if old else None
        found = most_probable(likelihood, start, len(observations), turn, setting.overdue)
        return OutputFit(*found, scaling, noise)

    olds = [None] * len(aims) if last is None else last.each
    each = map(fit, (observations, *setting.limited), aims, olds)
    return Fits(list(each), len(observations), observations.total, turn)
