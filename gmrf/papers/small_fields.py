"""What multi-resolution, projected and additive GMIA share: the papers' rules on small fields."""

import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from gmrf._types import Bools, Ints
from gmrf.gp.failures import FailureClassifier
from gmrf.gp.inputs import InputTransform
from gmrf.papers import small_lattice
from gmrf.papers.layers import Layer
from gmrf.papers.readings import Readings
from gmrf.papers.unlisted import UnlistedRules, as_points
from gmrf.rules import Answer, Decision, Memory, Visit
from gmrf.space.moves import Moves, distinct

NEARBY = 30  # moves tried for each candidate that is lacking


class Turn(NamedTuple):
    """What one iteration works from."""

    iteration: int
    readings: Readings
    best: Ints
    moves: Moves
    hazard: FailureClassifier


class SmallFields(UnlistedRules):
    """Each iteration simulates the incumbent and q candidates.

    The incumbent has the least sample mean plus two standard errors: among so many points, the
    least mean alone is nearly always a lucky one.
    """

    @abstractmethod
    def _candidates(self, turn: Turn, memory: Memory) -> tuple[Ints, Memory]:
        """Return feasible points, the most wanted first, and the memory."""

    def _decide(self, memory: Memory, iteration: int) -> Decision:
        readings, q = Readings.of(self._observations), self._options.q
        best = readings.coordinates[readings.cautious().argmin()]
        moves = Moves(self._setting.domain, self._setting.rng("moves", iteration))
        hazard = FailureClassifier(
            self._observations, InputTransform(self._setting.domain.lattice), best
        )
        turn = Turn(iteration, readings, best, moves, hazard)
        points, memory = self._candidates(turn, memory)
        points = np.vstack([best, points])
        if len(distinct(points)) <= q:  # under "the sum is 10", a slice may have no other point
            points = np.vstack([points, self._nearby(turn)])
        seen = self._observations.rows
        visits: list[Visit] = [
            (point, self._later_visit if point in seen else self.first_visit)
            for point in as_points(points[distinct(points)][: q + 1])
        ]
        return Decision(visits, visits[0][0], math.nan, None, memory)

    def _answer(self, memory: Memory) -> Answer:
        readings = Readings.of(self._observations)
        row = readings.cautious().argmin()
        best = tuple(readings.coordinates[row].tolist())
        mean = self._observations.mean.item(self._observations.rows[best])
        stderr = readings.unit * math.sqrt(readings.variances[row])
        return Answer(best, mean, stderr, math.nan, None)

    def _allowed(self, turn: Turn, points: Ints) -> Bools:
        allowed = self._setting.domain.contains(points)
        allowed[allowed] = turn.hazard.allows(points[allowed])
        return allowed

    def _step(
        self,
        turn: Turn,
        layer: Layer,
        theta: small_lattice.Theta,
        cells: small_lattice.ObservedCells,
        through: Ints,
    ) -> Ints:
        """Return the q points that GMIA would take in the layer's slice through a point."""
        points = layer.moved(through)
        allowed = self._allowed(turn, points)
        cheap = np.full((len(points), len(self._cheap)), np.nan)
        cheap[allowed] = self._cheap.values(points[allowed])
        field, salt = (
            small_lattice.unit_field(layer.lattice.shape, theta),
            turn.moves.rng.integers(2**63),
        )
        q = self._options.q
        return points[
            small_lattice.step(field, cells, allowed, cheap, q, self._screening, int(salt))
        ]

    def _nearby(self, turn: Turn) -> Ints:
        readings = turn.readings
        guides = readings.coordinates[np.argsort(readings.cautious(), kind="stable")[:NEARBY]]
        parents = np.tile(turn.best, (NEARBY * self._options.q, 1))
        points = turn.moves.feasible(turn.moves.children(parents, guides))
        return points[turn.hazard.allows(points)]
