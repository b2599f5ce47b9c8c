"""The default search: a two-scale prior, refitted as it goes, and a stop on the expected gap."""

import math

import numpy as np

from gmrf.engines.covariance import Covariance
from gmrf.engines.engine import Moments
from gmrf.engines.spectral import SpectralEngine
from gmrf.model.noise import assess_noise, pooled
from gmrf.model.prior import TwoScalePrior
from gmrf.model.two_scale import spectrum
from gmrf.papers.listed import POINTS_PER_AXIS, ListedRules
from gmrf.papers.listed_model import Fit, Model
from gmrf.posterior.cei import largest_cei, lowest
from gmrf.rules import Answer, Decision, Memory, Setting, Visit
from gmrf.search.listed.gap import Gap
from gmrf.search.listed.informant import informant
from gmrf.search.listed.refits import POINT_GROWTH, REPLICATION_GROWTH, fitted_rows, refit
from gmrf.search.listed.suspects import suspects
from gmrf.space.lattice import Point

MOST_POINTS = 4000  # an iteration costs their square
DESIGN_SHARE = 0.25  # of the budget, at most

# The stop. The gap is estimated after each fit, and whenever the replications grow by this:
CHECK_GROWTH = 1.18
SAFETY = 0.7  # of delta: the gap to reach, which leaves room for an imperfect model
# It must then hold through a refit, a quarter more replications, and this many visits' worth.
CONFIRMATION, CONFIRMING_VISITS = 1.25, 80

# The challenger is the likeliest to improve by more than a margin, so that near-ties are let be.
GAP_MARGIN, DELTA_MARGIN = 2.0, 0.5  # times the gap, or delta
# Once the model thinks the matter settled, every other iteration doubts it. The margin is then this
# many standard errors of a first visit, which sends the search to what it has not seen.
DOUBT_MARGIN = 2.0
# One in so many looks for a well that the model rules out: at other times, and while confirming.
SUSPICION, CONFIRMING_SUSPICION = 4, 2
# A point is visited at once if its posterior mean beats the incumbent's by this share of the gap.
PROMISING = 0.1

# A revisit adds this share of the point's replications, or that share of all.
OWN_SHARE, TOTAL_SHARE = 0.1, 0.005
LOOKAHEAD = 0.03  # of all replications: the effort for which an informant is chosen
# The incumbent gets the least revisit while its part of a difference's variance is under this.
INCUMBENT_MATTERS = 0.3


