"""Problems given by a formula for the mean, with noise added."""

from collections.abc import Callable, Sequence

import numpy as np

from gmrf._types import Floats
from gmrf.problems import Problem

# Draws n outputs, given the point, its mean, n and a generator.
Noise = Callable[[tuple[int, ...], float, int, np.random.Generator], Floats]


def normal(deviation: float) -> Noise:
    """Return normal noise of this standard deviation."""
    return lambda x, mean, n, rng: rng.normal(mean, deviation, n)


def grid(*axes: tuple[float, float, int]) -> Floats:
    """Return the coordinates of a lattice, axis first; an axis is (low, high, points)."""
    return np.array(np.meshgrid(*(np.linspace(*axis) for axis in axes), indexing="ij"))


class Formula(Problem):
    """A mean that is a function of the point."""

    def __init__(
        self,
        name: str,
        bounds: Sequence[tuple[int, int]],
        best: Sequence[int],
        function: Callable[[Floats], float],
        noise: Noise,
    ) -> None:
        super().__init__(name, bounds, best)
        self.function = function
        self._noise = noise

    def _mean(self, x: tuple[int, ...]) -> float:
        return self.function(np.array(x))

    def _simulate(self, x: tuple[int, ...], n: int, rng: np.random.Generator) -> Floats:
        return self._noise(x, self._mean(x), n, rng)


def cheap_models(problem: Problem) -> dict[str, Callable]:
    """Return a good and a misleading cheap model of a small problem.

    The good one has the wrong scale and a smooth error. The other is the surface turned about.
    """
    low, high = np.transpose(problem.bounds)
    means = np.apply_along_axis(
        problem.mean, 0, grid(*zip(low, high, high - low + 1, strict=True)).round()
    )
    u = grid(*((0, 1, side) for side in means.shape))
    error = sum(np.sin(3 * axis + k) for k, axis in enumerate(u))
    good = 0.7 * means + 0.3 * (np.quantile(means, 0.3) - means.min()) * error + 5
    return {"good": lambda x: good[tuple(x - low)], "misleading": lambda x: means[tuple(high - x)]}


def tabulated(name: str, means: Floats, noise: Noise) -> Problem:
    """Return the problem with this table of means, its points counted from 1."""
    best = [int(i) + 1 for i in np.unravel_index(means.argmin(), means.shape)]
    bounds = [(1, side) for side in means.shape]
    return Formula(name, bounds, best, lambda x: means[tuple(x - 1)], noise)
