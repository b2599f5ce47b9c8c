"""The default search: a two-scale prior that is refitted as it goes, and a stop on the expected gap."""

import math

import numpy as np

from gmrf._types import Ints
from gmrf.engines.covariance import Covariance
from gmrf.engines.engine import Moments
from gmrf.engines.spectral import SpectralEngine
from gmrf.model.lattice import Point
from gmrf.model.noise import assess_noise, pooled
from gmrf.model.prior import TwoScalePrior
from gmrf.model.two_scale import spectrum
from gmrf.model.two_scale_fit import fit_two_scale
from gmrf.search.cei import largest_cei, lowest
from gmrf.search.gap import expected_gap
from gmrf.search.listed import POINTS_PER_AXIS, ListedRules
from gmrf.search.model import Fit, Model
from gmrf.search.rules import Answer, Decision, Memory, Setting, Visit

MOST_POINTS = 4000
MOST_FITTED = 240
AFRESH_UP_TO = 110
DESIGN_SHARE = 0.25
POINT_GROWTH, REPLICATION_GROWTH = 1.5, 2.0
CHECK_GROWTH = 1.15
MARGIN = 0.5
FREE_MARGIN = 0.25
REVISIT_SHARE = 0.1
INCUMBENT_MATTERS = 0.3
SAFETY = 0.8
CONFIRMATION, FEWEST_CONFIRMING = 1.25, 50


