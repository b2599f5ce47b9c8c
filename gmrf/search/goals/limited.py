"""The least mean of one output, among the points where other outputs' means meet limits."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr

from gmrf._types import Floats, Ints
from gmrf.data.observations import DISTINCT
from gmrf.gp.model import OutputModel
from gmrf.gp.posterior import draws
from gmrf.papers.cei import log_cei
from gmrf.rules import Limit, Outlook
from gmrf.search import predictions
from gmrf.search.goals import INFEASIBLE, Scores
from gmrf.search.goals.minimum import Minimum, exploration_score, leaders, relative, surprise
from gmrf.search.predictions import WIDENING

# No sample settles a mean that is right on its limit. So a rival counts only if it is inside by
# this share of one output's deviation.
SLACK = 1 / 30
HOPELESS = -15.0  # a log probability that is as good as none
SURE = -0.02  # the log probability of meeting the limits that a point with few replications needs


class Requirement:
    """A limit on one output, on the latent scale of its model."""

    def __init__(self, output: OutputModel, limit: Limit) -> None:
        self.output = output
        self.low, self.high = np.sort(output.encode(np.array(limit[1:]))).tolist()

    def inside(self, mean: Floats) -> Floats:
        """Return how far within the limit each value lies."""
        return np.minimum(self.high - mean, mean - self.low)

    def log_chance(self, mean: Floats, variance: Floats, slack: float = 0.0) -> Floats:
        """Return the log probability that values of this posterior meet the limit."""
        scale = 1 / WIDENING / np.sqrt(np.maximum(variance, 1e-30))
        inside = (self.inside(mean) - min(slack, (self.high - self.low) / 4)) * scale
        beyond = np.maximum(self.high - mean, mean - self.low) * scale  # the further end
        near, far = log_ndtr(inside), log_ndtr(-beyond)
        logs: Floats = near + np.log(-np.expm1(np.minimum(far - near, -1e-300)))
        return logs

    def slack(self, row: int) -> float:
        """Return the margin by which a rival of this row must meet the limit."""
        return SLACK * math.sqrt(self.output.spread[row])

    def simulated(self) -> Floats:
        """Return the log probability that each simulated point meets the limit."""
        return self.log_chance(self.output.fitted, self.output.variances)


class PlainRequirement(Requirement):
    """A limit that a simulated point plainly meets or breaks.

    Either the output's repeats agree, or the limit is the very best that it has ever been, as ≤ 0
    is for a shortage. No model could be sure of that, so it is met as far as the outputs show.
    """

    def __init__(self, output: OutputModel, limit: Limit) -> None:
        super().__init__(output, limit)
        means = output.observations.mean[output.rows]
        self._met = (limit.low <= means) & (means <= limit.high)
        # A point that the model puts level with one that meets the limit must count as meeting it.
        reach = np.maximum(2 * np.sqrt(output.variances), 1e-12)
        self.low = float(np.min(output.fitted - reach, where=self._met, initial=self.low))
        self.high = float(np.max(output.fitted + reach, where=self._met, initial=self.high))
        self.low, self.high = self.low - 1e-12, self.high + 1e-12

    def simulated(self) -> Floats:
        return np.where(self._met, 0.0, np.minimum(super().simulated(), 2 * HOPELESS))


def requirement(output: OutputModel, limit: Limit) -> Requirement:
    """Return the kind of requirement that the observations call for."""
    seen = output.observations
    limit = limit.opened(seen.lowest, seen.highest)
    always_on_it = not seen.norms.any() and np.isin(limit[1:], seen.mean[seen.count >= DISTINCT])
    at_its_best = limit.high == seen.lowest or limit.low == seen.highest
    plain = output.exact or np.any(always_on_it) or at_its_best
    return (PlainRequirement if plain else Requirement)(output, limit)


class UnderLimits:
    """Points that meet the limits with this `confidence` rank by mean, and the rest by chance."""

    separable = False  # the axes compete for what the limits allow

    def __init__(
        self,
        outputs: Sequence[OutputModel],
        own: int = 0,
        *,
        limits: Sequence[Limit],
        confidence: float,
    ) -> None:
        self.outputs, self._required = outputs, math.log(confidence)
        self._limits = list(map(requirement, outputs[1:], limits))
        self._alone = Minimum(outputs)
        self.ends: Sequence[tuple[float, float]] = [
            *self._alone.ends,
            *((each.low, each.high) for each in self._limits),
        ]
        self._simulated = [each.simulated() for each in self._limits]
        chances = sum(self._simulated, np.zeros(1))
        shortfall = np.maximum(self._required - chances, 0)
        if chances.max() < HOPELESS:  # the least unlikely point is then only the least known
            inside = [each.inside(each.output.fitted) for each in self._limits]
            shortfall = -np.minimum(inside, 0).sum(axis=0)
        thin = outputs[0].observations.count[outputs[0].rows] < own
        shortfall += 1e-12 * (thin & (chances < SURE))  # after those that meet the limits
        self.leaders = leaders(outputs[0], shortfall, own)
        self.feasibility = math.exp(chances[self.leaders[0]])
        self.feasible = bool(chances[self.leaders[0]] >= self._required)
        better = outputs[0].fitted < outputs[0].fitted[self.leaders[0]]
        noisy = (not each.exact for each in outputs[1:])
        self.level_in_doubt = any(
            (each[better] < self._required).any() or each[self.leaders[0]] < self._required
            for each in itertools.compress(self._simulated, noisy)
        )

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
            mean, covariance = limit.output.joint(points[1:])
            values = mean + WIDENING * rng.permutation(draws(covariance, count, rng))
            gains *= limit.inside(values) > limit.slack(self.leaders[0])
        return gains

    def ranks(self, moments: Sequence[tuple[Floats, Floats]]) -> Floats:
        pairs = zip(self._limits, moments[1:], strict=True)
        chances = sum(each.log_chance(mean, deviation**2) for each, (mean, deviation) in pairs)
        return self._ranked(moments[0][0], np.asarray(chances))

    def outlook(self, points: Ints) -> Outlook:
        arrays = np.empty((3, len(self._limits), len(points)))
        rows = predictions.rows_of(self.outputs[0], points)
        for at, limit in enumerate(self._limits):
            chances = limit.log_chance(*predictions.moments(limit.output, points)[:2])
            arrays[:2, at] = predictions.predict(limit.output, points)
            arrays[2, at] = np.exp(np.where(rows >= 0, self._simulated[at][rows], chances))
        return Outlook(*arrays)

    def _moments(self, points: Ints) -> list[tuple[Floats, Floats]]:
        found = (limit.output.moments(points) for limit in self._limits)
        return [(mean[1:], variance[1:]) for mean, variance, _ in found]

    def _log_chances(self, moments: Sequence[tuple[Floats, Floats]]) -> Floats:
        pairs, best = zip(self._limits, moments, strict=True), self.leaders[0]
        return np.asarray(sum(each.log_chance(*some, each.slack(best)) for each, some in pairs))

    def _ranked(self, mean: Floats, chances: Floats) -> Floats:
        return np.where(chances < self._required, INFEASIBLE - chances, mean)
