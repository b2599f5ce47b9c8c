"""When the default search refits its prior, and to which points."""

import dataclasses
import math

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.model.likelihood import Sample
from gmrf.model.noise import Noise
from gmrf.model.prior import TwoScalePrior
from gmrf.model.two_scale_fit import STARTS, fit_two_scale
from gmrf.papers.listed_model import Fit
from gmrf.rules import Setting

POINT_GROWTH, REPLICATION_GROWTH = 1.5, 2.0  # either brings a refit
MOST_FITTED = 240
# A small sample's likelihood has several peaks, so up to this size a fit tries a fresh start too.
MOST_RESTARTED = 160
# The rough field is taken to be this much larger than it was fitted. Too small a one ends the
# search with the best point unseen, while too large a one only costs some replications.
ROUGH_CAUTION = 1.3
# A well in a level surface is many standard deviations deep, so the fitted field all but rules out
# a second. A wary search, one that must vouch for its answer or has budget to spare, widens the
# smooth field until the best point so far is only this many below the mean.
ORDINARY_DEPTH = 1.35


def fitted_rows(setting: Setting) -> Ints:
    """Choose the rows for a fit: a third far apart, a third most replicated, the rest at random.

    The first third spans the box as the initial design does, however the search has clustered.
    """
    observations = setting.observations
    rows = observations.canonical_rows()
    if len(rows) <= MOST_FITTED:
        return rows
    rows = setting.rng("fit", len(rows)).permutation(rows)
    places: Floats = observations.coordinates[rows] / np.array(setting.domain.lattice.shape)
    distances, apart = np.full(len(rows), np.inf), []
    for _ in range(MOST_FITTED // 3):
        apart.append(int(distances.argmax()))
        np.minimum(distances, ((places - places[apart[-1]]) ** 2).sum(axis=1), out=distances)
    replicated = np.argsort(-observations.count[rows], kind="stable")[: MOST_FITTED // 3]
    chosen = dict.fromkeys([*apart, *replicated.tolist(), *range(len(rows))])
    return rows[list(chosen)[:MOST_FITTED]]


def refit(
    shape: tuple[int, ...], sample: Sample, noise: Noise, old: Fit | None, turn: int, wary: bool
) -> Fit:
    """Return the next fit. `turn` counts the fits, so that the fresh starts take turns."""
    if old is None or old.warp is None:
        prior, warp, coefficients = fit_two_scale(shape, sample)
    else:
        last = old.prior_as(TwoScalePrior)
        starts = [STARTS[turn % len(STARTS)]] if len(sample.values) <= MOST_RESTARTED else []
        prior, warp, coefficients = fit_two_scale(shape, sample, (last, old.warp), starts)
    smooth = prior.smooth
    if wary:
        best = sample.centre + sample.scale * (sample.values + 2 * np.sqrt(sample.variances)).min()
        spread = max(prior.mean - float(best), 0.0) / ORDINARY_DEPTH
        smooth = math.sqrt(max(smooth**2, spread**2 - prior.rough**2 - prior.additive**2))
    prior = dataclasses.replace(prior, smooth=smooth, rough=ROUGH_CAUTION * prior.rough)
    return Fit(prior, noise, coefficients.tolist(), warp)
