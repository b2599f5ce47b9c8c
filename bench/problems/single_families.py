"""Families of random problems with one output to optimise, which may be a sum of named parts.

Each function draws a problem from the generator that it is given. The means are exact, and a
simulator draws the same random numbers at every point.
"""

import itertools
from functools import cache

import numpy as np
from scipy import fft, special

from bench.problems.case import Case, bill, price_list
from gmrf.problems.problem import poisson_probabilities


def _gamma_excess(level, shape, scale):
    """Return E max(D - level, 0) for a gamma D."""
    z = np.maximum(level, 0) / scale
    return shape * scale * special.gammaincc(shape + 1, z) - level * special.gammaincc(shape, z)


def _descend(cost, start, most):
    """Move to the best of the 3^d neighbours until none is better."""
    x, cost = tuple(start), cache(cost)
    while True:
        near = itertools.product(*(range(max(v - 1, 0), min(v + 1, most) + 1) for v in x))
        best = min(near, key=cost)
        if cost(best) >= cost(x):
            return x
        x = best


def goods(rng: np.random.Generator) -> Case:
    """Stocks of eight goods over four weeks of gamma demand. Each good's cost is a part."""
    names, most, weeks = [f"stock_{k}" for k in range(8)], 60, 4
    parts = [f"cost_{k}" for k in range(8)]
    demands, shapes = rng.uniform(8, 28, 8), rng.uniform(3, 10, 8)
    holding = rng.uniform(0.5, 3, 8)
    shortage = holding * rng.uniform(2, 9, 8)
    levels = np.arange(most + 1)[:, None]
    short = _gamma_excess(levels, shapes, demands / shapes)
    table = holding * (levels - demands + short) + shortage * short

    def outputs(costs):
        return {"cost": costs.sum(axis=0)} | dict(zip(parts, costs, strict=True))

    def draw(x, n, rng):
        left = x - demands / shapes * rng.standard_gamma(shapes, (n, weeks, 8))
        return outputs(np.maximum(holding * left, -shortage * left).mean(axis=1).T)

    return Case(
        "goods",
        dict.fromkeys(names, (0, most)),
        draw,
        lambda x: outputs(table[x, range(8)]),
        formulas={"cost": " + ".join(parts)},
        solve=lambda limits: tuple(table.argmin(axis=0).tolist()),
    )


def backlog(rng: np.random.Generator) -> Case:
    """Wages of four shifts in turn, plus a price on the jobs that wait at the end of each hour.

    Jobs arrive as a Poisson process, and a clerk does one an hour. The cost is multimodular, so a
    point that none of its neighbours beats is the best.
    """
    names, most, hours = ["night", "morning", "afternoon", "evening"], 30, 4
    rates, wages = rng.uniform(5, 18, 4), rng.integers(60, 120, 4).astype(float)
    price = float(rng.integers(8, 25))

    def outputs(x, waiting):
        return {"cost": bill(wages, x) + price * waiting, "waiting": waiting}

    def draw(x, n, rng):
        net = rng.poisson(rates[:, None], (n, 4, hours)) - np.array(x)[:, None]
        walk = net.reshape(n, -1).cumsum(axis=1)
        return outputs(x, (walk - np.minimum.accumulate(np.minimum(walk, 0), axis=1)).sum(axis=1))

    @cache
    def after(x):
        """Return the queue's distribution after the shifts of x, and the mean waiting so far."""
        if not x:
            return np.ones(1), 0.0
        queue, waiting = after(x[:-1])
        for _ in range(hours):
            work = np.convolve(queue, poisson_probabilities(rates[len(x) - 1]))[:500]
            queue = np.append(work[: x[-1] + 1].sum(), work[x[-1] + 1 :])
            waiting += queue @ np.arange(queue.size)
        return queue, waiting

    def means(x):
        return outputs(x, after(x)[1])

    return Case(
        "backlog",
        dict.fromkeys(names, (0, most)),
        draw,
        means,
        formulas={"cost": price_list([*wages, price], [*names, "waiting"])},
        solve=lambda limits: _descend(lambda x: means(x)["cost"], map(round, rates), most),
    )


def inspection(rng: np.random.Generator) -> Case:
    """Three settings of a process, for the best chance that a batch passes: a rare 0 or 1.

    Each of three traits mixes the settings, has normal noise, and must lie within a tolerance.
    """
    target, tolerance = rng.uniform(4, 16, 3), rng.uniform(0.85, 1.15, 3)
    mixing = np.linalg.qr(rng.normal(size=(3, 3)))[0] / rng.uniform(2.5, 5, (3, 1))

    def traits(x):
        offsets = [value - centre for value, centre in zip(x, target, strict=True)]
        return [bill(row, offsets) for row in mixing]

    def draw(x, n, rng):
        within = abs(mixing @ (x - target) + rng.standard_normal((n, 3))) < tolerance
        return {"passes": within.all(axis=1) * 1.0}

    def means(x):
        pairs = zip(traits(x), tolerance, strict=True)
        a, b, c = (special.ndtr(end - trait) - special.ndtr(-end - trait) for trait, end in pairs)
        return {"passes": a * b * c}

    variables = dict.fromkeys(["heat", "pressure", "time"], (0, 20))
    return Case("inspection", variables, draw, means, objective="passes", maximize=True)


