"""The Griewank surface of the rGMIA paper."""

import math

import numpy as np

from gmrf._types import Floats
from gmrf.problems.problem import Problem

NOISE = 0.01


class Griewank(Problem):
    """(u² + v²)/40 - cos u cos(v/√2) + 1, plus normal noise.

    The points 1..side of each axis are spread evenly over [-5, 5]. The least mean is 0, at the
    centre, and four local minima stand at 0.683.
    """

    description = "a smooth surface with four local minima and little noise"

    def __init__(self, side: int) -> None:
        super().__init__(f"griewank_{side}", [(1, side)] * 2, [(side + 1) // 2] * 2)
        self._step = 10 / (side - 1)

    def _mean(self, x: tuple[int, ...]) -> float:
        u = (x[0] - self.best[0]) * self._step
        v = (x[1] - self.best[1]) * self._step
        return (u * u + v * v) / 40 - math.cos(u) * math.cos(v / math.sqrt(2)) + 1

    def _simulate(self, x: tuple[int, ...], n: int, rng: np.random.Generator) -> Floats:
        return rng.normal(self._mean(x), NOISE, n)
