"""Who stands beside the answer: the guesses, the rivals, and the best under other limits."""

import contextlib
import math
from functools import cached_property

import numpy as np
from scipy.special import bdtrc, ndtri

from gmrf._types import Floats
from gmrf.rules import Rival
from gmrf.study.methods import DEFAULT, SELECT
from gmrf.study.results.result import Result, Status
from gmrf.study.study import Study

_NEAR = 4  # steps that are shown beyond a limit whose curve was not asked for
_BY_CHANCE = 0.001  # that a sound model has so many errors of over two deviations
_WILD = 5  # deviations. Cliffs and heavy tails give such errors, and smooth problems up to 4

Curve = list[tuple[float, Rival]]  # levels of a limit from tight to loose, and the best at each


class Standings:
    """A result that has an answer. The objective of a `Rival` is in the sign that is minimised."""

    def __init__(self, study: Study, result: Result) -> None:
        self.study, self.result, self.options = study, result, study.plan.options
        self.rows: list[Rival] = list(result._rivals)
        self.answer, *others = self.rows
        self.guesses = [each for each in self.rows if each.point in study.plan.guess]
        self.rivals = [each for each in others if each.point not in study.plan.guess]
        self.rivals.sort(key=lambda each: not each.replications)
        self.fresh = bool(result.nconfirm) or result.method == SELECT  # so needing no model
        self.unmet = bool(self.options.limits) and not result.feasibility >= self.options.confidence
        names, traded = [limit.name for limit in self.options.limits], self.options.tradeoff
        self.traded = names.index(traded.name) if traded and result.front is not None else None
        errors = self.answer.stderr, *(error for _, error in self.answer.limited)
        self._outputs = study.ledger.observations, *study.ledger.limited
        outputs = zip(errors, self._outputs, strict=True)
        self.exact = [error == 0 and not seen.squares.any() for error, seen in outputs]

    @cached_property
    def modelled(self) -> bool:
        """Whether there is a model to ask. After an error nobody waits for its first fit."""
        cut_short = self.result.status in (Status.ERROR, Status.INTERRUPTED)
        if self.result.method != SELECT and not (cut_short and self.result.prior is None):
            with contextlib.suppress(ValueError, MemoryError):  # from a study that has no model
                return bool(self.study.predict([self.answer.point]))
        return False

    def error(self, rival: Rival) -> float:
        """Return the standard error of a setting's difference from the answer."""
        if not self.fresh and math.isfinite(rival.low):
            return float((rival.high - rival.low) / (2 * ndtri((1 + self.options.confidence) / 2)))
        return math.hypot(rival.stderr, self.answer.stderr) * (rival is not self.answer)

    def broken(self, rival: Rival) -> list[int]:
        """Return the limits that a setting is likely to break. With no verdict its sample tells."""
        checks = zip(self.options.limits, rival.limited, rival.meets, strict=True)
        return [
            at
            for at, ((_, low, high), (mean, error), chance) in enumerate(checks)
            if chance < 0.5
            or (math.isnan(chance) and max(low - mean, mean - high) > 2 * np.nan_to_num(error))
        ]

    def is_sure(self, rival: Rival) -> bool:
        """Say whether a setting is sure enough to meet every limit."""
        return math.prod(rival.meets) >= self.options.confidence

    def curve(self, at: int) -> Curve:
        """Return the trade-off with a limit: the result's front, or the steps near the answer."""
        limit = self.options.limits[at]
        if at == self.traded:
            simulated = {each.point: each for each in (self.answer, *self._simulated)}
            *columns, levels, _ = (column.tolist() for column in self.result.front.values())
            points = map(
                self.study.space.point, zip(*columns[: len(self.answer.point)], strict=True)
            )
            return [(level, simulated[point]) for level, point in zip(levels, points, strict=True)]
        # Of a limit with two ends, the one nearer to the answer is that which may be loosened.
        end = min(limit[1:], key=lambda end: abs(end - self.answer.limited[at][0]))
        outward, z = (1 if end == limit.high else -1), ndtri(self.options.confidence)
        steps: Curve = []
        for each in sorted([self.answer, *self._simulated], key=lambda each: each.difference):
            excess = outward * (each.limited[at][0] - end) + z * each.limited[at][1]
            met = each is self.answer or self.is_sure(each)
            excess = min(excess, 0) if met else max(excess, math.ulp(end))
            others = math.prod(each.meets[:at] + each.meets[at + 1 :])
            if each is self.answer or (
                others >= self.options.confidence and (not steps or excess < steps[-1][0])
            ):
                steps.append((excess, each))
        here = next(k for k, (_, each) in enumerate(steps) if each is self.answer)
        near = steps[max(here - _NEAR, 0) : here + _NEAR // 2 + 1]
        reach = _NEAR * max(abs(excess) for excess, _ in steps[max(here - 1, 0) : here + 2])
        return [(end + outward * by, each) for by, each in reversed(near) if abs(by) <= reach]

    def binding(self) -> dict[int, Rival]:
        """Return each limit that keeps out a better setting, with the likeliest to meet it."""
        better = [each for each in self._simulated if each.difference < 0]
        found = {}
        for each in sorted(better, key=lambda each: (round(math.prod(each.meets), 3), each.mean)):
            missed = [at for at, p in enumerate(each.meets) if p < self.options.confidence]
            if len(missed) == 1:
                found[missed[0]] = each
        if better and not found:  # no one limit is to blame, so take the worst of the likeliest
            found = {int(np.argmin(each.meets)): each}
        return dict(sorted(found.items()))

    def next_best(self) -> Rival | None:
        """Return the best of the simulated settings that are worse, and sure to meet the limits."""
        others = self._simulated if self.has_curves else self.rows
        worse = (each for each in others if each.difference > 0 and self.is_sure(each))
        return min(worse, key=lambda each: each.difference, default=None)

    @property
    def has_curves(self) -> bool:
        """Whether a model can say what other limits would bring."""
        return bool(self.options.limits) and self.result.method == DEFAULT and self.modelled

    @cached_property
    def residuals(self) -> dict[str, Floats]:
        """The model's errors in each uncertain output, at settings left out in turn."""
        if not (self.result.method == DEFAULT and self.modelled):
            return {}
        found = zip(self.study.plan.judged or ["output"], self.study.residuals(), strict=True)
        return {name: errors for name, errors in found if len(errors)}

    @property
    def events(self) -> list[str]:
        """The judged outputs that are true or false."""
        names = self.study.plan.judged or ["output"]
        return [name for name, seen in zip(names, self._outputs, strict=True) if seen.is_binary]

    def misfits(self) -> list[str]:
        """Return the outputs with too many large errors, or a wild one that is no rare event."""
        return [
            name
            for name, errors in self.residuals.items()
            if bdtrc((abs(errors) > 2).sum() - 1, len(errors), 0.05) < _BY_CHANCE
            or (abs(errors).max() > _WILD and name not in self.events)
        ]

    @cached_property
    def _simulated(self) -> list[Rival]:
        """Every simulated setting but the answer, by the model."""
        study, seen = self.study, self.study.ledger.observations
        points = [self.answer.point, *sorted(set(seen.points) - {self.answer.point})]
        mean, stderr = study.predict(points)
        mean, outlook = study.ledger.sign * mean, study.outlook(points)
        limited = np.stack([outlook.mean.T, outlook.stderr.T], axis=2).tolist()
        rows = zip(points, mean, stderr, limited, outlook.chance.T.tolist(), strict=True)
        return [
            Rival(p, seen.count[seen.rows[p]], m, e, m - mean[0], math.nan, math.nan, ys, meets)
            for p, m, e, ys, meets in rows
        ][1:]