def tail_risk(rng: np.random.Generator) -> Case:
    """An order against gamma demand, for the least mean of the worst few losses in a hundred.

    That conditional value at risk is the least, over a threshold, of Rockafellar and Uryasev's sum.
    """
    shape, demand = rng.uniform(3, 8), rng.uniform(30, 50)
    shortage, tail = rng.uniform(2, 5), rng.choice([0.05, 0.1])

    def outputs(x, excess):
        return {"cost": x[1] + excess / tail, "excess": excess}

    def draw(x, n, rng):
        left = x[0] - rng.gamma(shape, demand / shape, n)
        return outputs(x, np.maximum(np.maximum(left, -shortage * left) - x[1], 0))

    def means(x):
        low, high = x[0] - x[1], x[0] + x[1] / shortage  # the loss is smaller between these
        under, over = (_gamma_excess(end, shape, demand / shape) for end in (low, high))
        return outputs(x, np.maximum(low - demand + under, 0) + shortage * over)

    variables = {"order": (0, 150), "threshold": (0, 200)}
    formulas = {"cost": f"threshold + excess / {tail}"}
    return Case("tail_risk", variables, draw, means, formulas=formulas)


def crews(rng: np.random.Generator) -> Case:
    """Crews for two parallel chains of three tasks, plus a penalty for each day late.

    A task takes a lognormal number of whole days, and fewer with a larger crew.
    """
    names, most, size = [f"crew_{k}" for k in range(6)], 8, 2048
    work, spread = rng.uniform(15, 50, 6), rng.uniform(0.2, 0.35)
    wages, penalty = rng.integers(20, 70, 6).astype(float), float(rng.integers(30, 80))
    deadline = round(work.sum() / 2 * rng.uniform(0.45, 0.6))

    # The distribution of each chain's days. E max(T - deadline, 0) is a sum of chances of T > t.
    medians = work[:, None, None] / np.arange(1, most + 1)[:, None] ** 0.7
    done = special.ndtr(np.log(np.arange(1, size) / medians) / spread)
    tasks = fft.rfft(np.diff(done, prepend=np.zeros((6, most, 2))))
    first, second = (
        fft.irfft(a[:, None, None] * b[:, None] * c).cumsum(axis=-1)[..., deadline:]
        for a, b, c in (tasks[:3], tasks[3:])
    )
    late = (size - deadline - np.tensordot(first, second, (3, 3))).clip(0)

    def outputs(x, days):
        return {"cost": bill(wages, x) + penalty * days, "late": days}

    def draw(x, n, rng):
        days = np.ceil(work / np.power(x, 0.7) * rng.lognormal(0, spread, (n, 6)))
        return outputs(x, np.maximum(days.reshape(n, 2, 3).sum(axis=2).max(axis=1) - deadline, 0))

    def means(x):
        return outputs(x, late[tuple(crew - 1 for crew in x)])

    formulas = {"cost": price_list([*wages, penalty], [*names, "late"])}
    return Case("crews", dict.fromkeys(names, (1, most)), draw, means, formulas=formulas)


def breakdowns(rng: np.random.Generator) -> Case:
    """Weeks between the services of four machines, for the fewest breakdowns in half a year.

    A machine wears by Weibull's law. A service renews it but may cause a fault, the more likely
    the busier the fitters are.
    """
    lives, wear = rng.uniform(12, 30, 4).tolist(), rng.uniform(2, 3, 4).tolist()
    slips = rng.uniform(0.04, 0.15, 4).tolist()

    def rates(x):
        hurry = 1 + sum(1 / weeks for weeks in x)
        return [26 / x[k] * ((x[k] / lives[k]) ** wear[k] + slips[k] * hurry) for k in range(4)]

    def draw(x, n, rng):
        # A Poisson count is the number of a unit process's events that come before its mean.
        events = rng.standard_exponential((n, 64, 4)).cumsum(axis=1)
        return {"breakdowns": (events < rates(x)).sum(axis=(1, 2)) * 1.0}

    def means(x):
        return {"breakdowns": sum(rates(x))}

    variables = {f"weeks_{k}": (1, 30) for k in range(4)}
    return Case("breakdowns", variables, draw, means, objective="breakdowns")
