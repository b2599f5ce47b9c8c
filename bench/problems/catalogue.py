"""Every problem by name and by group."""

import zlib
from functools import cache, lru_cache, partial

import numpy as np

from bench.problems import basic, large, limited, mixed, outside, set_aside, simulations
from bench.problems import priced_families as priced
from bench.problems import single_families as single
from gmrf import problems
from gmrf.problems import Problem


def _named(module, **deltas):
    """Return each name's maker and δ. A name that the module lacks is that of a built-in."""
    return {
        name: (getattr(module, name, partial(problems.get, name)), delta)
        for name, delta in deltas.items()
    }


_BASIC = _named(basic, inventory_100=0.1, griewank_101=0.001, rough=0.1, rastrigin=0.1)
_BASIC |= _named(basic, restaurant_25=0.05, plateau=0.1, coin=0.02, noisy_region=0.05, wells=0.05)
_SET_ASIDE = _named(set_aside, ridge=0.05, dimples=0.05, terraces=0.1, skewed=0.05, newsvendor=0.25)
_NEW = {
    "airline": (simulations.Airline, 0.5),
    "line": (simulations.Line, 0.2),
    "supply_chain": (simulations.SupplyChain, 0.15),
    "clinic": (simulations.Clinic, 0.5),
    "spares": (simulations.Spares, 0.25),
}
_LARGE = _named(large, griewank_10000=0.01, zakharov_6=1, styblinski_tang_10=1)
_LARGE |= _named(large, rotated_20=None, housing=None, chain_100=None)
_LIMITS = _named(limited, staffing=40, stock=0.3, kit=8, wards=0.5, islands=0.05, depots=25)
_LIMITS |= _named(limited, project=8, furnace=0.3)
_MIXED = _named(mixed, suppliers=None, maintenance=None, pricing=None, training=None, hollows=None)
_OUTSIDE = _named(outside, treatment_centre=None) | {"serial_chain": (outside.SerialChain, None)}
FIXED = _BASIC | _SET_ASIDE | _NEW | _LARGE | _LIMITS | _MIXED | _OUTSIDE
FIXED |= _named(basic, offset=0.1, out_of_step=0.1)

# In a family a fresh seed is a fresh problem, and δ is a share of the optimum.
_TUNING = _named(priced, urgent_care=0.03, fleet=0.03, redundancy=0.05)
_TUNING |= _named(single, goods=0.02, backlog=0.01, inspection=0.1, tail_risk=0.05)
_UNSEEN = _named(priced, rota=0.03) | _named(single, crews=0.02, breakdowns=0.05)
FAMILIES = _TUNING | _UNSEEN

GROUPS = {
    "basic": [*_BASIC],
    "set-aside": [*_SET_ASIDE],
    "new": [*_NEW],
    "quality": [*_BASIC, *_SET_ASIDE, *_NEW],  # on which the quick peers are recorded
    "slow-peers": ["inventory_100", "wells", "newsvendor", "airline", "line", "clinic"],
    "stops": [*_BASIC, *_SET_ASIDE, "griewank_10000", "zakharov_6", "styblinski_tang_10"],
    "simulations": ["inventory_100", "restaurant_25", "newsvendor", "housing", *_NEW],
    "crn-stops": ["inventory_100", "offset", "restaurant_25", "newsvendor", "out_of_step"],
    "large": [*_LARGE],
    "limits": [*_LIMITS],
    "mixed": [*_MIXED],
    "outside": [*_OUTSIDE],
    "tuning": [*_TUNING],
    "unseen": [*_UNSEEN],  # run these only when a design is fixed
}


@cache
def _fixed(name: str) -> Problem:
    make, delta = FIXED[name]
    problem = make()
    problem.delta, problem.unit = delta, problem.optimum / 100 if name in _OUTSIDE else 1
    return problem


@lru_cache(maxsize=1)
def _drawn(family: str, seed: int) -> Problem:
    make, share = FAMILIES[family]
    case = make(np.random.default_rng([zlib.crc32(family.encode()), seed]))
    case.delta, case.unit = share * case.optimum, case.optimum / 100
    return case


def instance(name: str, seed: int = 1) -> Problem:
    """Return a problem, or a family's problem of this seed, with its `delta` and its `unit`.

    Gaps are shown in that unit: 1% of the optimum in the families and outside models, or else 1.
    """
    return _drawn(name, seed) if name in FAMILIES else _fixed(name)
