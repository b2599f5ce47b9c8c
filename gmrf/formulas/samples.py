"""A formula's estimate from the replications at a point, with no model."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.data.summary import Summary
from gmrf.formulas.expression import RELATIONS, Expression
from gmrf.formulas.formulas import Term

Row = Mapping[str, float | None] | None  # one replication's outputs, or a failure
# Times a variance over its degrees of freedom: with this, two errors cover an sd in nine samples
# of ten, even if they are small and as skewed as a gamma of shape 3.
_TAIL = 6.0


def term_values(terms: Sequence[Term], points: Ints, rows: Sequence[Row]) -> Floats:
    """Return each term's expression in each replication: NaN if it is undefined or lacks an output.

    There is one point, or one for each replication.
    """
    values = np.empty((len(terms), len(rows)))
    for at, (expression, _) in enumerate(terms):
        outputs = [[row.get(name) if row else None for row in rows] for name in expression.inputs]
        columns = np.array(outputs, dtype=float)
        values[at] = np.where(np.isnan(columns).any(axis=0), np.nan, expression(points, columns))
    return values


def secants(formula: Expression, points: Ints, means: Floats, steps: Floats) -> Floats:
    """Return half of the change in a formula as each term goes from a step below to a step above.

    Unlike a gradient, that sees a kink or a jump nearby. Where one side is undefined, the other
    serves. `means` and `steps` have a row for each term and a column for each point.
    """
    moves = np.eye(len(means))[:, :, None] * steps
    middle = formula(points, means)
    up, down = (
        sign * (formula(points, means[:, None] + sign * moves) - middle) for sign in (1, -1)
    )
    return np.where(np.isnan(up), down, np.where(np.isnan(down), up, (up + down) / 2))


def summarised(formula: Expression, point: Ints, summary: Summary) -> tuple[Floats, float]:
    """Return the terms' means in a summary, and the formula's standard error.

    A summary does not say how its outputs are correlated, so the error is the largest possible.
    """
    each = [summary.of(term.output or "") for term in formula.inputs]
    means, errors = (
        np.array([[[s.mean, s.stderr]] for s in each]).reshape(-1, 1, 2).T[:, 0, :, None]
    )
    return means, float(np.abs(secants(formula, point, means, errors)).sum()) if each else 0.0


def estimate(
    formula: Expression, point: Ints, rows: Sequence[Row], summaries: Sequence[Summary] = ()
) -> tuple[float, float]:
    """Return a formula of the sample's means, and the jackknife's standard error.

    Only replications that have all of the formula's outputs count.
    """
    terms: tuple[Term, ...] = formula.inputs
    if not terms:
        return formula(point).item(), 0.0
    names = [name for term in terms for name in term.expression.inputs]
    rows = [row for row in rows if row and None not in map(row.get, names)]
    summaries = [each for each in summaries if all(term.output in each.mean for term in terms)]
    if not (total := len(rows) + sum(map(len, summaries))):
        return math.nan, math.nan
    with np.errstate(all="ignore"):
        values = term_values(terms, point, rows)
        means, variance = np.zeros((len(terms), 1)), 0.0
        for summary in summaries:
            own, error = summarised(formula, point, summary)
            means += own * len(summary) / total
            variance += np.square(error * len(summary) / total)
        means += values.sum(axis=1, keepdims=True) / total
        residuals, spread = values - means, np.array([[term.variance] for term in terms])
        squares = np.square(residuals).sum(axis=1, keepdims=True)
        fewer = np.maximum(squares - residuals**2 * total / max(total - 1, 1), 0) / (total - 2)
        without = means - residuals / (total - 1)
        means = np.where(spread, squares / (total - 1), means)
        without = np.where(spread, fewer, without)
        value, left_out = formula(point, means).item(), formula(point, without)
        centre = value if summaries else left_out.mean()
        variance += np.square(left_out - centre).sum() * (total - 1) / total
        variance += np.square(secants(formula, point, means, _unseen(terms, means, total))).sum()
    return value, math.sqrt(variance) if total > 1 + spread.any() else math.nan


def _unseen(terms: Sequence[Term], means: Floats, total: int) -> Floats:
    """Return an error to add for each term, since a small sample that has missed a tail looks sure.

    For a chance it is what Agresti and Coull's two more events and two more misses would add.
    """
    chances = [[not t.variance and t.expression.steps[-1].kind in RELATIONS] for t in terms]
    shrunk = (means * total + 2) / (total + 4)
    added = np.where(chances, shrunk * (1 - shrunk) - means * (1 - means), 0) / (total + 4)
    return np.where(
        [[t.variance] for t in terms], _TAIL * means / (total - 1), added.clip(0) ** 0.5
    )
