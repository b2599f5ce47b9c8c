"""Problems on lattices too large to list."""

import numpy as np

from bench.problems.surfaces import Formula, normal
from gmrf._types import Floats
from gmrf.problems import Problem


def griewank_10000() -> Problem:
    """The papers' Griewank surface on 10⁴ × 10⁴ points."""

    def mean(x: Floats) -> float:
        u, v = x / 1000
        return (u * u + v * v) / 40 - np.cos(u) * np.cos(v / 2**0.5) + 1

    return Formula("griewank_10000", [(-5000, 4999)] * 2, (0, 0), mean, normal(0.01))


def zakharov_6() -> Problem:
    """A steep quartic wall on either side of a slanting valley, in six dimensions."""

    def mean(x: Floats) -> float:
        slant = x @ np.arange(1, 7) / 2
        return x @ x + slant**2 + slant**4

    return Formula("zakharov_6", [(-5, 5)] * 6, [0] * 6, mean, normal(1.8))


def styblinski_tang_10() -> Problem:
    """A sum over ten axes, each with two minima."""

    def mean(x: Floats) -> float:
        return (x**4 - 16 * x**2 + 5 * x).sum() / 2

    return Formula("styblinski_tang_10", [(-5, 5)] * 10, [-3] * 10, mean, normal(3))


def rotated_20() -> Problem:
    """A quadratic bowl in 20 dimensions, of condition 30, turned so that all axes interact."""
    rng = np.random.default_rng(20)
    best = rng.integers(1, 10, 20)
    rotation = np.linalg.qr(rng.normal(size=(20, 20))).Q
    root = np.sqrt(np.geomspace(0.1, 3, 20))[:, np.newaxis] * rotation

    def mean(x: Floats) -> float:
        return ((root @ (x - best)) ** 2).sum()

    return Formula("rotated_20", [(0, 10)] * 20, best.tolist(), mean, normal(2))


def chain_100() -> Problem:
    """A bowl in 100 dimensions of unequal weight, each of which interacts with the next."""
    rng = np.random.default_rng(100)
    best = rng.integers(1, 10, 100)
    scales = np.sqrt(rng.permutation(np.geomspace(0.01, 1, 100)))

    def mean(x: Floats) -> float:
        z = scales * (x - best)
        return z @ z + 0.5 * z[1:] @ z[:-1]

    return Formula("chain_100", [(0, 10)] * 100, best.tolist(), mean, normal(2))
