"""Problems that played no part in the design of the default search. Do not tune on them."""

import numpy as np
from scipy import stats

from bench.problems.surfaces import grid, normal, tabulated
from gmrf._types import Floats
from gmrf.problems import Problem


def ridge() -> Problem:
    """Rosenbrock's narrow curved valley, on a logarithmic scale."""
    u, v = grid((-2, 2, 101), (-1, 3, 101))
    return tabulated("ridge", np.log1p(100 * (v - u**2) ** 2 + (1 - u) ** 2), normal(0.3))


def dimples() -> Problem:
    """A shallow bowl in three dimensions, with twelve dimples of random place, width and depth."""
    u, rng = np.moveaxis(grid(*[(0, 1, 22)] * 3), 0, -1), np.random.default_rng(0)
    means = 2 * ((u - 0.4) ** 2).sum(axis=-1)
    for _ in range(12):
        centre, width, depth = rng.random(3), rng.uniform(0.07, 0.15), rng.uniform(0.5, 2)
        means -= depth * np.exp(-((u - centre) ** 2).sum(axis=-1) / (2 * width**2))
    return tabulated("dimples", means, normal(0.4))


def terraces() -> Problem:
    """A tilted, oblong pit whose walls are flat steps."""
    u, v = grid((-1, 1, 90), (-1, 1, 70))
    distance = np.hypot(u + v - 0.5, 2 * (u - v) + 0.6)
    return tabulated("terraces", np.floor(5 * distance) / 2, normal(1))


def skewed() -> Problem:
    """Waves in one dimension, with exponential outputs: the noise is as large as the mean."""
    (u,) = grid((0, 1, 5000))
    means = 2 + 4 * (u - 0.62) ** 2 + 0.8 * np.sin(31 * u) + 0.3 * np.sin(83 * u + 1)
    return tabulated("skewed", means, lambda x, mean, n, rng: rng.exponential(mean, n))


def newsvendor() -> Problem:
    """Stocks of five goods with Poisson demand, and a charge for filling the shared store."""
    rates, prices = np.array([1.5, 2.5, 3.0, 4.0, 2.0]), np.array([4.0, 2.0, 5.0, 3.0, 1.5])

    def losses(stock: Floats, demand: Floats) -> Floats:
        return np.maximum(stock - demand, 0) + prices * np.maximum(demand - stock, 0)

    def charge(stock: Floats) -> Floats:
        return 0.1 * np.maximum(stock.sum(axis=-1) - 12, 0) ** 2

    def draw(x: tuple[int, ...], mean: float, n: int, rng: np.random.Generator) -> Floats:
        stock = np.array(x)
        return losses(stock, rng.poisson(rates, (n, 5))).sum(axis=1) + charge(stock)

    stocks = np.moveaxis(grid(*[(1, 6, 6)] * 5), 0, -1)
    means = charge(stocks) + sum(losses(stocks, k) @ stats.poisson.pmf(k, rates) for k in range(40))
    return tabulated("newsvendor", means, draw)
