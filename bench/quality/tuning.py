"""The problems on which the default search was designed."""

from functools import partial

import numpy as np

from bench.surfaces import grid, normal, tabulated
from gmrf import problems
from gmrf.problems import Problem


def rough() -> Problem:
    """The inventory problem's means, plus a fixed normal draw at every point."""
    inventory = problems.get("inventory_100")
    means = np.apply_along_axis(inventory.mean, 0, grid((1, 100, 100), (1, 100, 100)).round())
    means += np.random.default_rng(0).normal(0, 2, means.shape)
    return tabulated("rough", means, normal(4))


def rastrigin() -> Problem:
    """A bowl under a grid of 121 local minima."""
    u = grid(*[(-5.12, 5.12, 101)] * 2)
    return tabulated("rastrigin", (10 + u**2 - 10 * np.cos(2 * np.pi * u)).sum(axis=0), normal(1))


def plateau() -> Problem:
    """A bowl in six dimensions whose bottom is flat, so that many points tie for best."""
    u = np.moveaxis(grid(*[(1, 5, 5)] * 6), 0, -1)
    distance = ((u - [2, 4, 3.4, 2.3, 3.7, 1.6]) ** 2).sum(axis=-1)
    return tabulated("plateau", np.maximum(distance - 2.5, 0) / 2, normal(1))


def coin() -> Problem:
    """Outputs of 0 or 1 in one dimension: a wide dip in the chance, and a deeper narrow one."""
    (u,) = grid((0, 1, 1000))
    wide, narrow = np.exp(-(((u - 0.25) / 0.15) ** 2)), np.exp(-(((u - 0.72) / 0.08) ** 2))
    chances = 0.5 - 0.3 * wide - 0.4 * narrow
    return tabulated("coin", chances, lambda x, mean, n, rng: (rng.random(n) < mean) * 1.0)


def noisy_region() -> Problem:
    """A bowl with twenty times the noise on the half of the box that is away from its bottom."""
    u, v = grid((0, 1, 100), (0, 1, 100))
    return tabulated(
        "noisy_region",
        20 * ((u - 0.3) ** 2 + (v - 0.6) ** 2),
        lambda x, mean, n, rng: rng.normal(mean, 10 if x[0] > 50 else 0.5, n),
    )


def wells() -> Problem:
    """Three wells in a level field of four dimensions; the narrowest is the deepest."""
    u = np.moveaxis(grid(*[(1, 10, 10)] * 4), 0, -1)
    centres = ([3, 3, 7, 4], [8, 4, 3, 3], [7, 8, 6, 8])
    means = -sum(
        depth * np.exp(-((u - centre) ** 2).sum(axis=-1) / (2 * width**2))
        for centre, depth, width in zip(centres, (2.0, 2.4, 3.0), (2.6, 2.0, 1.6), strict=True)
    )
    return tabulated("wells", means, normal(0.5))


# What makes each problem, and its δ.
PROBLEMS = {
    "inventory_100": (partial(problems.get, "inventory_100"), 0.1),
    "griewank_101": (partial(problems.get, "griewank_101"), 0.001),
    "rough": (rough, 0.1),
    "rastrigin": (rastrigin, 0.1),
    "restaurant_25": (partial(problems.get, "restaurant_25"), 0.05),
    "plateau": (plateau, 0.1),
    "coin": (coin, 0.02),
    "noisy_region": (noisy_region, 0.05),
    "wells": (wells, 0.05),
}
