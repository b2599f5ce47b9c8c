"""The problems on which the default search was designed."""

import numpy as np

from bench.problems.surfaces import Formula, grid, normal, tabulated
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


def offset() -> Problem:
    """The inventory problem's means, with noise that common numbers make the same everywhere."""
    plain = problems.get("inventory_100")
    return Formula("offset", plain.bounds, plain.best, plain.mean, normal(4))


def out_of_step() -> Problem:
    """The inventory problem, with streams that have nothing in common from point to point."""
    plain = problems.get("inventory_100")

    def draw(x, mean, n, rng):
        return plain.simulate(x, n, np.random.default_rng([rng.integers(2**63), *x]))

    return Formula("out_of_step", plain.bounds, plain.best, plain.mean, draw)
