"""The problems by name and by group, each with its δ, and which peers are compared on which."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from bench.large import problems as large
from bench.quality import set_aside, simulations, tuning
from bench.surfaces import Formula, normal
from gmrf import problems
from gmrf.problems import Problem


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


LARGE = {
    "griewank_10000": (large.griewank, 0.01),
    "zakharov_6": (large.zakharov, 1),
    "styblinski_tang_10": (large.styblinski_tang, 1),
}
STREAMS = {"offset": (offset, 0.1), "out_of_step": (out_of_step, 0.1)}
GROUPS = {
    "tuning": tuning.PROBLEMS,
    "set-aside": set_aside.PROBLEMS,
    "new": simulations.PROBLEMS,
    "large": LARGE,
}
ALL = ("tuning", "set-aside", "new")  # the groups on which the peers are recorded
PROBLEMS = {
    **{name: entry for group in GROUPS.values() for name, entry in group.items()},
    **STREAMS,
    "griewank_401": (partial(problems.get, "griewank_401"), 0.001),
    "housing": (large.housing, None),  # its optimum is only the best known
}
SIMULATIONS = ("inventory_100", "restaurant_25", "newsvendor", "housing", *simulations.PROBLEMS)

QUICK_PEERS = ("tpe", "r-spline", "compass", "random")
SLOW_PEERS = ("gp-sampler", "qlognei", "gibbon")
CRN_PEERS = ("tpe-crn", "r-spline-crn", "random-crn")
SLOW_PROBLEMS = ("inventory_100", "wells", "newsvendor", "airline", "line", "clinic")


def problems_of(peer: str) -> Sequence[str]:
    """Return the problems on which this family of peers is recorded."""
    if peer in SLOW_PEERS:
        return SLOW_PROBLEMS
    return SIMULATIONS if peer in CRN_PEERS else [name for group in ALL for name in GROUPS[group]]
