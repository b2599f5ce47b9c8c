"""The least mean of one output, among the points where other outputs' means meet limits."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr

from gmrf._types import Floats, Ints
from gmrf.gp.output import OutputModel
from gmrf.gp.posterior import draws
from gmrf.papers.cei import log_cei
from gmrf.rules import Limit, Outlook
from gmrf.search import predictions
from gmrf.search.goals import INFEASIBLE, Scores
from gmrf.search.goals.minimum import Minimum, exploration_score, leaders, relative, surprise
from gmrf.search.predictions import WIDENING

# No sample settles a mean that is right on its limit. So a rival counts only if it is inside by
# this share of one output's deviation, and an output without noise may be outside by its jitter.
SLACK, JITTERS = 1 / 30, 5


class Requirement:
    """A limit on one output, in the scale of its model."""

    def __init__(self, output: OutputModel, limit: Limit) -> None:
        self.output, self._limit, scaling = output, limit, output.fit.scaling
        ends = np.sort(scaling.sign * np.array(limit[1:]) - scaling.origin) / scaling.unit
        self.low, self.high = output.fit.warp.apply(ends)[0].tolist()

    def inside(self, mean: Floats) -> Floats:
        """Return how far within the limit each value lies."""
        return np.minimum(self.high - mean, mean - self.low)

    def log_chance(self, mean: Floats, variance: Floats, slack: float = 0.0) -> Floats:
        """Return the log probability that values of this posterior meet the limit."""
        scale = 1 / WIDENING / np.sqrt(np.maximum(variance, 1e-30))
        above, below = mean - self.low - slack, self.high - slack - mean
        logs: Floats = log_ndtr(below * scale) + log_ndtr(above * scale)
        return logs

    def slack(self, row: int) -> float:
        """Return the margin by which a rival of this row must meet the limit."""
        return SLACK * math.sqrt(self.output.spread[row])

    def simulated(self) -> Floats:
        """Return the log probability that each simulated point meets the limit."""
        process = self.output.process
        return self.log_chance(process.fitted, process.variances(np.arange(len(process.fitted))))


class ExactRequirement(Requirement):
    """The same of an output without noise: a simulated point meets it or does not."""

    def __init__(self, output: OutputModel, limit: Limit) -> None:
        super().__init__(output, limit)
        jitter = JITTERS * math.sqrt(output.spread.max())
        self.low, self.high = self.low - jitter, self.high + jitter

    def simulated(self) -> Floats:
        means = self.output.observations.mean[self.output.sample.rows]
        met = (self._limit.low <= means) & (means <= self._limit.high)
        return np.where(met, 0.0, np.minimum(super().simulated(), -30))


class UnderLimits:
    """Points that meet the limits with this `confidence` rank by mean, and the rest by chance."""

    separable = False  # the axes compete for what the limits allow

    def __init__(
        self, outputs: Sequence[OutputModel], limits: Sequence[Limit], confidence: float
    ) -> None:
        self.outputs, self._required = outputs, math.log(confidence)
        self._limits = [
            (ExactRequirement if output.exact else Requirement)(output, limit)
            for output, limit in zip(outputs[1:], limits, strict=True)
        ]
        self._alone = Minimum(outputs)
        self.ends: Sequence[tuple[float, float]] = [
            *self._alone.ends,
            *((each.low, each.high) for each in self._limits),
        ]
        self._simulated = [each.simulated() for each in self._limits]
        chances = sum(self._simulated, np.zeros(1))
        self.leaders = leaders(outputs[0], np.maximum(self._required - chances, 0))
        self.feasibility = math.exp(chances[self.leaders[0]])
        self.feasible = bool(chances[self.leaders[0]] >= self._required)

    def improvement(self, points: Ints) -> Scores:
        mean, variance = relative(self.outputs[0], points)
        chances = self._log_chances(self._moments(points))
        score = chances + (log_cei(-mean, variance) if self.feasible else 0)
        return Scores(self._ranked(mean, chances), variance, score)

    def exploration(self, points: Ints, size: int) -> Scores:
        (mean, variance), moments = relative(self.outputs[0], points), self._moments(points)
        noises = [output.spread[self.leaders[0]] / size for output in self.outputs]
        surprises = [surprise(mean, variance, noises[0])] * self.feasible
        for limit, (level, own), noise in zip(self._limits, moments, noises[1:], strict=True):
            surprises.append(surprise(-limit.inside(level), own, noise))
        ranked = self._ranked(mean, self._log_chances(moments))
        return Scores(ranked, variance, exploration_score(surprises))

    def gains(self, points: Ints, count: int, rng: np.random.Generator) -> Floats:
        gains = self._alone.gains(points, count, rng)
        for limit in self._limits:
            mean, covariance = limit.output.process.joint(points[1:])
            values = mean + WIDENING * rng.permutation(draws(covariance, count, rng))
            gains *= limit.inside(values) > limit.slack(self.leaders[0])
        return gains

    def ranks(self, moments: Sequence[tuple[Floats, Floats]]) -> Floats:
        pairs = zip(self._limits, moments[1:], strict=True)
        chances = sum(each.log_chance(mean, deviation**2) for each, (mean, deviation) in pairs)
        return self._ranked(moments[0][0], np.asarray(chances))

    def outlook(self, points: Ints) -> Outlook:
        arrays, process = np.empty((3, len(self._limits), len(points))), self.outputs[0].process
        rows = process.nearest(points)
        simulated = (process.data.points[rows] == points).all(axis=1)
        for at, limit in enumerate(self._limits):
            chances = limit.log_chance(*predictions.moments(limit.output, points)[:2])
            arrays[:2, at] = predictions.predict(limit.output, self.leaders[0], points)
            arrays[2, at] = np.exp(np.where(simulated, self._simulated[at][rows], chances))
        return Outlook(*arrays)

    def _moments(self, points: Ints) -> list[tuple[Floats, Floats]]:
        found = (limit.output.process.moments(points) for limit in self._limits)
        return [(mean[1:], variance[1:]) for mean, variance, _ in found]

    def _log_chances(self, moments: Sequence[tuple[Floats, Floats]]) -> Floats:
        pairs, best = zip(self._limits, moments, strict=True), self.leaders[0]
        return np.asarray(sum(each.log_chance(*some, each.slack(best)) for each, some in pairs))

    def _ranked(self, mean: Floats, chances: Floats) -> Floats:
        return np.where(chances < self._required, INFEASIBLE - chances, mean)
