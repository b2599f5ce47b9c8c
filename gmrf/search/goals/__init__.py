"""What a search is after. A goal scores candidates, ranks answers and values visits."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.gp.model import OutputModel
from gmrf.rules import Outlook

INFEASIBLE = 1e6  # above any latent mean: such points rank last, and by their chances


class Scores(NamedTuple):
    """A verdict on some points. `mean` and `variance` are of each one less the incumbent."""

    mean: Floats  # or very large, for a point that could not be the answer
    variance: Floats
    score: Floats  # the logarithm of an acquisition value


class Goal(Protocol):
    """A goal, on the outputs' posteriors of one moment. Values are on the models' latent scales.

    `points` begins with the incumbent, and a result has no entry for it.
    """

    outputs: Sequence[OutputModel]  # the objective's first
    ends: Sequence[tuple[float, float]]  # the range that each must lie in
    leaders: Ints  # the rows of the best simulated points, the incumbent first
    feasibility: float  # the probability that the incumbent is acceptable
    feasible: bool  # whether that is high enough
    level_in_doubt: bool  # whether the answer hangs on a mean's own level, and not on differences
    separable: bool  # whether good moves along different axes can be made together

    def improvement(self, points: Ints) -> Scores:
        """Score each point by how much better than the incumbent it is expected to be."""

    def exploration(self, points: Ints, size: int) -> Scores:
        """Score each point by how likely a visit of this size is to show that it is better."""

    def gains(self, points: Ints, count: int, rng: np.random.Generator) -> Floats:
        """Return 2 `count` joint draws, a row each, of what each point gains on the incumbent."""

    def ranks(self, moments: Sequence[tuple[Floats, Floats]]) -> Floats:
        """Return what orders points as answers, given each output's means and deviations there."""

    def outlook(self, points: Ints) -> Outlook:
        """Return the posterior of the limited outputs at each of these points."""


def incumbent(goal: Goal) -> Ints:
    """Return the best simulated point."""
    objective = goal.outputs[0]
    point: Ints = objective.observations.coordinates[objective.rows[goal.leaders[0]]]
    return point
