"""Sets of settings with known means, on which a selection can be judged. The least mean is best."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

DELTA = 0.1
NOISE = 4 * DELTA  # the standard deviation of a replication, as of a 0/1 output at a rate of 0.2
CORRELATION = 0.5  # of the normal numbers behind two settings' outputs, under common numbers
MEANS = ("slippage", "equal", "steps", "random")
OUTPUTS = ("normal", "lognormal", "0/1")
_LOGNORMAL_SD = math.sqrt((math.e - 1) * math.e)  # of exp(Z), whose skewness is 6.2


class Case(NamedTuple):
    """One configuration.

    With unequal variances each deviation is drawn from NOISE / 2 to 2 NOISE. A 0/1 output's
    variance follows from its rate, so there the best rate is 0.05 in place of 0.2.
    """

    k: int
    means: str
    outputs: str
    unequal: bool
    crn: bool


def cases(k):
    """Return every configuration of k settings."""
    return [Case(k, *rest) for rest in itertools.product(MEANS, OUTPUTS, *[(False, True)] * 2)]


class Outputs:
    """One run's means and outputs, which are drawn as needed and are the same for every reader."""

    def __init__(self, case, seed, noise=NOISE):
        self._case = case
        self._rng = rng = np.random.default_rng([seed, *repr(case).encode()])
        k, rare = case.k, case.outputs == "0/1" and case.unequal
        behind = {
            "slippage": np.arange(k).clip(0, 1) * 1.0001,  # so that each rival is a wrong answer
            "equal": np.zeros(k),
            "steps": np.arange(k) * 0.50005,
            "random": rng.normal(0, 2, k),
        }[case.means]
        self.means = rng.permutation((0.05 if rare else 0.2) + DELTA * (behind - behind.min()))
        if case.outputs == "0/1":
            self.means = self.means.clip(0, 0.95)
        self._deviations = noise * 2 ** (rng.uniform(-1, 1, (k, 1)) * case.unequal)
        self._drawn = np.empty((k, 0))

    def upto(self, count):
        """Return a row for each setting with at least so many replications."""
        while (have := self._drawn.shape[1]) < count:
            self._drawn = np.hstack([self._drawn, self._draw(max(have // 2, 256))])
        return self._drawn

    def _draw(self, count):
        case, means = self._case, self.means[:, None]
        z = self._rng.standard_normal((case.k, count))
        if case.crn:
            z = (1 - CORRELATION) ** 0.5 * z + CORRELATION**0.5 * self._rng.standard_normal(count)
        if case.outputs == "0/1":
            return (z < ndtri(means)).astype(float)
        if case.outputs == "lognormal":
            z = (np.exp(z) - math.exp(0.5)) / _LOGNORMAL_SD
        return means + self._deviations * z
