"""Where a well that the model rules out would most likely be.

A well that is narrower than the fitted field allows is many deviations deep, so CEI never goes
there. Its flank still shows in the posterior mean, as a hollow or as a low stretch of what is
little known.
"""

import numpy as np

from gmrf._types import Bools, Floats, Ints
from gmrf.engines.engine import Moments

LITTLE_KNOWN = 0.25  # the share of the points, by their variance
TIE = 1e-6  # differences under this, relative to the scale, are rounding


def hollows(mean: Floats, scale: float) -> Bools:
    """Say of each point of a lattice whether it lies below its neighbours on every axis."""
    lowest, raised = np.ones(mean.shape, dtype=bool), mean + TIE * scale
    for axis in range(mean.ndim):
        low = np.moveaxis(lowest, axis, 0)
        own, other = np.moveaxis(raised, axis, 0), np.moveaxis(mean, axis, 0)
        low[1:] &= own[1:] < other[:-1]
        low[:-1] &= own[:-1] < other[1:]
    return lowest


def suspects(
    moments: Moments, shape: tuple[int, ...], seen: Ints, allowed: Bools | None, scale: float
) -> Ints:
    """Return the allowed points not yet seen that are hollows or, failing any, little known."""
    unseen = np.ones(len(moments.mean), dtype=bool) if allowed is None else allowed.copy()
    mean = np.where(unseen, moments.mean, np.inf).reshape(shape)
    unseen[seen] = False
    places = np.flatnonzero(unseen & hollows(mean, scale).ravel())
    if len(places) or not unseen.any():
        return places
    least = np.quantile(moments.variance[unseen], 1 - LITTLE_KNOWN) * (1 - TIE)
    return np.flatnonzero(unseen & (moments.variance >= least))
