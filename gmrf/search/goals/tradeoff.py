"""A trade-off is the search under limits, with one limit set afresh for each search set."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy.special import ndtri

from gmrf.rules import Limit
from gmrf.search.goals import Goal
from gmrf.search.goals.limited import UnderLimits
from gmrf.search.goals.minimum import PESSIMISM
from gmrf.search.predictions import WIDENING
from gmrf.space.lattice import Point

Front = tuple[tuple[Point, float], ...]

GOLDEN = (5**0.5 - 1) / 2  # its multiples fill a range evenly, however many there are
AS_GIVEN_EVERY = 4  # one search set in so many is for the answer itself


class Aim(Protocol):
    """What each search set is for."""

    most_visits: int  # to one search set

    def goal(self, goal: Goal, turn: int) -> Goal:
        """Return the goal of a search set, given the user's own."""

    def front(self, goal: Goal) -> Front | None:
        """Return the best simulated points, each with the tightest limit that it meets."""


class AsGiven:
    """Every search set is for the user's goal."""

    most_visits = 40  # a third of the set

    def goal(self, goal: Goal, turn: int) -> Goal:
        return goal

    def front(self, goal: Goal) -> Front | None:
        return None


class TradeOff:
    """The limit on `varied.name` takes levels from `varied.low` to `varied.high`."""

    most_visits = 12  # few, so that there are many levels

    def __init__(self, limits: Sequence[Limit], varied: Limit, confidence: float) -> None:
        self._limits, self._varied, self._confidence = limits, varied, confidence
        self._at = [limit.name for limit in limits].index(varied.name)
        self._sign = 1.0 if limits[self._at].high < math.inf else -1.0  # of the loose side

    def goal(self, goal: Goal, turn: int) -> Goal:
        if turn % AS_GIVEN_EVERY == 0:
            return goal
        limits, (name, low, high) = list(self._limits), self._varied
        level = low + (high - low) * (turn * GOLDEN % 1)
        limits[self._at] = Limit(name, *sorted([level, -self._sign * math.inf]))
        return UnderLimits(goal.outputs, limits=limits, confidence=self._confidence)

    def front(self, goal: Goal) -> Front | None:
        objective, output, sign = goal.outputs[0], goal.outputs[1 + self._at], self._sign
        points = objective.observations.coordinates[objective.rows]
        mean, stderr, chances = goal.outlook(points)
        others = np.delete(chances, self._at, axis=0).prod(axis=0)
        likely = others > self._confidence
        reach = ndtri(self._confidence / np.where(likely, others, 1)) * WIDENING
        ends = output.decode(output.fitted + reach * np.sqrt(output.variances) * [[-1], [1]])
        ends = np.sort(sign * ends, axis=0)
        levels = np.where(
            stderr[self._at] > 0, np.where(reach > 0, *ends[::-1]), sign * mean[self._at]
        )

        tightest, loosest = sorted(sign * end for end in self._varied[1:])
        ranks = objective.fitted + PESSIMISM * np.sqrt(objective.variances)
        rows = np.lexsort((ranks, np.maximum(levels, tightest)))
        rows = rows[(likely & (levels <= loosest))[rows]]
        rows = rows[ranks[rows] < np.minimum.accumulate(np.append(np.inf, ranks[rows]))[:-1]]
        return tuple((tuple(points[row].tolist()), sign * levels.item(row)) for row in rows)
