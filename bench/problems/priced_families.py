"""Families of random problems with an exact price list and limits on noisy outputs.

Each function draws a problem from the generator that it is given. The means are exact, and a
simulator draws the same random numbers at every point.
"""

import numpy as np
from scipy import fft, special, stats

from bench.problems.case import Case, bill, price_list


def _room_waits(rooms, arrivals, minutes, shape, patients):
    """Return the mean wait of a day's patients, who are sent to the rooms in turn.

    A room's n-th patient waits Σ E[S_k⁺] / k over k < n, by Spitzer's identity, where S_k is k
    gamma services less k × rooms exponential gaps between arrivals.
    """
    k = np.arange(1, patients)[:, None]
    services, gaps = shape * k, rooms * k
    even = 1 / (1 + arrivals * minutes / shape)
    surplus = k * minutes * special.betainc(gaps, services + 1, 1 - even)
    surplus -= gaps / arrivals * special.betainc(gaps + 1, services, 1 - even)
    return (np.maximum(patients - gaps, 0) * surplus / k).sum(axis=0) / patients


def urgent_care(rng: np.random.Generator) -> Case:
    """The cheapest rooms at six stations, with limits on the waits of minor and trauma patients.

    A replication is a day, which may be quiet or busy. Each station has Poisson arrivals of its
    own and gamma services. Waits are often zero with rooms to spare, and explode without.
    """
    names = ["triage", "desk", "exam", "cubicles", "trauma", "bays"]
    patients, shape, most, day = np.array([120, 100, 100, 60, 30, 30]), 4, 12, 720
    paths = {"minor_wait": [1, 1, 1, 0.6, 0, 0], "trauma_wait": [1, 0, 0, 0, 1, 1]}
    rushes = np.array([0.8, 0.9, 1.0, 1.0, 1.1, 1.35])
    arrivals = patients / day
    minutes = rng.uniform(1.2, 4.5, 6) / arrivals
    prices = 10.0 * rng.integers(10, 60, 6)
    waits = [
        np.mean([_room_waits(np.arange(1, most + 1), a * r, m, shape, p) for r in rushes], axis=0)
        for a, m, p in zip(arrivals, minutes, patients, strict=True)
    ]

    # All rooms are laid end to end, for one pass of Lindley's recursion.
    firsts, total = patients.cumsum() - patients, patients.sum()
    orders = [
        [first + np.argsort(np.arange(count) % c, kind="stable") for c in range(1, most + 1)]
        for first, count in zip(firsts, patients, strict=True)
    ]
    gaps, services = np.repeat(1 / arrivals, patients), np.repeat(minutes / shape, patients)
    shares = np.repeat(np.array(list(paths.values())) / patients, patients, axis=1).T
    turns = np.concatenate([np.arange(count) for count in patients])

    def draw(x, n, rng):
        order = np.concatenate([orders[k][c - 1] for k, c in enumerate(x)])
        rush = rushes[(rng.random((n, 1)) * rushes.size).astype(int)]
        came = (gaps / rush * rng.standard_exponential((n, total))).cumsum(axis=1).take(order, 1)
        done = came + (services * rng.standard_gamma(shape, (n, total))).take(order, 1)
        steps = np.zeros((n, total))
        steps[:, 1:] = done[:, :-1] - came[:, 1:]
        steps[:, turns[order] < np.repeat(x, patients)] = -1e5  # a room's first finds it free
        walk = steps.cumsum(axis=1)
        minor, trauma = ((walk - np.minimum.accumulate(walk, axis=1)) @ shares).T
        return {"cost": np.full(n, bill(prices, x)), "minor_wait": minor, "trauma_wait": trauma}

    def means(x):
        return {"cost": bill(prices, x)} | {
            name: sum(share * waits[k][x[k] - 1] for k, share in enumerate(path) if share)
            for name, path in paths.items()
        }

    ends = dict(zip(paths, (rng.uniform(15, 35), rng.uniform(8, 20)), strict=True))
    limits = {name: (None, end, end / 10) for name, end in ends.items()}
    variables, formulas = dict.fromkeys(names, (1, most)), {"cost": price_list(prices, names)}
    return Case("urgent_care", variables, draw, means, limits=limits, formulas=formulas)


