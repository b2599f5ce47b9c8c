"""Cheap models, called point by point: their values where asked, and their own optima."""

from collections.abc import Callable, Sequence

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.gp.inputs import InputTransform
from gmrf.space.lattice import Point
from gmrf.space.moves import Moves

# Returns the standardised value of each term of the trend (a column) at each point (a row).
Regressors = Callable[[Ints], Floats]

REMEMBERED = 2**22  # coordinates, of the points whose values are kept
POPULATION = 40  # points in a round of the search for a model's optimum
ROUNDS, ROUNDS_PER_AXIS = 30, 4


class CheapModels:
    """The user's `low_fidelity` functions, which are called at feasible points only."""

    def __init__(self, models: Sequence[Callable[[Point], float]]) -> None:
        self._models = models
        self._known: dict[bytes, list[float]] = {}

    def __len__(self) -> int:
        return len(self._models)

    def values(self, points: Ints) -> Floats:
        """Return a row for each point and a column for each model."""
        values = np.empty((len(points), len(self._models)))
        if len(self._known) * (points.shape[1] + 16) > REMEMBERED:
            self._known.clear()
        for row, point in enumerate(points if self._models else ()):
            key = point.tobytes()
            if key not in self._known:
                self._known[key] = [model(tuple(point.tolist())) for model in self._models]
            values[row] = self._known[key]
        return values

    def regressors(self, points: Ints, transform: InputTransform) -> Regressors:
        """Return the transform's shapes and then the models, standardised over these points."""
        if not self._models:
            return transform.polynomials
        values = self.values(points)
        centre, spread = values.mean(axis=0), values.std(axis=0)
        spread = np.where(spread > 1e-13 * np.abs(centre), spread, np.inf)
        return lambda at: np.hstack(
            [transform.polynomials(at), (self.values(at) - centre) / spread]
        )

    def leading(self, design: list[Point], moves: Moves) -> list[Point]:
        """Return as many points, led by each model's best that a descent from the design finds."""
        if len(design) < 2:
            return design
        starts = np.array(design)
        rounds = ROUNDS + ROUNDS_PER_AXIS * starts.shape[1]

        def best(column: int) -> Point:
            found = moves.descend(
                starts, lambda p: self.values(p)[:, column], rounds, POPULATION, 12
            )
            return tuple(found[0].tolist())

        return list(dict.fromkeys([*map(best, range(len(self))), *design]))[: len(design)]