class TwoScale(ListedRules[SpectralEngine]):
    """Remembers its fit, its last estimate of the gap, and when that passed under the target.

    Moments in time are counted in replications.
    """

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._anchor = 0  # the last incumbent's row: a guess that saves the engine a column

    def design(self, count: int | None, most: int | None) -> list[Point]:
        """Return a Latin hypercube, which by default leaves most of the budget to the search."""
        if count is None and most is not None:
            count = min(POINTS_PER_AXIS * self._lattice.ndim, max(int(DESIGN_SHARE * most), 2))
        return super().design(count, most)

    def _fit_due(self, memory: Memory) -> bool:
        fitted, total = memory["fitted"], self._observations.total
        return bool(
            len(self._observations) >= POINT_GROWTH * fitted["points"]
            or total >= REPLICATION_GROWTH * fitted["at"]
            or fitted["at"] < self._confirmed_at(memory["passed"]) <= total
        )

    def _confirmed_at(self, passed: int | None) -> float:
        if passed is None:
            return math.inf
        visits = min(CONFIRMING_VISITS, self._lattice.size)
        return max(CONFIRMATION * passed, passed + visits * self.first_visit)

    def _fitted(self, memory: Memory) -> Memory:
        observations = self._observations
        noise = pooled(assess_noise(observations, self._options.delta), observations)
        sample = self._sample(fitted_rows(self._setting), *noise.table(observations), self._cheap)
        old, turn = (
            (Fit.from_json(memory["fit"]), memory["fitted"]["turn"] + 1) if memory else (None, 0)
        )
        wary = self._options.delta is not None or bool(memory and memory["settled"])
        return {
            "fit": refit(self._lattice.shape, sample, noise, old, turn, wary).to_json(),
            "fitted": {"turn": turn, "points": len(observations), "at": observations.total},
            "checked": 0,
            "gap": None,
            "passed": memory.get("passed"),
            "settled": memory.get("settled", False),
        }

    def _engine(self, fit: Fit) -> SpectralEngine:
        eigenvalues = spectrum(fit.prior_as(TwoScalePrior), self._lattice.shape)
        return SpectralEngine(Covariance(eigenvalues, "free"))

    def _incumbent(self, model: Model[SpectralEngine]) -> tuple[int, Moments]:
        moments = model.moments(model.indices.item(self._anchor))
        row = lowest(moments.mean[model.indices], model.indices, self._salt, _deviation(model))
        if row != self._anchor:
            self._anchor, moments = row, model.moments(model.indices.item(row))
        return row, moments

    def _gap(self, model: Model[SpectralEngine], row: int, moments: Moments) -> Gap:
        rng = self._setting.rng("gap", self._observations.total)
        return Gap(model.engine, moments, model.indices.item(row), self._candidates.mask(), rng)

    def _checked(self, memory: Memory, estimates: Gap, deviation: float) -> Memory:
        """Return the memory with a new estimate of the gap."""
        delta, passed, total = self._options.delta, memory["passed"], self._observations.total
        gap = estimates.quick()
        if delta is not None and gap <= 1.5 * delta:
            gap = estimates.careful(SAFETY * delta, delta)
        if delta is None or gap > delta:
            passed = None
        elif passed is None and gap <= SAFETY * delta:
            passed = total
        # A gap under the standard error of all outputs together is as small as data can make it.
        settled = memory["settled"] or gap < deviation / math.sqrt(total)
        return {**memory, "checked": total, "gap": gap, "passed": passed, "settled": settled}

    def _decide(self, model: Model[SpectralEngine], memory: Memory, iteration: int) -> Decision:
        observations, delta = self._observations, self._options.delta or 0.0
        row, moments = self._incumbent(model)
        if observations.total >= CHECK_GROWTH * memory["checked"]:
            memory = self._checked(memory, self._gap(model, row, moments), _deviation(model))
        best, gap = observations.points[row], memory["gap"]
        if memory["checked"] >= self._confirmed_at(memory["passed"]) and gap <= SAFETY * delta:
            return Decision([], best, gap, "delta", memory)
        if len(observations) >= MOST_POINTS:
            return Decision([], best, gap, "limit", memory)

        incumbent, deviation = model.indices.item(row), _deviation(model)
        margin = max(GAP_MARGIN * gap, DELTA_MARGIN * delta)
        sure = memory["passed"] is not None or gap < deviation / math.sqrt(observations.total)
        doubting = sure and iteration % 2 == 0
        if doubting:
            margin = max(margin, DOUBT_MARGIN * deviation / math.sqrt(self.first_visit))
        batch = self._challengers(model, incumbent, moments, margin, inform=not doubting)
        promising = self._promising(model, incumbent, moments, PROMISING * gap)
        confirming = observations.total < self._confirmed_at(memory["passed"]) < math.inf
        turn = iteration % (CONFIRMING_SUSPICION if confirming else SUSPICION)
        if promising is None and sure and turn == 1:
            promising = self._suspect(model, moments)
        if promising is not None and promising not in batch:
            batch = [promising, *batch[:-1]]
        return Decision(self._visits(best, incumbent, batch, moments), best, gap, None, memory)

    def _challengers(
        self,
        model: Model[SpectralEngine],
        incumbent: int,
        moments: Moments,
        margin: float,
        inform: bool,
    ) -> list[int]:
        allowed, observations = self._candidates.mask(), self._observations
        screened, _ = largest_cei(
            moments, incumbent, self._screening, self._salt, allowed=allowed, margin=margin
        )
        if len(screened) == 1 and inform:
            effort = max(self.first_visit, LOOKAHEAD * observations.total)
            pair = incumbent, screened[0]
            return [informant(model, observations, moments, pair, effort, allowed, self._salt)]
        means = moments.mean[[incumbent, *screened]]
        means[0] -= margin
        return self._batch(model, incumbent, screened, means)

    def _promising(
        self, model: Model[SpectralEngine], incumbent: int, moments: Moments, lead: float
    ) -> int | None:
        """Return the best posterior mean's point, if it leads the incumbent by so much."""
        allowed, deviation = self._candidates.mask(), _deviation(model)
        means = moments.mean if allowed is None else np.where(allowed, moments.mean, np.inf)
        if means.min() >= moments.mean[incumbent] - max(lead, 1e-6 * deviation):
            return None
        return lowest(means, None, self._salt, deviation)

    def _suspect(self, model: Model[SpectralEngine], moments: Moments) -> int | None:
        """Return the lowest of the points where the model may have missed a well."""
        allowed, deviation = self._candidates.mask(), _deviation(model)
        places = suspects(moments, self._lattice.shape, model.indices, allowed, deviation)
        if not len(places):
            return None
        return places.item(lowest(moments.mean[places], places, self._salt, deviation))

    def _visits(
        self, best: Point, incumbent: int, batch: list[int], moments: Moments
    ) -> list[Visit]:
        visits = [(point, self._replications(point)) for point in map(self._lattice.point, batch)]
        replications = self._replications(best)
        if batch:
            own, other = abs(moments.variance[[incumbent, batch[0]]] - moments.covariance[batch[0]])
            wanted = replications if own >= INCUMBENT_MATTERS * other else self._later_visit
            replications = min(wanted, visits[0][1])
        return [(best, replications), *visits]

    def _replications(self, point: Point) -> int:
        observations = self._observations
        row = observations.rows.get(point)
        if row is None:
            return self.first_visit
        grown = max(OWN_SHARE * observations.count[row], TOTAL_SHARE * observations.total)
        return max(self._later_visit, int(grown))

    def _common_variance(self, memory: Memory, own: float) -> float:
        # Where the bottom is flatter than the model expects, the incumbent is the luckiest of many
        # near-ties, and the level about it is too low: by about the gap, which those ties make up.
        return min(float(memory["gap"] or 0.0) ** 2, own)

    def _answer(self, model: Model[SpectralEngine], memory: Memory) -> Answer:
        row, moments = self._incumbent(model)
        incumbent, prior = model.indices.item(row), model.fit.prior
        value = prior.mean + moments.mean.item(incumbent)
        own = max(moments.covariance.item(incumbent), 0.0)
        stderr = math.sqrt(own + self._common_variance(memory, own))
        known = memory["passed"] is not None and memory["checked"] == self._observations.total
        gap = memory["gap"] if known else self._gap(model, row, moments).careful()
        return Answer(self._observations.points[row], value, stderr, gap, prior)


def _deviation(model: Model[SpectralEngine]) -> float:
    """Return the typical standard deviation of one output."""
    return math.sqrt(model.fit.noise.typical)
