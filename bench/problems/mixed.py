"""Five problems with exact means. A choice's values only name the rows of a table."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special
from scipy.stats import poisson

from gmrf import Choice, Real
from gmrf._types import Floats
from gmrf.problems import Problem

REAL_POINTS = 200
POLISHED = 40  # combinations of the other axes, for which the real ones are optimised


def values_of(axis: Any, count: int = REAL_POINTS) -> np.ndarray:
    """Return the values of an axis, or `count` of a real one's."""
    if isinstance(axis, tuple):
        return np.arange(axis[0], axis[1] + 1)
    if isinstance(axis, Choice):
        return np.array(axis.values)
    return (np.geomspace if axis.log else np.linspace)(axis.low, axis.high, count)


class Mixed(Problem):
    """`mean` takes a value or an array for each axis. `draw` takes n and a generator first."""

    def __init__(
        self,
        name: str,
        bounds: Sequence[Any],
        mean: Callable[..., Floats],
        draw: Callable[..., Floats],
    ) -> None:
        self.name, self.bounds = name, list(bounds)
        self._function, self._draw = mean, draw

    @cached_property
    def best(self) -> tuple[float, ...]:
        """The best point of a grid, after its real coordinates have been optimised."""
        reals = [k for k, axis in enumerate(self.bounds) if isinstance(axis, Real)]
        axes = [values_of(axis, REAL_POINTS // 4 ** (len(reals) - 1)) for axis in self.bounds]
        means = self._function(*np.ix_(*axes))
        leaders = np.flatnonzero(means == means.min(axis=tuple(reals), keepdims=True))
        found = []
        for index in leaders[means.flat[leaders].argsort()[:POLISHED]]:
            place = np.unravel_index(index, means.shape)
            x = np.array([axis[i] for axis, i in zip(axes, place, strict=True)], dtype=float)

            def mean(values: Floats, x: Floats = x) -> float:
                x[reals] = values
                return self.mean(x)

            ends = [(axes[k][0], axes[k][-1]) for k in reals]
            polished = optimize.minimize(mean, x[reals], method="SLSQP", bounds=ends, tol=1e-12)
            found.append((mean(polished.x), self._point(x)))
        return min(found)[1]

    def _point(self, x: Any) -> tuple[Any, ...]:
        pairs = zip(x, self.bounds, strict=True)
        return tuple(float(v) if isinstance(axis, Real) else int(v) for v, axis in pairs)

    def _mean(self, x: tuple[Any, ...]) -> float:
        return self._function(*x)

    def _simulate(self, x: tuple[Any, ...], n: int, rng: np.random.Generator) -> Floats:
        return self._draw(n, rng, *x)


def _with_normal_noise(mean: Callable[..., Floats], deviation: float) -> Callable[..., Floats]:
    return lambda n, rng, *x: rng.normal(mean(*x), deviation, n)


def suppliers() -> Mixed:
    """The weekly cost of ordering a lot from one of eight suppliers, at a reorder level."""
    price = np.array([5.0, 5.6, 4.7, 5.3, 4.9, 5.9, 5.15, 4.5])
    fee = np.array([90, 20, 160, 70, 35, 10, 120, 260])
    weeks = np.array([3, 1, 5, 1.5, 4, 0.5, 2, 6])
    demand, deviation, holding, shortage = 20, 6, 0.25, 9

    def cost(supplier, lot, level, left, short):
        cycle = fee[supplier] + shortage * short
        return demand * (price[supplier] + cycle / lot) + holding * (lot / 2 + left)

    def mean(supplier, lot, level):
        spread = deviation * np.sqrt(weeks[supplier])
        z = (level - demand * weeks[supplier]) / spread
        short = spread * (np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * special.ndtr(-z))
        return cost(supplier, lot, level, short + z * spread, short)

    def draw(n, rng, supplier, lot, level):
        needed = rng.normal(demand * weeks[supplier], deviation * np.sqrt(weeks[supplier]), n)
        left = level - needed
        return cost(supplier, lot, level, np.maximum(left, 0), np.maximum(-left, 0))

    return Mixed("suppliers", [Choice(range(8)), (20, 300), Real(0, 160)], mean, draw)


def maintenance() -> Mixed:
    """The cost a year of one of eight makes of part, the age at which it is changed, and a crew."""
    life = np.array([3.0, 1.2, 6.0, 2.2, 4.5, 1.6, 8.0, 3.6])
    shape = np.array([2.0, 4.0, 1.4, 3.0, 2.6, 1.8, 1.7, 3.5])
    price = np.array([8, 5, 14, 6, 15, 3, 24, 14])

    def mean(make, age, crew):
        wear, power = (age / life[make]) ** shape[make], 1 / shape[make]
        service = life[make] * special.gamma(1 + power) * special.gammainc(power, wear)
        return (price[make] - (20 + 120 / crew) * np.expm1(-wear)) / service + 0.35 * crew

    def draw(n, rng, *x):
        return mean(*x) * rng.gamma(25, 1 / 25, n)

    return Mixed("maintenance", [Choice(range(8)), Real(0.1, 20, log=True), (1, 12)], mean, draw)


def pricing() -> Mixed:
    """Minus a season's profit, by outlet, packaging, price and stock, with Poisson demand."""
    reach, thrift = np.array([220, 120, 330, 160]), np.array([9.0, 13.0, 6.5, 11.5])
    appeal, making = np.array([1.0, 1.3, 0.85, 1.15, 1.45]), np.array([4.0, 5.5, 3.6, 4.2, 7.0])

    def rate(outlet, pack, price):
        return reach[outlet] * np.exp(-price / (thrift[outlet] * appeal[pack]))

    def mean(outlet, pack, price, stock):
        asked = rate(outlet, pack, price)
        sold = asked * poisson.cdf(stock - 2, asked) + stock * poisson.sf(stock - 1, asked)
        return making[pack] * stock - price * sold

    def draw(n, rng, outlet, pack, price, stock):
        sold = np.minimum(rng.poisson(rate(outlet, pack, price), n), stock)
        return making[pack] * stock - price * sold

    return Mixed("pricing", [Choice(range(4)), Choice(range(5)), Real(5, 40), (5, 120)], mean, draw)


def training() -> Mixed:
    """A loss like a learner's: the best step depends on the rule, the momentum and the depth."""
    centre, floor = np.array([-1.2, -3.2, -2.3, -3.8]), np.array([0.12, 0.0, 0.05, 0.2])
    unit_floor, unit_depth = np.array([0.06, 0.0, 0.15]), np.array([5, 8, 3])

    def mean(rule, unit, step, momentum, depth):
        off = np.log10(step / (1.05 - momentum)) - centre[rule] + 0.06 * depth
        loss = 1 - np.exp(-(off**2) / np.where(off > 0, 0.8, 3.0)) + 0.5 * (momentum - 0.8) ** 2
        return loss + floor[rule] + unit_floor[unit] + 0.2 * np.log(depth / unit_depth[unit]) ** 2

    bounds = [Choice(range(4)), Choice(range(3)), Real(1e-6, 1, log=True), Real(0, 1), (1, 12)]
    return Mixed("training", bounds, mean, _with_normal_noise(mean, 0.08))


def hollows() -> Mixed:
    """Three hollows in a square, shifted and scaled by one of eight materials, and two integers."""
    centres, depths = np.array([[0.2, 0.7], [0.75, 0.65], [0.55, 0.2]]), (2.0, 3.0, 2.4)
    shift = np.array([0.05, -0.08, 0.1, 0.0, -0.04, 0.07, -0.1, 0.02])
    scale = np.array([0.8, 1.0, 0.6, 0.9, 0.55, 1.12, 0.7, 0.95])

    def mean(material, u, v, first, second):
        hollow = sum(
            depth * np.exp(-22 * ((u - a - shift[material]) ** 2 + (v - b + shift[material]) ** 2))
            for (a, b), depth in zip(centres, depths, strict=True)
        )
        bowl = ((first - 6 - 4 * u) / 8) ** 2 + ((first + second - 19) / 12) ** 2
        return bowl - scale[material] * hollow

    bounds = [Choice(range(8)), Real(0, 1), Real(0, 1), (1, 15), (1, 15)]
    return Mixed("hollows", bounds, mean, _with_normal_noise(mean, 0.4))
