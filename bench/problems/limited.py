"""Eight problems with limits. The means are exact, and the streams stay in step."""

import numpy as np
from scipy.stats import norm, poisson

from bench.problems.case import Case, axes_of, bill, least, listed
from bench.problems.surfaces import grid
from gmrf import problems
from gmrf.problems import inventory
from gmrf.problems import staffing as centre
from gmrf.problems._paths import inventory_totals


def _shortfalls(rate, most):
    """Return E max(N - k, 0) for a Poisson count N and k = 0, ..., most."""
    k = np.arange(most + 1)
    return rate * poisson.sf(k - 1, rate) - k * poisson.sf(k, rate)


def _turning(angle, n, rng):
    """Return standard normals. Under common numbers, two points' correlate as cos(Δ angle)."""
    return rng.normal(size=(n, 2)) @ [np.cos(angle), np.sin(angle)]


def staffing() -> Case:
    """The built-in call centre: wages known exactly, and a wait that is noisy and steep."""
    built_in = problems.get("staffing")
    shifts = [
        np.array([centre.shift_matrix(shift, agents) for agents in range(low, high + 1)])
        for shift, (low, high) in enumerate(built_in.bounds)
    ]
    early = np.einsum("ai,bij,cjk->abck", shifts[0][:, 0], *shifts[1:3], optimize=True)
    late = np.einsum("dij,ej->ide", shifts[3], shifts[4][:, :, -2])
    wages, wait = (
        bill(np.array(centre.WAGES), axes_of(built_in.bounds)),
        np.tensordot(early, late, 1),
    )
    table, limits = {"cost": wages, "wait": wait}, {"wait": (None, 2.0, 0.1)}
    return listed("staffing", built_in.bounds, built_in.simulate, table, limits=limits)


def stock() -> Case:
    """The (s, S - s) policy of inventory_100, with a fill rate in place of a price on shortage."""
    periods, demand = inventory.PERIODS, inventory.DEMAND

    def outputs(orders, units, held, short):
        cost = (32 * orders + 3 * units + held) / periods
        return {"cost": cost, "fill": 1 - short / (periods * demand), "orders": orders}

    def draw(x, n, rng):
        return outputs(*inventory_totals(x[0], sum(x), rng.poisson(demand, (n, periods))).T)

    totals = np.empty((4, 100, 100))
    for spread in range(1, 101):
        orders, units, closings = inventory._expected_flows(spread)
        level = np.arange(1, 101)[:, None] + spread - np.arange(closings.size)
        held, short = np.maximum(level, 0) @ closings, np.maximum(-level, 0) @ closings
        totals[:, :, spread - 1] = np.broadcast_arrays(orders, units, held, short)
    limits = {"fill": (0.98, None, 0.002)}
    return listed("stock", [(1, 100)] * 2, draw, outputs(*totals), limits=limits)


def kit() -> Case:
    """The cheapest kit of four kinds of spare part that lasts a voyage 95 times in 100."""
    rates, prices, bounds = np.array([2, 4, 7, 10]), np.array([9.0, 5.0, 3.0, 2.0]), [(0, 25)] * 4

    def draw(x, n, rng):
        lasts = (rng.poisson(rates, (n, 4)) <= x).all(axis=1)
        return {"cost": np.full(n, prices @ x), "lasts": lasts.astype(float)}

    table = {"cost": 0, "lasts": 1}
    for rate, price, x in zip(rates, prices, axes_of(bounds), strict=True):
        table = {"cost": table["cost"] + price * x, "lasts": table["lasts"] * poisson.cdf(x, rate)}
    limits = {"lasts": (0.95, None, 0.015)}
    return listed("kit", bounds, draw, table, limits=limits)


def wards() -> Case:
    """Beds for urgent patients, for planned ones, and shared, with a limit on each kind refused.

    A replication is a week of independent days. Urgent patients have first call on shared beds.
    """
    urgent, planned, most = 18, 26, 40

    def outputs(x, shared_in_use, refused, put_off):
        cost = 1.0 * x[0] + 0.8 * x[1] + 1.1 * x[2] + 0.5 * shared_in_use
        return {"cost": cost, "refused": refused, "put_off": put_off}

    def draw(x, n, rng):
        over = np.maximum(rng.poisson([urgent, planned], (n, 7, 2)) - x[:2], 0)
        refused, in_use = np.maximum(over[..., 0] - x[2], 0), np.minimum(over.sum(axis=2), x[2])
        put_off = over.sum(axis=2) - in_use - refused
        return outputs(x, *(days.mean(axis=1) for days in (in_use, refused, put_off)))

    a, b, c = x = axes_of([(0, most)] * 3)
    first, second = _shortfalls(urgent, 2 * most), _shortfalls(planned, 2 * most)
    put_off = sum(
        chance * second[b + np.maximum(c - np.maximum(count - a, 0), 0)]
        for count, chance in enumerate(poisson.pmf(np.arange(80), urgent))
    )
    table = outputs(x, first[a] - first[a + c] + second[b] - put_off, first[a + c], put_off)
    limits = {"refused": (None, 0.1, 0.02), "put_off": (None, 1.0, 0.1)}
    return listed("wards", [(0, most)] * 3, draw, table, limits=limits)


