"""The seam between the optimiser and a method: what rules are given, and what they give back.

Here a point is a tuple of lattice coordinates and the goal is to minimise.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.data.observations import Observations
from gmrf.formulas.outputs import FormulaOutputs
from gmrf.gp.model import Check
from gmrf.papers.prior.parameters import FittedPrior, Prior
from gmrf.space.domain import Domain
from gmrf.space.lattice import Point

# All that rules carry from one decision to the next, beside the observations: JSON values, with
# lists for sequences, never changed in place. It is empty before the first decision. Whatever else
# a rules object holds is a cache, so a search goes on from its observations and memory alone.
Memory = Mapping[str, Any]

Visit = tuple[Point, int]  # a point, and the replications to take there


class Limit(NamedTuple):
    """The range that the mean of a named output must lie in. An open end is infinite."""

    name: str
    low: float
    high: float

    def opened(self, lowest: float, highest: float) -> "Limit":
        """Return (0, b) or (a, 1) without that 0 or 1, if outputs of this range never passed it.

        It is then how a wait or a share is bounded anyway, and no sample could prove it.
        """
        if self.low == 0 <= lowest and 0 < self.high < math.inf:
            return self._replace(low=-math.inf)
        return self._replace(high=math.inf) if highest <= self.high == 1 > self.low > 0 else self


@dataclass(frozen=True)
class Options:
    """The user's options that bear on the rules, checked. None means that one was not given."""

    delta: float | None = None  # in the output's units
    delta_share: float | None = None  # in its place: a share of the answer's magnitude
    max_replications: int | None = None  # the search's own, less what is kept for confirmation
    replications: tuple[int, int] | None = None
    prior: str | Prior | None = None
    estimator: str | None = None
    period: int | str | None = None
    search_set_size: int | None = None
    q: int = 1
    screening_size: int | None = None
    low_fidelity: tuple[Callable[[Point], float], ...] = ()
    groups: tuple[tuple[int, ...], ...] | None = None  # of axes, by position
    threads: int | None = None
    crn: bool = False
    limits: tuple[Limit, ...] = ()
    formulas: tuple[tuple[str, str], ...] = ()  # names and texts
    tradeoff: Limit | None = None  # a limited output, and the range over which its limit varies
    confidence: float = 0.9  # the feasibility that an answer needs, and the level of its bounds

    def delta_at(self, value: float) -> float | None:
        """Return the gap that is small enough for an answer of this value, if one was given."""
        return self.delta if self.delta_share is None else self.delta_share * abs(value)


@dataclass(frozen=True)
class Setting:
    """One search, as its rules see it. The optimiser keeps the observations current."""

    domain: Domain
    observations: Observations
    options: Options
    seed: int  # non-negative, and under 2**128
    overdue: Callable[[], bool] = lambda: False  # if so no decision is used, so any will do
    # For each limit, its output in the user's sign, from the same replications as `observations`.
    limited: tuple[Observations, ...] = ()
    guesses: tuple[Point, ...] = ()
    # With formulas, how those outputs are made of others. Rules that ignore it see pseudo-values.
    formulas: FormulaOutputs | None = None

    def rng(self, purpose: str, *keys: int) -> np.random.Generator:
        """Return the rules' random stream of this name, which is the same at every call."""
        name = int.from_bytes(purpose.encode())
        return np.random.default_rng([self.seed, name, *keys])


class Decision(NamedTuple):
    """One iteration's choice. It counts once the optimiser hands its memory to the next."""

    visits: list[Visit]  # distinct feasible points; where the budget is short, the last are cut
    best: Point
    gap: float  # NaN where the method has no estimate
    stop: Literal["delta", "limit"] | None  # delta is reached, or the method can go no further
    memory: Memory  # the very object that came in, if nothing changed
    # Under crn: simulate these visits on streams that no other replication has, at any point. They
    # are observed as unpaired, and use up no common stream.
    independent: bool = False