class TwoScale(ListedRules[SpectralEngine]):
    """Remembers its fit, the last estimate of the gap, and when that first fell under delta."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._anchor = 0  # the last incumbent's row: a guess that saves the engine a column

    def design(self, count: int | None, most: int | None) -> list[Point]:
        """Return a Latin hypercube, which by default leaves most of the budget to the search."""
        if count is None and most is not None:
            count = min(POINTS_PER_AXIS * self._lattice.ndim, max(int(DESIGN_SHARE * most), 2))
        return super().design(count, most)

    def _fit_due(self, memory: Memory) -> bool:
        points, replications = memory["fitted"]
        total, passed = self._observations.total, memory.get("passed")
        return bool(
            len(self._observations) >= POINT_GROWTH * points
            or total >= REPLICATION_GROWTH * replications
            or (passed is not None and replications < self._confirmed_at(passed) <= total)
        )

    def _confirmed_at(self, passed: int) -> float:
        return max(CONFIRMATION * passed, passed + FEWEST_CONFIRMING * self.first_visit)

    def _fitted(self, memory: Memory) -> Memory:
        observations = self._observations
        noise = pooled(assess_noise(observations, self._options.delta), observations)
        sample = self._sample(self._fitted_rows(), *noise.table(observations), self._cheap)
        last = _prior(Fit.from_json(memory["fit"])) if memory else None
        afresh = not memory or memory["fitted"][0] < len(observations) <= AFRESH_UP_TO
        prior, coefficients = fit_two_scale(self._lattice.shape, sample, last, afresh)
        fit = Fit(prior, noise, coefficients.tolist()).to_json()
        return {**memory, "fit": fit, "fitted": [len(observations), observations.total]}

    def _fitted_rows(self) -> Ints:
        """Choose points for a fit: a third far apart, a third most replicated, a third at random."""
        observations = self._observations
        rows = observations.canonical_rows()
        if len(rows) <= MOST_FITTED:
            return rows
        rows = self._setting.rng("fit", len(rows)).permutation(rows)
        places = observations.coordinates[rows] / np.array(self._lattice.shape)
        distances, apart = np.full(len(rows), np.inf), []
        for _ in range(MOST_FITTED // 3):
            apart.append(int(distances.argmax()))
            np.minimum(distances, ((places - places[apart[-1]]) ** 2).sum(axis=1), out=distances)
        replicated = np.argsort(-observations.count[rows], kind="stable")[: MOST_FITTED // 3]
        chosen = dict.fromkeys([*apart, *replicated.tolist(), *range(len(rows))])
        return rows[list(chosen)[:MOST_FITTED]]

    def _engine(self, fit: Fit) -> SpectralEngine:
        return SpectralEngine(Covariance(spectrum(_prior(fit), self._lattice.shape), "free"))

    def _incumbent(self, model: Model[SpectralEngine]) -> tuple[int, Moments]:
        moments = model.moments(model.indices.item(self._anchor))
        scale = 1e3 * math.sqrt(model.fit.noise.typical)
        row = lowest(moments.mean[model.indices], model.indices, self._salt, scale)
        if row != self._anchor:
            self._anchor, moments = row, model.moments(model.indices.item(row))
        return row, moments

    def _gap(
        self, model: Model[SpectralEngine], row: int, moments: Moments, beyond: float
    ) -> float:
        rng = self._setting.rng("gap", self._observations.total)
        allowed, within = self._candidates.mask(), (self._options.delta or 0.0) * SAFETY
        incumbent = model.indices.item(row)
        return expected_gap(model.engine, moments, incumbent, allowed, rng, beyond, within)

    def _decide(self, model: Model[SpectralEngine], memory: Memory, iteration: int) -> Decision:
        observations, delta = self._observations, self._options.delta
        row, moments = self._incumbent(model)
        incumbent, total = model.indices.item(row), observations.total
        best = observations.points[row]
        if total >= CHECK_GROWTH * memory.get("checked", 0) or (
            total == memory["fitted"][1] != memory["checked"]
        ):
            target = SAFETY * (delta or 0.0)
            gap, passed = self._gap(model, row, moments, target), memory.get("passed")
            if delta is None or gap > (target if passed is None else delta):
                passed = None
            elif passed is None:
                passed = total
            memory = {**memory, "checked": total, "gap": gap, "passed": passed}
            if passed is not None and gap <= target and total >= self._confirmed_at(passed):
                return Decision([], best, gap, "delta", memory)
        if len(observations) >= MOST_POINTS:
            return Decision([], best, memory["gap"], "limit", memory)

        margin = FREE_MARGIN * memory["gap"] if delta is None else MARGIN * delta
        allowed = self._candidates.mask()
        batch, _ = largest_cei(
            moments, incumbent, self._screening, self._salt, allowed=allowed, margin=margin
        )
        if len(batch) > 1:
            means = moments.mean[[incumbent, *batch]]
            means[0] -= margin
            batch = self._batch(model, incumbent, batch, means)
        return Decision(
            self._visits(row, incumbent, batch, moments), best, memory["gap"], None, memory
        )

    def _visits(self, row: int, incumbent: int, batch: list[int], moments: Moments) -> list[Visit]:
        observations = self._observations
        best = observations.points[row]
        visits = [(point, self._replications(point)) for point in map(self._lattice.point, batch)]
        replications = self._replications(best)
        if batch:
            shared = moments.covariance[batch[0]]
            own, other = abs(moments.variance[[incumbent, batch[0]]] - shared)
            if own < INCUMBENT_MATTERS * other:
                replications = self._later_visit
            replications = min(replications, visits[0][1])
        return [(best, replications), *visits]

    def _replications(self, point: Point) -> int:
        row = self._observations.rows.get(point)
        if row is None:
            return self.first_visit
        return max(self._later_visit, int(REVISIT_SHARE * self._observations.count[row]))

    def _answer(self, model: Model[SpectralEngine], memory: Memory) -> Answer:
        row, moments = self._incumbent(model)
        incumbent, prior = model.indices.item(row), model.fit.prior
        value = prior.mean + moments.mean.item(incumbent)
        stderr = math.sqrt(max(moments.covariance.item(incumbent), 0.0))
        gap = self._gap(model, row, moments, math.inf)
        return Answer(self._observations.points[row], value, stderr, gap, prior)


def _prior(fit: Fit) -> TwoScalePrior:
    if not isinstance(fit.prior, TwoScalePrior):
        raise ValueError("the stored search has another method's prior")
    return fit.prior