def islands() -> Case:
    """Two islands, together 1% of the box, of which one is much the cheaper."""
    u, v = grid((0, 6, 200), (0, 6, 200))
    table = {"cost": np.sin(u) + v, "level": np.sin(u) * np.sin(v)}

    def draw(x, n, rng):
        return {
            name: means[x] + deviation * _turning(u[x] / 2 + sign * v[x] / 3, n, rng)
            for (name, means), deviation, sign in zip(
                table.items(), (0.3, 0.1), (1, -1), strict=True
            )
        }

    limits = {"level": (None, -0.971, 0.005)}
    return listed("islands", [(0, 199)] * 2, draw, table, limits=limits)


def depots() -> Case:
    """The cheapest stocks of twelve items with at most two units short a month, over a quarter."""
    rates = np.array([3, 9, 5, 12, 2, 7, 15, 4, 10, 6, 8, 13])
    prices = np.array([11, 4, 7, 2, 16, 9, 3, 5, 6, 13, 2, 8])
    most = 30
    short = np.array([_shortfalls(rate, most) for rate in rates])

    def draw(x, n, rng):
        missing = np.maximum(rng.poisson(rates, (n, 3, rates.size)) - x, 0)
        return {"cost": np.full(n, float(prices @ x)), "short": missing.sum(axis=2).mean(axis=1)}

    def means(x):
        return {"cost": prices @ x, "short": short[np.arange(rates.size), x].sum()}

    # A knapsack: the least shortage at each whole cost, and the last item's stock there.
    costs, choices = np.arange(most * prices.sum() + 1), []
    fewest = np.where(costs == 0, 0, np.inf)
    for price, row in zip(prices, short, strict=True):
        before = costs - price * np.arange(most + 1)[:, None]
        options = np.where(before >= 0, fewest[before], np.inf) + row[:, None]
        fewest = options.min(axis=0)
        choices.append(options.argmin(axis=0))

    def solve(limits):
        (cost,), x = least(costs, {"short": fewest}, limits), []
        for price, choice in zip(prices[::-1], choices[::-1], strict=True):
            x.append(int(choice[cost]))
            cost -= price * x[-1]
        return tuple(x[::-1])

    limits = {"short": (None, 2.0, 0.2)}
    return Case("depots", [(0, most)] * 12, draw, means, limits=limits, solve=solve)


def project() -> Case:
    """Crews for six stages in turn, paid by the day, that are late one time in ten at most."""
    work, pay = np.array([20, 45, 30, 60, 15, 35]), np.array([1.0, 0.7, 1.6, 0.9, 2.2, 1.2])
    bounds, spread, deadline = [(1, 10)] * 6, 0.25, 85

    def draw(x, n, rng):
        days = work / np.power(x, 0.65) * rng.normal(1, spread, (n, 6))
        total = days.sum(axis=1)
        return {"cost": days @ (pay * x), "late": (total > deadline).astype(float), "days": total}

    crews = axes_of(bounds)
    days = [size / x**0.65 for size, x in zip(work, crews, strict=True)]
    table = {
        "cost": sum(p * x * d for p, x, d in zip(pay, crews, days, strict=True)),
        "late": norm.sf(deadline, sum(days), spread * np.sqrt(sum(d**2 for d in days))),
        "days": sum(days),
    }
    limits = {"late": (None, 0.1, 0.02)}
    return listed("project", bounds, draw, table, limits=limits)


def furnace() -> Case:
    """Four settings that must hold hardness within a band and cracks, which are skewed, low."""
    heat, time, quench, alloy = u = grid(*[(0, 1, 25)] * 4)
    table = {
        "cost": 10 + 6 * heat**2 + 4 * time * (1 + heat) + 2 * quench + 7 * alloy,
        "hardness": 40 + 22 * np.tanh(2 * heat * (0.3 + time)) * (0.4 + quench) + 12 * alloy**0.7,
        "cracks": np.exp(3 * quench + 1.5 * heat - 2 * alloy - time - 2),
    }

    def draw(x, n, rng):
        a, b, c, d = u[(slice(None), *x)]
        return {
            "cost": table["cost"][x] + _turning(a + b, n, rng),
            "hardness": table["hardness"][x] + 3 * _turning(c - a + d, n, rng),
            "cracks": table["cracks"][x] * np.exp(0.7 * _turning(b + c, n, rng) - 0.7**2 / 2),
        }

    limits = {"hardness": (58, 62, 0.3), "cracks": (None, 0.8, 0.05)}
    return listed("furnace", [(0, 24)] * 4, draw, table, limits=limits)
