"""The curve of a trade-off: the best setting at each level of a limit."""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmrf._types import Bools, Floats
from gmrf.rules import Answer, DefaultRules, Memory
from gmrf.space.names import own_column
from gmrf.study.inputs.plan import Plan
from gmrf.study.ledger import Ledger
from gmrf.study.results.rivals import variables


def columns(
    plan: Plan, ledger: Ledger, answer: Answer, rules: DefaultRules, memory: Memory
) -> dict[str, NDArray[Any]]:
    """Return `result.front`, in the user's names, values and sign."""
    levels, seen = dict(answer.front or ()), ledger.observations
    points = list(levels)
    coordinates = np.array([answer.best, *points])  # so that there is at least one
    mean, stderr = rules.predict(memory, coordinates)
    outlook = rules.outlook(memory, coordinates)
    figures = np.array([[mean, *outlook.mean], [stderr, *outlook.stderr]])[:, :, 1:]
    if answer.best in points:
        own = [(answer.value, answer.stderr), *answer.limited]
        figures[:, :, points.index(answer.best)] = np.transpose(own)
    kept = _undominated(plan, figures[0], np.array([p == answer.best for p in points], dtype=bool))
    figures, points = figures[:, :, kept], list(itertools.compress(points, kept))
    figures[0, 0] = ledger.sign * figures[0, 0] + 0.0
    table = variables(plan.space, points)
    for name, means, errors in zip(plan.judged, *figures, strict=True):
        table[own_column(name, table)] = means
        table[own_column(f"{name}_stderr", {*table, *plan.judged})] = errors
    table[own_column("limit", table)] = np.array([levels[point] for point in points])
    table[own_column("replications", table)] = seen.count[[seen.rows[point] for point in points]]
    return table


def _undominated(plan: Plan, means: Floats, answer: Bools) -> Bools:
    """Say which points no other beats in both means. The answer stays, and beats all such others.

    A point can be the best at some limit without that, merely by being better known.
    """
    limits, varied = plan.options.limits, plan.options.tradeoff
    at = next(k for k, limit in enumerate(limits) if varied and limit.name == varied.name)
    value, level = means[0], means[1 + at] * (1 if limits[at].high < math.inf else -1)
    beats = (value[:, None] <= value) & (level[:, None] <= level) & ~np.eye(len(value), dtype=bool)
    kept: Bools = ~beats[:, answer].any(axis=1)
    return kept & ~beats[kept].any(axis=0)
