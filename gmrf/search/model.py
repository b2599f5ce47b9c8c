"""The posterior of the objective and of each limited output, and which points it takes for best."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from gmrf._types import Floats, Ints
from gmrf.data.observations import Observations
from gmrf.gp.cheap_models import CheapModels
from gmrf.gp.means import Readings, is_noiseless, read
from gmrf.gp.posterior import Process
from gmrf.gp.streams import Common
from gmrf.rules import Limit, Options
from gmrf.search.refits import modelled
from gmrf.search.state import Fit, Fits

# The posterior takes its fitted prior for the truth, and the answer is the best of many under it.
# So a deviation that is reported, or that a limit is judged by, is this many times the model's.
WIDENING = 1.5
SHYNESS = 0.5  # deviations added to a mean, so that the incumbent is seldom a fluke
INFEASIBLE = 1e6  # above any warped mean: such points rank last, and by their chances
ELITE = 16  # simulated points that every search set holds, and that new candidates descend from
# No sample settles a mean that is right on its limit. So a rival counts only if it is inside by
# this share of one output's deviation, and an output without noise may be outside by its jitter.
SLACK, JITTERS = 1 / 30, 5
DISSENT = 3.0  # standard errors by which the model may overrule a reading of many common streams


class Output:
    """One output's posterior on some rows of its observations, and its limit in warped values."""

    def __init__(
        self,
        fit: Fit,
        observations: Observations,
        rows: Ints,
        centre: Ints,
        cheap: CheapModels,
        limit: Limit | None,
    ) -> None:
        self.fit, self.observations, self.noiseless = fit, observations, is_noiseless(observations)
        chart, units = fit.field.chart, fit.units
        readings, self.common = read(observations, rows, chart, units, not fit.sharing), None
        if fit.sharing is not None:
            self.common = Common(observations, rows, readings, units, fit.sharing.variance)
            readings = self.common.read(fit.sharing)
        regressors = cheap.regressors(readings.points, chart)
        self.process = Process(fit.field, fit.warp, readings, centre, regressors)
        if self.common is not None and (anchored := _anchored(self.process)) is not None:
            self.process = Process(fit.field, fit.warp, anchored, centre, regressors)
        self.spread = readings.spread * self.process.slopes**2  # of one warped output
        self.low, self.high = -math.inf, math.inf
        if limit is not None:
            ends = np.sort(units.sign * np.array(limit[1:]) - units.origin) / units.unit
            self.low, self.high = fit.warp.apply(ends)[0].tolist()
            self._met = (limit.low <= observations.mean) & (observations.mean <= limit.high)
            self._met = self._met[rows]
            if self.noiseless:
                jitter = JITTERS * math.sqrt(self.spread.max())
                self.low, self.high = self.low - jitter, self.high + jitter

    def inside(self, mean: Floats) -> Floats:
        """Return how far within its limit each warped value lies."""
        return np.minimum(self.high - mean, mean - self.low)

    def log_chance(self, mean: Floats, variance: Floats, slack: float = 0.0) -> Floats:
        """Return the log probability that values of this posterior meet the limit."""
        scale = 1 / WIDENING / np.sqrt(np.maximum(variance, 1e-30))
        logs: Floats = log_ndtr((self.high - slack - mean) * scale)
        if self.low > -math.inf:
            logs += log_ndtr((mean - self.low - slack) * scale)
        return logs

    def slack(self, row: int) -> float:
        """Return the margin by which a rival of this reading must meet the limit."""
        return SLACK * math.sqrt(self.spread[row])

    @cached_property
    def log_chances(self) -> Floats:
        """The log probability that each reading's point meets the limit."""
        process = self.process
        logs = self.log_chance(process.fitted, process.variances(np.arange(len(process.fitted))))
        return np.where(self._met, 0.0, np.minimum(logs, -30)) if self.noiseless else logs


class Model:
    """The outputs' posteriors, the objective's first, on the same points.

    `leaders` are the best readings, the incumbent first. Those that are `feasible` with the
    confidence asked for come by their posterior means, and the rest by their chances.
    """

    def __init__(
        self,
        fits: Fits,
        centre: Ints,
        observations: Sequence[Observations],
        options: Options,
        cheap: CheapModels,
    ) -> None:
        rows = modelled(observations[0], fits.each[0].field.chart, centre)
        limits = zip(fits.each[1:], observations[1:], options.limits, strict=True)
        self.objective = Output(fits.each[0], observations[0], rows, centre, cheap, None)
        self.limited = [Output(f, y, rows, centre, CheapModels(()), end) for f, y, end in limits]
        self.outputs = [self.objective, *self.limited]
        self.noiseless = all(output.noiseless for output in self.outputs)
        self.required = math.log(options.confidence)
        process = self.objective.process
        self.points = process.readings.points
        self.log_chances = sum((c.log_chances for c in self.limited), np.zeros(len(rows)))
        short = np.maximum(self.required - self.log_chances, 0)
        best = np.lexsort((process.fitted, short))[:ELITE]
        cautious = process.fitted[best] + SHYNESS * np.sqrt(process.variances(best))
        self.leaders: Ints = best[np.lexsort((cautious, short[best]))]
        self.feasible = not short[self.leaders[0]]
        self.spread = max(output.spread.item(self.leaders[0]) for output in self.outputs)

    def widening(self, output: Output) -> float:
        """Return the factor on reported deviations: more, if the incumbent's outputs dissent."""
        return WIDENING * math.sqrt(max(1, output.process.dissent[self.leaders[0]] ** 2 / 2))

    @property
    def unit(self) -> float:
        """The size in the objective of a warped difference of 1 at the incumbent."""
        fit, fitted = self.objective.fit, self.objective.process.fitted
        return fit.units.unit / float(fit.warp.undo(fitted[self.leaders[0]])[1])


def _anchored(process: Process) -> Readings | None:
    """Return readings whose common error is a mere offset, if the posterior makes too much of it.

    That error is one draw with a shape of its own. A smooth prior can pass off a step of the same
    shape as a draw of many deviations, and so overrule all the best readings at once.
    """
    readings, slopes = process.readings, process.slopes
    dissent = process.dissent * (2 * readings.counts >= readings.counts.max())
    row = dissent.argmax()
    if not dissent[row] > DISSENT:
        return None
    shared, offset = readings.noise[row], readings.errors[row] * slopes[row] / slopes
    change = np.outer(offset, offset) - np.outer(shared, shared)
    return readings._replace(noise=readings.noise + change / readings.errors[row])