class Rival(NamedTuple):
    """A point beside the answer. What is not known is NaN."""

    point: Point
    replications: int  # that gave a number, of those that the figures rest on
    mean: float
    stderr: float
    difference: float  # its mean less the answer's
    low: float  # the ends of an interval for that difference, at the level `confidence`
    high: float
    limited: tuple[tuple[float, float], ...] = ()  # each limit's output: its mean and stderr
    meets: tuple[float, ...] = ()  # each limit: the model's chance, or with none 1, 0 or NaN


class Unsettled(NamedTuple):
    """The points of which a selection could not show that they are no better than its answer."""

    contending: tuple[Point, ...] = ()  # for want of replications
    borderline: tuple[Point, ...] = ()  # better, but beyond a limit or barely inside it
    failing: tuple[Point, ...] = ()  # given up, since their replications fail


class Answer(NamedTuple):
    """The recommendation on the data so far."""

    best: Point
    value: float
    stderr: float
    gap: float
    prior: FittedPrior | None
    crn_gain: float = math.nan
    feasibility: float = 1.0
    limited: tuple[tuple[float, float], ...] = ()  # each limit's output: its mean and stderr
    gap_bound: float = math.nan  # the gap is at most this, with probability `confidence`
    # The strongest rivals, best first. Under limits they include a cheaper one that may be
    # feasible, and a dearer one that surely is.
    rivals: tuple[Point, ...] = ()
    # Only from rules that need no model: the answer, the guesses and the rivals, with intervals
    # that hold all at once.
    compared: tuple[Rival, ...] = ()
    unsettled: Unsettled = Unsettled()
    # Along a trade-off: the best points, each with the tightest limit that it meets, in order.
    front: tuple[tuple[Point, float], ...] | None = None


class Outlook(NamedTuple):
    """The posterior of the limited outputs, a row for each limit and a column for each point."""

    mean: Floats
    stderr: Floats
    chance: Floats  # that the limit is met; the product of a column is the point's feasibility


class Field(NamedTuple):
    """The posterior at every point, in fresh arrays of the lattice's shape."""

    best: Point
    mean: Floats
    variance: Floats
    covariance: Floats  # with the best point
    cei: Floats


class Rules(Protocol):
    """A method's search rules. All but `design` need at least one observation."""

    fit_seconds: float  # spent by this object in fitting priors

    def design(self, count: int | None, most: int | None) -> list[Point]:
        """Return the initial points: `count` or the method's own number, and `most` at most."""

    @property
    def first_visit(self) -> int:
        """The replications that a point of the design gets."""

    def decide(self, memory: Memory, iteration: int) -> Decision:
        """Choose the visits of an iteration, counted from 1. Asking again gives the same."""

    def answer(self, memory: Memory) -> Answer:
        """Return the best point so far."""

    def field(self, memory: Memory) -> Field:
        """Return the whole posterior, or raise ValueError if the lattice is not listed."""

    def predict(self, memory: Memory, points: Ints) -> tuple[Floats, Floats]:
        """Return the posterior mean and deviation at each row of coordinates, as `field` would."""


class DefaultRules(Rules, Protocol):
    """What the default search can do besides."""

    def more(
        self, memory: Memory, iteration: int, pending: Sequence[Visit], count: int
    ) -> Decision:
        """Decide as `decide` does, but on up to `count` visits to points that are not pending.

        The outputs of pending visits count under the iteration in which they arrive. With visits
        pending, no visits and no stop mean that there is nothing to do but wait.
        """

    def differences(self, memory: Memory, points: Ints) -> tuple[Floats, Floats]:
        """Return the posterior mean and deviation of each point's value less the first point's."""

    def predict_output(
        self,
        memory: Memory,
        observations: Observations,
        points: Ints,
        formula: FormulaOutputs | None = None,
    ) -> tuple[Floats, Floats]:
        """Return the posterior mean and deviation of any output, which these observations hold.

        If it is a formula, that has the observations of its terms.
        """

    def check(self, memory: Memory) -> list[Check]:
        """Compare each output's model with its outputs, the objective's first."""

    def outlook(self, memory: Memory, points: Ints) -> Outlook:
        """Return the posterior of the limited outputs at each row of coordinates."""
