"""What the methods that do not list their lattice have in common."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager

from gmrf._types import Floats, Ints
from gmrf.gp.cheap_models import CheapModels
from gmrf.linalg.threads import limited
from gmrf.papers.listed import POINTS_PER_AXIS, REPLICATIONS, SCREENED_PER_CANDIDATE
from gmrf.rules import Answer, Decision, Field, Memory, Setting
from gmrf.space.lattice import Point
from gmrf.space.moves import Moves

LARGEST_DESIGN = 60
DESIGN_SHARE = 0.15  # of the budget, at most
_NO_POSTERIOR = (
    "this search does not list its lattice, and has no posterior over the whole of it: for one, "
    'use method="auto"'
)


def as_points(coordinates: Ints) -> list[Point]:
    """Return rows of coordinates as points."""
    return list(map(tuple, coordinates.tolist()))


class UnlistedRules(ABC):
    """Rules that keep data by coordinates, and never hold an array over the lattice."""

    replications = REPLICATIONS

    def __init__(self, setting: Setting) -> None:
        self.fit_seconds = 0.0
        self._setting = setting
        self._options = options = setting.options
        self._observations = setting.observations
        self._shape = setting.domain.lattice.shape
        self.first_visit, self._later_visit = options.replications or self.replications
        self._screening = options.screening_size or SCREENED_PER_CANDIDATE * options.q
        self._cheap = CheapModels(options.low_fidelity)

    @abstractmethod
    def _decide(self, memory: Memory, iteration: int) -> Decision:
        """Choose the iteration's visits."""

    @abstractmethod
    def _answer(self, memory: Memory) -> Answer:
        """Return the best point so far."""

    def design(self, count: int | None, most: int | None) -> list[Point]:
        """Return a Latin hypercube of feasible points, led by the optima of any cheap models."""
        if count is None:
            count = min(POINTS_PER_AXIS * len(self._shape), LARGEST_DESIGN)
            count = count if most is None else min(count, max(int(DESIGN_SHARE * most), 4))
        count = count if most is None else min(count, most)
        points = self._setting.domain.design(count, self._setting.rng("design"))
        return self._cheap.leading(points, Moves(self._setting.domain, self._setting.rng("cheap")))

    def decide(self, memory: Memory, iteration: int) -> Decision:
        """Choose the visits of an iteration."""
        with limited(self._options.threads or 1):
            return self._decide(memory, iteration)

    def answer(self, memory: Memory) -> Answer:
        """Return the best point so far, with no gap."""
        with limited(self._options.threads or 1):
            return self._answer(memory)

    def field(self, memory: Memory) -> Field:
        """Refuse, since there is no array over the lattice."""
        raise ValueError(_NO_POSTERIOR)

    def predict(self, memory: Memory, points: Ints) -> tuple[Floats, Floats]:
        """Refuse, since no one model covers the lattice."""
        raise ValueError(_NO_POSTERIOR)

    @contextmanager
    def _fitting(self) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.fit_seconds += time.perf_counter() - start
