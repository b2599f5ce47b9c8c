"""When the default search refits its model, to which points, and which points its model holds."""

from collections.abc import Sequence

import numpy as np

from gmrf._types import Ints
from gmrf.data.observations import Observations
from gmrf.gp.fits import Fitter, Occasion
from gmrf.gp.inputs import InputTransform
from gmrf.rules import Setting
from gmrf.search.state import Fits
from gmrf.space.lattice import keys

# Growth by either brings a refit, so that all fits cost about as much as two of the last.
POINT_GROWTH, REPLICATION_GROWTH = 1.4, 2.5
# A model costs the cube of its points, and a fit some ten times that.
MOST_MODELLED, MOST_FITTED = 1000, 400


def is_due(fits: Fits, outputs: Sequence[Observations]) -> bool:
    """Say whether the data have outgrown the fits."""
    observations = outputs[0]
    return (
        len(observations) >= POINT_GROWTH * fits.points
        or observations.total >= REPLICATION_GROWTH * fits.total
        or not fits.suit(outputs)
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


def occasion(setting: Setting, transform: InputTransform, centre: Ints, turn: int) -> Occasion:
    """Return what a refit works on, with its trends centred on this simulated point."""
    rows = modelled(setting.observations, transform, centre)
    drawn = setting.rng("fit", setting.observations.total).permutation(len(rows))
    return Occasion(rows, centre, np.sort(drawn[:MOST_FITTED]), turn, setting.overdue)


def refit(
    setting: Setting,
    transform: InputTransform,
    fitters: list[Fitter],
    last: Fits | None,
    centre: Ints,
) -> Fits:
    """Fit each output's model."""
    observations = setting.observations
    now = occasion(setting, transform, centre, 0 if last is None else last.turn + 1)
    olds = [None] * len(fitters) if last is None else last.each
    outputs = zip(fitters, (observations, *setting.limited), olds, strict=True)
    each = [fitter.fit(output, old, now) for fitter, output, old in outputs]
    return Fits(each, len(observations), observations.total, now.turn)
