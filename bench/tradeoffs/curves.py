"""Random problems whose curve of cost against one other output is known exactly."""

import zlib
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np

from bench.problems import priced_families as priced
from bench.problems.case import Case, Point, axes_of
from bench.problems.single_families import _gamma_excess
from gmrf._types import Floats

BEYOND = 0.1  # the reference cost lies this share of the curve's height above its dearest end


def pareto(levels: Floats, costs: Floats) -> tuple[Floats, Floats]:
    """Return the pairs that no other beats in both, by rising level."""
    order = np.argsort(levels, axis=None)
    levels, costs = levels.ravel()[order], costs.ravel()[order]
    kept = costs < np.append(np.inf, np.minimum.accumulate(costs)[:-1])
    return levels[kept], costs[kept]


class Curve:
    """The least `cost` of a case, at each limit on `output` from `low` to `high`."""

    def __init__(
        self, case: Case, output: str, low: float, high: float, front: tuple | None = None
    ) -> None:
        self.case, self.output, self.low, self.high = case, output, low, high
        if front is None:
            table = case._exact(axes_of(case.bounds))
            levels, costs = np.broadcast_arrays(table[output], table["cost"])
            within = (levels <= high) & (costs <= costs[levels <= low].min())
            front = pareto(levels[within], costs[within])
        dearest, cheapest = (front[1][front[0] <= level].min() for level in (low, high))
        self.ceiling = dearest + BEYOND * (dearest - cheapest)
        self._whole = self._hypervolume(*front)

    def missed(self, points: Iterable[Point]) -> float:
        """Return the percentage of the curve's hypervolume that these points' true means miss."""
        means = [self.case.means(x) for x in points]
        levels, costs = (np.array([m[name] for m in means]) for name in (self.output, "cost"))
        return 100 * (1 - self._hypervolume(levels, costs) / self._whole) if means else 100.0

    def _hypervolume(self, levels: Floats, costs: Floats) -> float:
        levels, costs = pareto(levels.clip(self.low, self.high), np.minimum(costs, self.ceiling))
        return float(np.diff(levels, append=self.high) @ (self.ceiling - costs))


def stock(rng: np.random.Generator) -> Curve:
    """Five goods: the noisy cost of what is left over, against the units that are short."""
    most, weeks = 60, 4
    demands, shapes, holding = rng.uniform([[8], [3], [0.5]], [[28], [10], [3]], (3, 5))
    levels = np.arange(most + 1)[:, None]
    short = _gamma_excess(levels, shapes, demands / shapes)
    held = holding * (levels - demands + short)
    front = np.zeros(1), np.zeros(1)
    for k in range(5):
        front = pareto(front[0][:, None] + short[:, k], front[1][:, None] + held[:, k])

    def draw(x, n, rng):
        left = x - demands / shapes * rng.standard_gamma(shapes, (n, weeks, 5))
        over, under = np.maximum(left, 0).mean(axis=1), np.maximum(-left, 0).mean(axis=1)
        return {"cost": over @ holding, "short": under.sum(axis=1)}

    def means(x):
        return {"cost": held[x, range(5)].sum(), "short": short[x, range(5)].sum()}

    variables = {f"stock_{k}": (0, most) for k in range(5)}
    case = Case("stock", variables, draw, means, solve=lambda limits: (0,) * 5)
    return Curve(case, "short", 0.02 * demands.sum(), 0.2 * demands.sum(), front)


CURVES: dict[str, Callable[[np.random.Generator], Curve]] = {
    "urgent_care": lambda rng: Curve(priced.urgent_care(rng), "minor_wait", 8, 60),
    "fleet": lambda rng: Curve(priced.fleet(rng), "refused", 0.01, 0.2),
    "redundancy": lambda rng: Curve(priced.redundancy(rng), "fails", 0.05, 0.5),
    "stock": stock,
}


@lru_cache(maxsize=1)
def curve(name: str, seed: int) -> Curve:
    """Return the problem of this seed."""
    return CURVES[name](np.random.default_rng([zlib.crc32(name.encode()), seed]))
