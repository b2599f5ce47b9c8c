"""The answer beside its runners-up and the user's guesses, and the limits that hold it back."""

import contextlib
import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from gmrf._types import Floats, Ints
from gmrf.data.observations import Observations
from gmrf.space.lattice import Point
from gmrf.study.methods import DEFAULT
from gmrf.study.results.result import Result, sample_answer
from gmrf.study.study import Study

RUNNERS_UP = 5
_NEAR_MISSES = 2  # of those: points with a better mean that may miss a limit

Estimate = tuple[float, float]  # a mean and its standard error


class Contender(NamedTuple):
    """A simulated point, with its mean in the user's sign."""

    point: Point
    mean: float
    stderr: float
    replications: int
    behind: Estimate  # how much better the answer is
    chance: float  # under the model, that it is better than the answer; NaN without a model
    outputs: dict[str, Estimate]  # all but the objective
    meets: tuple[float, ...]  # the chance that it meets each limit; NaN without a model

    @property
    def feasibility(self) -> float:
        """The chance that it meets every limit."""
        return math.prod(self.meets)


class Ranking:
    """The simulated points, estimated as the answer is: by the model, or else by their samples."""

    def __init__(self, study: Study, result: Result, modelled: bool = True) -> None:
        self._study, self._result, self._seen = study, result, study.ledger.observations
        seen, sign, limits = self._seen, study.ledger.sign, study.plan.options.limits
        self._best = seen.rows[study.space.point(result.x)]
        rows = seen.canonical_rows()
        self._others = rows[rows != self._best]

        self._mean = sign * seen.mean
        self._stderr = np.array([sample_answer(seen, p, math.nan).stderr for p in seen.points])
        self._score = seen.mean  # the least is the best
        self._chances = np.full((len(limits), len(seen)), np.nan)
        predicted = None
        with contextlib.suppress(ValueError, MemoryError):  # from a study that has no model
            predicted = study.predict(seen.points) if modelled else None
        self.modelled, exact = predicted is not None, seen.is_exact
        # The papers' rules answer with the sample's statistics, and the default with the model's.
        if predicted is not None and study.plan.method == DEFAULT:
            if not exact:
                self._mean, self._stderr = predicted
            self._score = sign * self._mean
            if limits:
                self._outlook = study.outlook(seen.points)
                self._chances = self._outlook.chance
        elif result.fun != self._mean[self._best] and len(self._others):
            # The best of m sample means is lucky by some √(2 log m) standard errors, and a variance
            # from two replications is no guide, so the usual noise is allowed for.
            floor = _usual_deviation(seen, self._others) / np.sqrt(seen.count)
            self._score = seen.mean + math.sqrt(2 * math.log(len(self._others))) * floor
            self._stderr = np.where(floor > 0, np.fmax(self._stderr, floor), self._stderr)
        self._mean[self._best], self._stderr[self._best] = result.fun, result.stderr
        if exact:  # as a cost often is
            self._stderr = np.zeros(len(seen))

        guessed = [seen.rows[point] for point in study.plan.guess if point in seen.rows]
        chosen = self._runners_up()
        self.answer, *rest = self._contenders([self._best, *chosen, *guessed])
        self.runners_up, self.guesses = rest[: len(chosen)], rest[len(chosen) :]

    def binding(self) -> dict[str, Contender]:
        """Return each limit that keeps out a better point, with the one nearest to meeting it."""
        options, chances = self._study.plan.options, self._chances
        better = self._others[self._score[self._others] < self._score[self._best]]
        if not (self.modelled and len(chances) and len(better)):
            return {}
        missed = chances[:, better] < options.confidence
        alone = missed & (missed.sum(axis=0) == 1)
        if not alone.any():  # no one limit is to blame, so take those that the nearest point misses
            nearest = chances[:, better].prod(axis=0).argmax()
            alone[:, nearest] = missed[:, nearest]
        rows = {}
        for limit, kept, chance in zip(options.limits, alone, chances[:, better], strict=True):
            if kept.any():  # one that is likely to break it says more than one that is in doubt
                broken = kept & (chance < 0.5)
                rivals = better[broken if broken.any() else kept]
                rows[limit.name] = int(rivals[self._nearest(rivals)[0]])
        return dict(zip(rows, self._contenders([self._best, *rows.values()])[1:], strict=True))

    def _runners_up(self) -> list[int]:
        rows = self._others[np.argsort(self._score[self._others], kind="stable")]
        if not self.modelled:  # those whose samples meet the limits come first
            broken = np.zeros(len(rows), dtype=bool)
            limits, limited = self._study.plan.options.limits, self._study.ledger.limited
            for (_, low, high), output in zip(limits, limited, strict=True):
                broken |= (output.mean[rows] < low) | (output.mean[rows] > high)
            return list(rows[np.argsort(broken, kind="stable")][:RUNNERS_UP].tolist())
        doubtful = self._chances[:, rows].prod(axis=0) < self._study.plan.options.confidence
        misses = rows[doubtful][self._nearest(rows[doubtful])]
        better = misses[self._score[misses] < self._score[self._best]][:_NEAR_MISSES]
        chosen = [*rows[~doubtful][: RUNNERS_UP - len(better)], *better, *misses]
        return list(dict.fromkeys(map(int, chosen)))[:RUNNERS_UP]

    def _nearest(self, rows: Ints) -> Ints:
        """Order rows by their chance of meeting the limits, or if it is nil, the poorest first."""
        if not len(rows):
            return rows
        low, high = np.array([limit[1:] for limit in self._study.plan.options.limits]).T[..., None]
        means = self._outlook.mean[:, rows]
        excess = np.abs(means - np.clip(means, low, high)).sum(axis=0)
        chance = self._chances[:, rows].prod(axis=0).round(3)
        return np.lexsort([excess, -self._score[rows], -chance])

    def _contenders(self, rows: list[int]) -> list[Contender]:
        """Describe these rows, of which the first is the answer's."""
        study, seen, sign = self._study, self._seen, self._study.ledger.sign
        points = [seen.points[row] for row in rows]
        behind = sign * (self._mean[rows] - self._result.fun)
        errors = np.hypot(self._stderr[rows], self._stderr[self._best])
        chances = np.full(len(rows), np.nan)
        if self.modelled:
            worse, spreads = _differences(study, points)
            with np.errstate(divide="ignore", invalid="ignore"):
                chances = ndtr(-worse / spreads)
            if study.plan.method == DEFAULT and errors.any():
                errors = spreads
        return [
            Contender(
                point,
                float(self._mean[row]),
                float(self._stderr[row]),
                int(seen.count[row]),
                (float(behind[at]), float(errors[at])),
                math.nan if row == self._best else float(chances[at]),
                self._outputs(row),
                tuple(self._chances[:, row].tolist()),
            )
            for at, (row, point) in enumerate(zip(rows, points, strict=True))
        ]

    def _outputs(self, row: int) -> dict[str, Estimate]:
        """Return the limited outputs, by the model if there is one, then the others' samples."""
        plan = self._study.plan
        if plan.objective is None:
            return {}
        samples = self._study.samples(self._seen.points[row])
        if row == self._best:
            samples = dict(self._result.outputs)
        outputs = {}
        for at, (name, _, _) in enumerate(plan.options.limits):
            outputs[name] = samples.get(name, (math.nan, math.nan))
            if self.modelled and row != self._best:
                outputs[name] = self._outlook.mean[at, row], self._outlook.stderr[at, row]
        return outputs | {k: v for k, v in samples.items() if k not in (plan.objective, *outputs)}


def _differences(study: Study, points: list[Point]) -> tuple[Floats, Floats]:
    """Return how much worse the model holds each point to be than the first, and the error."""
    if study.plan.method == DEFAULT:
        return study.differences(points)
    best, mean, variance, covariance, _ = study.posterior()
    at, first = tuple(np.array(points).T), points[0]
    spread = np.maximum(variance[at] + variance[first] - 2 * covariance[at], 0)
    known = 1.0 if study.space.point(best) == first else math.nan
    return study.ledger.sign * (mean[at] - mean[first]), known * np.sqrt(spread)


def _usual_deviation(seen: Observations, rows: Ints) -> float:
    """Return the pooled standard deviation of an output, over the better half of these rows."""
    better = rows[seen.mean[rows] <= np.median(seen.mean[rows])]
    freedom = int((seen.count[better] - 1).sum())
    return math.sqrt(sum(seen.squares[better].tolist()) / max(freedom, 1))
