"""The rules of `method="select"`: ranking and selection among settings that can all be tried."""

import math

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.data.observations import Observations
from gmrf.data.summary import Summary
from gmrf.rules import Answer, Decision, Field, Memory, Setting, Unsettled
from gmrf.selection.contest import FIRST_VISIT, Contest
from gmrf.selection.intervals import always
from gmrf.selection.samples import Reader
from gmrf.selection.verdicts import compare
from gmrf.space.lattice import Point

MOST_SETTINGS = 10_000
MOST_SIEVED = 10**6  # points of a lattice, from which constraints may leave few enough
GIVEN_UP = 20  # failed replications in a row, after which a setting takes no further part
PATIENCE = 5000  # replications of a leader whose mean may be 0, if delta is a share of that
RUNNERS_UP = 5  # that a finished selection shows at least
NO_SUMMARIES = (
    "a selection or a confirmation compares settings replication by replication, which a mean and "
    "its error do not allow: tell the output of each replication"
)


class Select:
    """A `Contest` on the observations. It needs no memory."""

    fit_seconds = 0.0

    def __init__(self, setting: Setting) -> None:
        self._setting, options = setting, setting.options
        self._points = points = _settings(setting)
        budget = options.max_replications or 2**63
        if budget < len(points):
            raise ValueError(
                f"select simulates each of the {len(points):,} settings, and the budget leaves it "
                f"{budget:,} replications: raise max_replications, or leave method out to search"
            )
        first = options.replications[0] if options.replications else FIRST_VISIT
        self.first_visit = min(first, budget // len(points))
        self._options = options
        if any(isinstance(entry.outputs, Summary) for entry in setting.observations.journal):
            raise ValueError(NO_SUMMARIES)
        self._outputs = setting.observations, *setting.limited
        self._readers = [Reader(output, points, options.crn) for output in self._outputs]
        self._rows = {point: row for row, point in enumerate(points)}

    def design(self, count: int | None, most: int | None) -> list[Point]:
        """Return every setting, since each must be tried."""
        return self._points[:count]

    def decide(self, memory: Memory, iteration: int) -> Decision:
        """Simulate the leader and the rivals that it is not yet cleared against."""
        contest = self._contest()
        best, gap = self._points[contest.leader], contest.gap_bound
        gap = gap if gap < math.inf else math.nan
        if contest.is_won:
            return Decision([], best, gap, "delta" if contest.delta else "limit", memory)
        if self._is_aimless(contest):
            return Decision([], best, gap, "limit", memory)
        sizes = contest.visits()
        rows = np.flatnonzero(sizes)
        rows = rows[np.argsort(contest.objective.count[rows], kind="stable")]  # the last are cut
        visits = [(self._points[row], sizes.item(row)) for row in rows.tolist()]
        return Decision(visits, best, gap, None if visits else "limit", memory)

    def answer(self, memory: Memory) -> Answer:
        """Return the leader, beside the guesses and the settings that may be as good."""
        contest, points = self._contest(), self._points
        order = np.argsort(contest.behind.mean, kind="stable")
        near = contest.contending.copy()
        if not near.any():
            near = contest.eligible & (contest.behind.mean <= contest.delta)
            near[order[contest.eligible[order]][: RUNNERS_UP + 1]] = True
        borderline = contest.borderline & (contest.behind.mean < 0)
        others = order[(near | borderline)[order]].tolist()
        guesses = [self._rows[point] for point in self._setting.guesses if point in self._rows]
        rows = list(dict.fromkeys([contest.leader, *guesses, *others]))
        verdicts, confidence = contest.verdicts, self._options.confidence
        compared = compare(points, rows, contest.objective, verdicts, always, confidence)
        best, bound, feasibility = compared[0], contest.gap_bound, 1.0
        if verdicts:
            feasibility = max(0, 1 - contest.claims * verdicts.risk(contest.leader))
        unsettled = contest.contending, borderline, self._readers[0].failing >= GIVEN_UP
        return Answer(
            *(best.point, best.mean, best.stderr, bound if bound < math.inf else math.nan, None),
            feasibility=feasibility,
            limited=best.limited,
            gap_bound=bound,
            rivals=tuple(points[row] for row in others if row != contest.leader),
            compared=compared,
            unsettled=Unsettled(
                *(tuple(points[row] for row in order[among[order]]) for among in unsettled)
            ),
        )

    def field(self, memory: Memory) -> Field:
        """Refuse, since there is no model."""
        raise ValueError(
            "select has no model, and so no posterior: see result.rivals, or predict()"
        )

    def predict(self, memory: Memory, points: Ints) -> tuple[Floats, Floats]:
        """Return the sample mean and its standard error, which are NaN where nothing was run."""
        return self.predict_output(memory, self._outputs[0], points)

    def predict_output(
        self, memory: Memory, observations: Observations, points: Ints
    ) -> tuple[Floats, Floats]:
        """Return the same of any output."""
        asked = list(map(tuple, points.tolist()))
        rows = {point: row for row, point in enumerate(dict.fromkeys([*asked, self._points[0]]))}
        own = Reader(observations, list(rows), self._options.crn).samples().estimates()
        places = [rows[point] for point in asked]
        return own.mean[places], own.stderr[places]

    def _is_aimless(self, contest: Contest) -> bool:
        """Say whether nothing would end a selection whose delta is a share of a mean of 0."""
        options, leader = self._options, contest.leader
        if not options.delta_share or options.max_replications:
            return False
        own = contest.objective.estimates()
        unsigned = abs(own.mean[leader]) <= always(own, 1 - options.confidence)[leader]
        return bool(unsigned and own.replications[leader] >= PATIENCE)

    def _contest(self) -> Contest:
        objective, *limited = (reader.samples() for reader in self._readers)
        return Contest(objective, limited, self._readers[0].failing < GIVEN_UP, self._options)


def _settings(setting: Setting) -> list[Point]:
    """Return every feasible point, or raise ValueError if there are too many."""
    domain = setting.domain
    points = domain.few()
    if (
        points is None
        and domain.lattice.size <= MOST_SIEVED
        and (mask := domain.mask()) is not None
    ):
        points = domain.lattice.coordinates(np.flatnonzero(mask))
    if points is None or len(points) > MOST_SETTINGS:
        count = f"{domain.lattice.size if points is None else len(points):,}"
        raise ValueError(
            f"select simulates every setting, and takes {MOST_SETTINGS:,} at most, not {count}: "
            "give a short list as candidates, or leave method out to search, and add confirm"
        )
    if not len(points):
        domain.design(1, setting.rng("design"))  # which says why
    return list(map(tuple, points.tolist()))
