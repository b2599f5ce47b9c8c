"""The least mean of one output."""

import math
from collections.abc import Sequence

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.gp.model import OutputModel
from gmrf.gp.posterior import differences, draws
from gmrf.papers.cei import log_cei
from gmrf.rules import Outlook
from gmrf.search.goals import Scores

PESSIMISM = 0.5  # deviations added to a mean, so that the incumbent is seldom a fluke
ELITE = 16  # simulated points that every search set holds, and that new candidates descend from
MARGIN = 2.0  # standard errors by which a lone visit must win, or it would prove nothing
SHARPNESS = 8  # the power of an exploration's value in the lots: at 1, dull points would win


class Minimum:
    """The goal without limits. A point with fewer than `own` replications must lead clearly."""

    feasibility, feasible, level_in_doubt, separable = 1.0, True, False, True

    def __init__(self, outputs: Sequence[OutputModel], own: int = 0) -> None:
        self.outputs = outputs
        self.ends: Sequence[tuple[float, float]] = [(-math.inf, math.inf)]
        self.leaders = leaders(outputs[0], np.zeros(len(outputs[0].rows)), own)

    def improvement(self, points: Ints) -> Scores:
        mean, variance = relative(self.outputs[0], points)
        return Scores(mean, variance, log_cei(-mean, variance))

    def exploration(self, points: Ints, size: int) -> Scores:
        mean, variance = relative(self.outputs[0], points)
        noise = self.outputs[0].spread[self.leaders[0]] / size
        return Scores(mean, variance, exploration_score([surprise(mean, variance, noise)]))

    def gains(self, points: Ints, count: int, rng: np.random.Generator) -> Floats:
        mean, covariance = self.outputs[0].joint(points)
        gains: Floats = mean[0] - mean[1:] + draws(differences(covariance), count, rng)
        return gains

    def ranks(self, moments: Sequence[tuple[Floats, Floats]]) -> Floats:
        return moments[0][0]

    def outlook(self, points: Ints) -> Outlook:
        return Outlook(*np.empty((3, 0, len(points))))


def leaders(objective: OutputModel, shortfall: Floats, own: int) -> Ints:
    """Return the best rows: by least shortfall, and then by a pessimistic posterior mean."""
    margin = np.where(objective.observations.count[objective.rows] < own, MARGIN, PESSIMISM)
    cautious = objective.fitted + margin * np.sqrt(objective.variances)
    rows: Ints = np.lexsort((cautious, shortfall))[:ELITE]
    return rows


def relative(output: OutputModel, points: Ints) -> tuple[Floats, Floats]:
    """Return the posterior mean and variance of each later point's value less the first's."""
    mean, own, shared = output.moments(points)
    return mean[1:] - mean[0], np.maximum(own[1:] + own[0] - 2 * shared[1:], 0)


def surprise(excess: Floats, variance: Floats, noise: float) -> Floats:
    """Return the squared deviations that a visit must be off by, to undo an excess by MARGIN."""
    needed = np.maximum(excess + MARGIN * math.sqrt(noise), 0)
    return (needed / np.maximum(variance, 1e-30)) ** 2 * (variance + noise)


def exploration_score(surprises: Sequence[Floats]) -> Floats:
    """Return the score of points that need all these surprises, as csrc/rapid.h has it."""
    score: Floats = -SHARPNESS / 2 * np.log(sum(surprises, 1e-30))
    return score
