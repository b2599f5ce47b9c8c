"""How replications are drawn. A sampling sizes the visits to a search set, and reads them."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from gmrf._types import Floats, Ints
from gmrf.data.observations import Observations
from gmrf.gp.model import OutputModel
from gmrf.search.search_set import SetPosterior

# A visit takes one of so many parts of the replications so far, and so the points grow only with
# their logarithm. Many axes need more points.
MOST_PARTS, FEWEST_PARTS, PARTS_PER_AXIS = 150, 50, 3
OWN = 0.3  # times the root of all replications: those that the incumbent must have had itself
OWN_SHARE = 0.06  # of all replications: the same, where no other point can settle its level


class Sizes(NamedTuple):
    """Replications: the bounds on a visit's, and those that the incumbent must have had itself."""

    least: int
    most: int
    own: float
    exploring: bool = False

    @classmethod
    def after(cls, total: int, axes: int) -> "Sizes":
        """Return the usual sizes after so many replications."""
        parts = MOST_PARTS + PARTS_PER_AXIS * axes, FEWEST_PARTS + PARTS_PER_AXIS * axes
        return cls(1 + total // parts[0], 1 + total // parts[1], max(2, OWN * total**0.5))


class Schedule(Protocol):
    """The visits that can be made to the members of one search set, each known by its place."""

    posteriors: Sequence[SetPosterior]  # one for each output
    cost: Floats  # the replications of each member's visit, or infinity if it is to have none
    paired: bool  # whether they are on common streams

    def request(self, place: int) -> int:
        """Return the replications to ask for next at a member."""

    def unfinished(self) -> list[int]:
        """Return the members whose visits have begun and must go on."""

    def due(self, best: int, counts: Ints) -> list[int]:
        """Return the members that are owed a visit, given the incumbent and each one's outputs."""

    def record(self, place: int, batch: Sequence[Sequence[float | None]]) -> None:
        """Take in a member's new replications of each output."""


class Sampling(Protocol):
    """One way to draw replications."""

    @property
    def first_visit(self) -> int:
        """The replications that a point of the design gets."""

    def sizes(self, total: int, axes: int) -> Sizes:
        """Return the sizes after so many replications."""

    def schedule(
        self, outputs: Sequence[OutputModel], members: Ints, counts: Ints, sizes: Sizes
    ) -> Schedule:
        """Plan the visits to a search set, whose members have so many outputs each."""

    def once(self, outputs: Sequence[OutputModel], members: Ints, counts: Ints) -> Schedule:
        """Plan the smallest visits."""

    def exhausted(self, observations: Observations) -> Ints:
        """Return the points that no visit could say more about."""

    def inflation(self, counts: Ints) -> float:
        """Return the factor on the model's gap, where the best points have so many outputs each."""