def fleet(rng: np.random.Generator) -> Case:
    """Vans at three depots and in a dearer shared pool, with a limit on lost ÷ arrived orders.

    A replication is five days of negative binomial orders. The output `refused` divides by the
    mean of the orders, so that its mean is the ratio of means that its formula states.
    """
    names, most, days, size = ["north", "east", "west", "pool"], 30, 5, 256
    orders, shape = rng.uniform(6, 16, 3), rng.uniform(6, 15)
    chance = shape / (shape + orders)
    prices = np.append(rng.integers(40, 70, 3), rng.integers(85, 120)).astype(float)

    # The distribution of each depot's overflow, then of their sum, then what the pool leaves.
    counts, vans = np.arange(size), np.arange(most + 1)[:, None]
    overflows = stats.nbinom.pmf(counts + vans, shape, chance[:, None, None])
    overflows[..., 0] = stats.nbinom.cdf(vans[:, 0], shape, chance[:, None])
    a, b, c = fft.rfft(overflows)
    beyond = np.maximum(counts - vans, 0).T
    lost = days * np.array([fft.irfft(row * b[:, None] * c) @ beyond for row in a]).clip(0)
    arrived = days * orders.sum()

    def draw(x, n, rng):
        came = rng.negative_binomial(shape, chance, (n, days, 3))
        gone = np.maximum(np.maximum(came - x[:3], 0).sum(axis=2) - x[3], 0).sum(axis=1)
        parts = {"lost": gone, "arrived": came.sum(axis=(1, 2))}
        return {"cost": np.full(n, bill(prices, x)), "refused": gone / arrived} | parts

    def means(x):
        parts = {"lost": lost[x], "arrived": arrived}
        return {"cost": bill(prices, x), "refused": lost[x] / arrived} | parts

    end = rng.uniform(0.02, 0.06)
    formulas = {"cost": price_list(prices, names), "refused": "lost / arrived"}
    variables, limits = dict.fromkeys(names, (0, most)), {"refused": (None, end, end / 10)}
    return Case("fleet", variables, draw, means, limits=limits, formulas=formulas)


def redundancy(rng: np.random.Generator) -> Case:
    """The cheapest units of four subsystems, with a limit on the chance that a mission fails.

    Each subsystem needs a few working units. A replication is one mission, in mild or harsh
    weather, and gives 0 or 1.
    """
    names, spare = ["pumps", "generators", "radios", "sensors"], 9
    needed, prices = rng.integers(2, 7, 4), rng.integers(10, 60, 4).astype(float)
    breaks = np.outer([0.8, 1.0, 1.5], rng.uniform(0.1, 0.25, 4))  # by weather and subsystem
    units = np.arange(needed.max() + spare + 1)
    holds = stats.binom.sf(needed[:, None] - 1, units, 1 - breaks[..., None])

    def draw(x, n, rng):
        weather = (3 * rng.random(n)).astype(int)
        works = rng.random((n, 4, units.size)) > breaks[weather][..., None]
        working = (works & (units < np.array(x)[:, None])).sum(axis=2)
        return {"cost": np.full(n, bill(prices, x)), "fails": (working < needed).any(axis=1) * 1.0}

    def means(x):
        lasts = sum(a[x[0]] * b[x[1]] * c[x[2]] * d[x[3]] for a, b, c, d in holds) / 3
        return {"cost": bill(prices, x), "fails": 1 - lasts}

    end = rng.uniform(0.1, 0.2)
    variables = {name: (k, k + spare) for name, k in zip(names, needed.tolist(), strict=True)}
    limits, formulas = {"fails": (None, end, end / 5)}, {"cost": price_list(prices, names)}
    return Case("redundancy", variables, draw, means, limits=limits, formulas=formulas)


def rota(rng: np.random.Generator) -> Case:
    """Staff on five overlapping shifts, with a floor on the share of hours that are fully covered.

    A replication is three days of twelve hours. Each hour's need is Poisson, about two peaks.
    """
    names, most, days = ["dawn", "morning", "noon", "afternoon", "evening"], 15, 3
    hours = np.arange(12)
    starts, ends = np.array([[0, 1, 3, 6, 8], [4, 6, 9, 11, 12]])
    on_duty = ((starts <= hours[:, None]) & (hours[:, None] < ends)).astype(int)
    peaks = zip(rng.uniform([2, 7], [4, 9]), rng.uniform(4, 9, 2), strict=True)
    needs = rng.uniform(2, 4) + sum(top * np.exp(-((hours - at) ** 2) / 5) for at, top in peaks)
    prices = ((ends - starts) * rng.integers(16, 28, 5)).astype(float)
    enough = stats.poisson.cdf(np.arange(5 * most + 1), needs[:, None])

    def draw(x, n, rng):
        covered = rng.poisson(needs, (n, days, hours.size)) <= on_duty @ x
        return {"cost": np.full(n, bill(prices, x)), "covered": covered.mean(axis=(1, 2))}

    def means(x):
        staff = [sum(x[k] for k in np.flatnonzero(shifts)) for shifts in on_duty]
        covered = sum(row[count] for row, count in zip(enough, staff, strict=True)) / hours.size
        return {"cost": bill(prices, x), "covered": covered}

    limits = {"covered": (rng.uniform(0.85, 0.95), None, 0.01)}
    variables, formulas = dict.fromkeys(names, (0, most)), {"cost": price_list(prices, names)}
    return Case("rota", variables, draw, means, limits=limits, formulas=formulas)
