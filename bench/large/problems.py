"""The problems of the comparison.

Those made here carry two cheap models: `low_fidelity` is a good one and `misleading` is not.
"""

from collections.abc import Callable, Sequence

import numpy as np

from bench.large.hotel import Hotel
from bench.surfaces import Formula, normal
from gmrf import problems
from gmrf._types import Floats
from gmrf.problems import Problem


class Approximated(Formula):
    """A formula with normal noise, and cheap models that have it in the wrong place and scale.

    The good model is out by a twentieth of each axis, and the misleading one by two fifths.
    """

    def __init__(
        self,
        name: str,
        axis: tuple[int, int],
        best: Sequence[int],
        function: Callable[[Floats], float],
        deviation: float,
    ) -> None:
        super().__init__(name, [axis] * len(best), best, function, normal(deviation))
        shift = (axis[1] - axis[0]) * (-1.0) ** np.arange(len(best))
        self.low_fidelity = [lambda x: 0.7 * float(function(x + 0.05 * shift)) + 5]
        self.misleading = [lambda x: 0.7 * float(function(x + 0.4 * shift)) + 5]


def griewank() -> Problem:
    """The papers' Griewank surface on 10⁴ × 10⁴ points."""

    def mean(x: Floats) -> float:
        u, v = x / 1000
        return (u * u + v * v) / 40 - np.cos(u) * np.cos(v / 2**0.5) + 1

    return Approximated("griewank_10000", (-5000, 4999), (0, 0), mean, 0.01)


def zakharov() -> Problem:
    """A steep quartic wall on either side of a slanting valley, in six dimensions."""

    def mean(x: Floats) -> float:
        slant = x @ np.arange(1, 7) / 2
        return x @ x + slant**2 + slant**4

    return Approximated("zakharov_6", (-5, 5), [0] * 6, mean, 1.8)


def styblinski_tang() -> Problem:
    """A sum over ten axes, each with two minima."""
    return Approximated(
        "styblinski_tang_10", (-5, 5), [-3] * 10, lambda x: (x**4 - 16 * x**2 + 5 * x).sum() / 2, 3
    )


def rotated() -> Problem:
    """A quadratic bowl in 20 dimensions, of condition 30, turned so that all axes interact."""
    rng = np.random.default_rng(20)
    best = rng.integers(1, 10, 20)
    rotation = np.linalg.qr(rng.normal(size=(20, 20))).Q
    root = np.sqrt(np.geomspace(0.1, 3, 20))[:, np.newaxis] * rotation
    return Approximated(
        "rotated_20", (0, 10), best.tolist(), lambda x: ((root @ (x - best)) ** 2).sum(), 2
    )


def chain() -> Problem:
    """A bowl in 100 dimensions of unequal weight, each of which interacts with the next."""
    rng = np.random.default_rng(100)
    best = rng.integers(1, 10, 100)
    scales = np.sqrt(rng.permutation(np.geomspace(0.01, 1, 100)))

    def mean(x: Floats) -> float:
        z = scales * (x - best)
        return z @ z + 0.5 * z[1:] @ z[:-1]

    return Approximated("chain_100", (0, 10), best.tolist(), mean, 2)


def housing() -> Problem:
    """The built-in plan. Its misleading model reads the years backwards."""
    problem = problems.get("housing")
    (fluid,) = problem.low_fidelity
    problem.misleading = [lambda x: fluid(np.reshape(x, (2, -1))[:, ::-1].ravel())]
    return problem


PROBLEMS = {
    "griewank_10000": griewank,
    "zakharov_6": zakharov,
    "styblinski_tang_10": styblinski_tang,
    "rotated_20": rotated,
    "housing": housing,
    "chain_100": chain,
    "hotel": Hotel,
}
