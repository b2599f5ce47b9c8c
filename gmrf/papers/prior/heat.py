"""exp(-t L) along one axis, as a table over lags, at a cost bounded in the axis's length."""

import functools

import numpy as np
import scipy.fft

from gmrf._types import Floats, Ints
from gmrf.papers.prior.basis import second_difference

# By the half period, the table is a product with a matrix, then a fast cosine transform; beyond
# that, only the wanted lags are made.
LONGEST_PRODUCT = 512
LONGEST_TRANSFORM = 4096
# exp(-t L) is a random walk of variance 2t, which is nil at 9 standard deviations.
REACH = 9.0
# Once the walk's deviation exceeds a ninth of M, this many frequencies give it to rounding.
SLOW_FREQUENCIES = 28


def heat_table(half: int, times: Floats, lags: Ints) -> Floats:
    """Return g_t(lag) and its derivative in log t, with the shape (2, lags, times).

    g_t is the kernel of exp(-t L) on a ring of 2 `half` points, and lags lie in 0..`half`.
    """
    if half <= LONGEST_TRANSFORM:
        return _whole_table(half, times.tobytes()).take(lags, axis=1)
    table = np.zeros((2, len(lags), len(times)))
    reach = REACH * np.sqrt(2 * times)
    short = reach <= LONGEST_TRANSFORM  # such a walk cannot tell a shorter ring from the real one
    wide = ~short & (reach > half)
    near = np.flatnonzero(lags <= LONGEST_TRANSFORM)
    on_ring = _by_transform(LONGEST_TRANSFORM, times[short])
    table[:, near[:, None], np.flatnonzero(short)] = on_ring[:, lags[near]]
    table[:, :, wide] = _by_slow_frequencies(half, times[wide], lags)
    table[:, :, ~short & ~wide] = _by_normal_limit(times[~short & ~wide], lags)
    return table


@functools.lru_cache(maxsize=16)  # a likelihood asks twice: for its scaling, and for its pairs
def _whole_table(half: int, packed_times: bytes) -> Floats:
    times = np.frombuffer(packed_times)
    if half > LONGEST_PRODUCT:
        return _by_transform(half, times)
    cosines, decays = _cosines(half)
    return cosines @ _spectra(decays, times)


@functools.lru_cache(maxsize=8)
def _cosines(half: int) -> tuple[Floats, Floats]:
    """Return the cosine transform as a matrix, and L's eigenvalue at each of its frequencies."""
    frequencies = np.pi * np.arange(half + 1) / half
    cosines = np.cos(np.outer(np.arange(half + 1), frequencies)) / half
    cosines[:, [0, -1]] /= 2
    return cosines, second_difference(frequencies)


def _spectra(decays: Floats, times: Floats) -> Floats:
    """Return exp(-t decay), and its derivative in log t."""
    both = np.empty((2, len(decays), len(times)))
    np.maximum(decays[:, None] * -times, -200.0, out=both[1])  # no denormals
    np.exp(both[1], out=both[0])
    both[1] *= both[0]
    return both


def _by_transform(half: int, times: Floats) -> Floats:
    spectra = _spectra(second_difference(np.pi * np.arange(half + 1) / half), times) / (2 * half)
    table: Floats = scipy.fft.dct(spectra, type=1, axis=1, overwrite_x=True)
    return table


def _by_slow_frequencies(half: int, times: Floats, lags: Ints) -> Floats:
    frequencies = np.pi * np.arange(SLOW_FREQUENCIES) / half
    cosines = np.cos(np.outer(lags, frequencies)) / half
    cosines[:, 0] /= 2
    return cosines @ _spectra(second_difference(frequencies), times)


def _by_normal_limit(times: Floats, lags: Ints) -> Floats:
    """The normal density with its first Edgeworth term, whose error is of the order 1 / t^2."""
    variance = 2 * times
    z2 = np.minimum(lags[:, None].astype(float) ** 2 / variance, 400.0)
    density = np.exp(-z2 / 2) / np.sqrt(2 * np.pi * variance)
    density *= 1 + (z2 * (z2 - 6) + 3) / (24 * variance)
    return np.stack([density, density * (z2 - 1) / 2])
