"""Complete expected improvement: its value, and the points where it is largest.

Ties are broken by lots: a shuffle of the points' labels that depends on a salt from the seed, and
so on no engine and no ordering.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gmrf._types import Bools, Floats, Ints
from gmrf.papers import _cei
from gmrf.papers.engines.engine import Moments


def cei(delta: ArrayLike, variance: ArrayLike) -> Floats | float:
    """Return E[max(D, 0)] for a normal D of mean `delta` and this variance, element by element.

    For the CEI of a point x, D is the incumbent's value less that of x.
    """
    deltas, variances = np.broadcast_arrays(np.asarray(delta, float), np.asarray(variance, float))
    if (variances < 0).any():
        raise ValueError(f"a variance cannot be negative, and one is {np.nanmin(variances)}")
    with np.errstate(under="ignore"):
        values: Floats = np.exp(log_cei(deltas, variances))
    return values if values.ndim else float(values)


def log_cei(delta: Floats, variance: Floats) -> Floats:
    """Return the logarithm of `cei` for arrays of one shape. It ranks where CEI underflows."""
    return _cei.log_cei(delta.ravel(), variance.ravel()).reshape(delta.shape)


def cei_field(moments: Moments, incumbent: int) -> Floats:
    """Return the CEI of every point."""
    mean, variance, covariance = moments
    spread = np.maximum(variance[incumbent] + variance - 2 * covariance, 0)
    spread[incumbent] = 0
    return np.asarray(cei(mean[incumbent] - mean, spread))


class LargestCei(NamedTuple):
    """The candidates of largest CEI."""

    positions: list[int]  # the largest first, and the rest in the order of their lots
    log_cei: float  # the largest; minus infinity if there is no candidate


def largest_cei(
    moments: Moments,
    incumbent: int,
    count: int,
    salt: int,
    *,
    allowed: Bools | None = None,
    labels: Ints | None = None,
) -> LargestCei:
    """Return up to `count` allowed positions other than the incumbent's.

    `labels` are the positions' lattice indices, where the moments cover only part of a lattice.
    """
    winner, top, found, logs = _cei.largest(*moments, incumbent, count, allowed, labels, salt)
    if found is None or logs is None:
        return LargestCei([winner] if winner >= 0 else [], top)
    lots = _cei.lots(found if labels is None else labels[found], salt)
    last = np.sort(logs)[-count:][0]
    order = np.lexsort((lots, logs <= last + _cei.TIE, found != winner))[:count]
    rest = order[1:][np.argsort(lots[order[1:]])]
    return LargestCei([winner, *found[rest].tolist()], top)


def lowest(values: Floats, labels: Ints | None, salt: int, scale: float) -> int:
    """Return the position of the least value. Those within rounding of it, at this scale, tie."""
    return _cei.lowest(values, labels, salt, 1e-9 * scale)
