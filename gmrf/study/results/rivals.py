"""The answer beside the guesses and the settings that are nearly as good."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from gmrf.data.observations import Observations
from gmrf.rules import Answer, DefaultRules, Memory, Rival
from gmrf.space.lattice import Point
from gmrf.space.names import own_column
from gmrf.space.space import Space
from gmrf.study.inputs.plan import Plan
from gmrf.study.ledger import Ledger

RUNNERS_UP = 5  # from a method that names no rivals


def listed(plan: Plan, ledger: Ledger, answer: Answer) -> list[Point]:
    """Return the answer, the guesses, and the method's rivals or else the best sample means."""
    rivals, seen = answer.rivals, ledger.observations
    if not rivals:
        rows = seen.canonical_rows()
        broken = np.zeros(len(rows), dtype=bool)
        for (_, low, high), output in zip(plan.options.limits, ledger.limited, strict=True):
            broken |= (output.mean[rows] < low) | (output.mean[rows] > high)
        # The best of m sample means is lucky by some √(2 log m) errors, of the usual noise.
        better = rows[seen.mean[rows] <= np.median(seen.mean[rows])]
        usual = sum(seen.squares[better].tolist()) / max(int((seen.count[better] - 1).sum()), 1)
        luck = np.sqrt(2 * math.log(len(rows)) * usual / seen.count[rows])
        rows = rows[np.lexsort([seen.mean[rows] + luck, broken])[: RUNNERS_UP + 1]]
        rivals = tuple(p for row in rows if (p := seen.points[row]) != answer.best)[:RUNNERS_UP]
    return list(dict.fromkeys([answer.best, *plan.guess, *rivals]))


def sampled(plan: Plan, ledger: Ledger, answer: Answer) -> list[Rival]:
    """Compare sample means. The same data chose the points, so there are no intervals."""
    rivals = []
    for point in listed(plan, ledger, answer):
        count, mean, stderr = sample(ledger.observations, point)
        if point == answer.best:
            mean, stderr = answer.value, answer.stderr
        end = 0.0 if point == answer.best else math.nan
        limited = tuple(sample(output, point)[1:] for output in ledger.limited)
        meets = (math.nan,) * len(limited)
        rivals += [Rival(point, count, mean, stderr, mean - answer.value, end, end, limited, meets)]
    return rivals


def modelled(
    plan: Plan, ledger: Ledger, answer: Answer, rules: DefaultRules, memory: Memory
) -> list[Rival]:
    """Compare under the default search's model. Each interval holds by itself."""
    points = listed(plan, ledger, answer)
    coordinates = np.array(points)
    mean, stderr = rules.predict(memory, coordinates)
    mean[0], stderr[0] = answer.value, answer.stderr
    reach = rules.differences(memory, coordinates)[1] * ndtri((1 + plan.options.confidence) / 2)
    figures = mean, stderr, mean - mean[0], mean - mean[0] - reach, mean - mean[0] + reach
    outlook = np.empty((3, 0, len(points)))
    if plan.options.limits:
        outlook = np.array(rules.outlook(memory, coordinates))
        outlook[:2, :, 0] = np.transpose(answer.limited)
    return [
        Rival._make((point, sample(ledger.observations, point)[0], *row, (), ()))._replace(
            limited=tuple(zip(means, errors, strict=True)), meets=tuple(meets)
        )
        for point, row, (means, errors, meets) in zip(
            points, np.transpose(figures).tolist(), np.moveaxis(outlook, 2, 0).tolist(), strict=True
        )
    ]


def sample(observations: Observations, point: Point) -> tuple[int, float, float]:
    """Return the number of outputs at a point, their mean and its standard error."""
    if point not in observations.rows:
        return 0, math.nan, math.nan
    count, mean, squares = observations.statistics(observations.rows[point])
    return count, mean, math.sqrt(squares / (count - 1) / count) if count > 1 else math.nan


def variables(space: Space, points: Sequence[Point]) -> dict[str, NDArray[Any]]:
    """Return a column for each variable, of its values at these points."""
    table: dict[str, NDArray[Any]] = {}
    for at, (name, axis) in enumerate(zip(space.variables, space.axes, strict=True)):
        kind = np.int64 if axis.integer else float if axis.numeric else object
        table[name] = np.fromiter((axis.value(point[at]) for point in points), kind)
    return table


def columns(plan: Plan, rivals: Sequence[Rival]) -> dict[str, NDArray[Any]]:
    """Return `result.rivals`, in the user's names, values and sign."""
    sign = -1.0 if plan.maximize else 1.0
    table = variables(plan.space, [each.point for each in rivals])
    mean, stderr, difference, low, high = np.reshape([each[2:7] for each in rivals], (-1, 5)).T
    figures = {
        "replications": np.array([each.replications for each in rivals], dtype=np.int64),
        "mean": sign * mean + 0.0,
        "stderr": stderr.copy(),
        "difference": sign * difference + 0.0,
        "low": sign * (high if plan.maximize else low) + 0.0,
        "high": sign * (low if plan.maximize else high) + 0.0,
    }
    for name, column in figures.items():
        table[own_column(name, table)] = column
    for at, limit in enumerate(plan.options.limits):
        table[own_column(limit.name, table)] = np.array([each.limited[at][0] for each in rivals])
    return table
