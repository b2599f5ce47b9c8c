"""Whether two-scale lists its lattice.

Listing gives a gap and the whole posterior, at a cost in proportion to the lattice's size. The
choice does not depend on the machine, so that a seed gives one search everywhere.
"""

from gmrf.papers import first_order
from gmrf.rules import Answer, Decision, Field, Memory, Rules, Setting
from gmrf.search.large.two_scale import UnlistedTwoScale, is_unlisted
from gmrf.search.listed.two_scale import TwoScale

MOST_LISTED = 1_100_000  # points, on a budget
MOST_LISTED_FOR_DELTA = 50_000_000  # where the user asks for a gap, which takes about 5 GiB


def lists(setting: Setting) -> bool:
    """Say whether two-scale will list this lattice."""
    most = MOST_LISTED if setting.options.delta is None else MOST_LISTED_FOR_DELTA
    return setting.domain.lattice.size <= most


def two_scale(setting: Setting) -> Rules:
    """Return the two-scale rules that suit the lattice."""
    return _Listed(setting) if lists(setting) else UnlistedTwoScale(setting)


def two_scale_bytes(setting: Setting) -> int:
    """Estimate the memory that grows with the lattice."""
    return first_order.spectral_bytes(setting) if lists(setting) else 0


class _Listed(TwoScale):
    """A search that is resumed with a delta may begin to list. It keeps its data, and fits anew."""

    def decide(self, memory: Memory, iteration: int) -> Decision:
        return super().decide(_own(memory), iteration)

    def answer(self, memory: Memory) -> Answer:
        return super().answer(_own(memory))

    def field(self, memory: Memory) -> Field:
        return super().field(_own(memory))


def _own(memory: Memory) -> Memory:
    return {} if is_unlisted(memory) else memory
