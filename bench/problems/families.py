"""The families of random problems by name and by group. A fresh seed is a fresh problem."""

import zlib
from functools import lru_cache

import numpy as np

from bench.problems import priced_families as priced
from bench.problems import single_families as single
from bench.problems.case import Case

# What draws each family's problems, and its δ as a share of the optimum.
GROUPS = {
    "tuning": {
        "urgent_care": (priced.urgent_care, 0.03),
        "fleet": (priced.fleet, 0.03),
        "redundancy": (priced.redundancy, 0.05),
        "goods": (single.goods, 0.02),
        "backlog": (single.backlog, 0.01),
        "inspection": (single.inspection, 0.1),
        "tail_risk": (single.tail_risk, 0.05),
    },
    # Run these only when a design is fixed.
    "unseen": {
        "rota": (priced.rota, 0.03),
        "crews": (single.crews, 0.02),
        "breakdowns": (single.breakdowns, 0.05),
    },
}
FAMILIES = GROUPS["tuning"] | GROUPS["unseen"]


@lru_cache(maxsize=1)
def instance(family: str, seed: int) -> Case:
    """Return the family's problem of this seed, with its `delta`."""
    make, share = FAMILIES[family]
    case = make(np.random.default_rng([zlib.crc32(family.encode()), seed]))
    case.delta = share * case.optimum
    return case
