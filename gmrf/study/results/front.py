"""The curve of a trade-off: the best setting at each level of a limit."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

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
    figures[0, 0] = ledger.sign * figures[0, 0] + 0.0
    table = variables(plan.space, points)
    for name, means, errors in zip(plan.judged, *figures, strict=True):
        table[own_column(name, table)] = means
        table[own_column(f"{name}_stderr", {*table, *plan.judged})] = errors
    table[own_column("limit", table)] = np.array(list(levels.values()))
    table[own_column("replications", table)] = seen.count[[seen.rows[point] for point in points]]
    return table
