"""Two-scale search without listing the lattice.

A Gaussian process on a few hundred of the simulated points fills a queue of visits. The queue adds
a few per cent to the points, so the model is built seldom, and always afresh.
"""

import math
from typing import Any

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.model.hazard import Hazard
from gmrf.papers.readings import Readings
from gmrf.papers.unlisted import UnlistedRules, as_points
from gmrf.posterior.qcei import greedy_batch
from gmrf.rules import Answer, Decision, Memory, Visit
from gmrf.search.large.probes import best_probes
from gmrf.search.large.process import Process
from gmrf.search.large.proposals import Proposals
from gmrf.search.large.stationary import Stationary, fit_stationary
from gmrf.space.lattice import Point
from gmrf.space.moves import Moves, distinct

# Numbers of points, as (base, more for each axis, limit). Their cube is the cost of a model.
MODELLED, FITTED = (250, 10, 700), (200, 6, 450)
BEST_SHARE, RANDOM_SHARE = 0.05, 0.2  # of the points in the model; the rest are the nearest
POINT_GROWTH, REPLICATION_GROWTH = 1.35, 2.0  # between fits
AFRESH_UP_TO = 200  # points: an early fit may be a poor start for the next

QUEUE_SHARE, LONGEST_QUEUE = 0.04, 40
SCREENED_PER_VISIT, FEWEST_SCREENED = 5, 20
PROBE_SHARE = 0.7  # of the queue; the rest is chosen by q-CEI
VISITS_PER_REVISIT = 8  # the incumbent gets a visit's replications for so many in the queue
# A visit takes one of this many parts of the replications so far, so the points grow with their
# logarithm: many parts where single outputs tell points apart, and few where noise hides all.
CLEAR_PARTS, FOGGY_PARTS = (150, 3, 1000), (40, 3, 1000)
# Fog runs from 0 to 1, and is a half where a good point's lead takes this many replications to see.
# In fog a fit is too sure of itself, and CEI runs to the faces of the box. So the variance is
# multiplied, and part of the queue goes to averages of good points, which test the interior.
HALF_FOG, FOG_INFLATION, FOG_BLENDS = 10.0, 3.0, 0.5
# The posterior takes its fitted prior for the truth, and the answer is the best of many under it.
STDERR_FACTOR = 1.4


class UnlistedTwoScale(UnlistedRules):
    """Remembers its fit, its incumbent, and the visits that it has queued from an iteration on."""

    replications = (2, 2)

    def _decide(self, memory: Memory, iteration: int) -> Decision:
        q, memory = self._options.q, memory if is_unlisted(memory) else {}
        if not memory or (iteration - memory["from"]) * q >= len(memory["queue"]):
            memory = self._planned(memory, iteration)
        done, best = (iteration - memory["from"]) * q, tuple(memory["best"])
        visits: list[Visit] = [(tuple(p), count) for p, count in memory["queue"][done : done + q]]
        if not done:
            visits.insert(0, (best, memory["again"]))
        return Decision(visits, best, math.nan, None, memory)

    def _answer(self, memory: Memory) -> Answer:
        readings = Readings.of(self._observations)
        memory = memory if is_unlisted(memory) else self._fitted(readings, {})
        process = self._process(readings, memory)
        best = process.incumbent()
        value, deviation = process.estimate(best)
        point, observations = tuple(best.tolist()), self._observations
        if observations.count.max() > 1 and not observations.squares.any():  # nothing to smooth
            value = observations.mean.item(observations.rows[point])
        return Answer(point, value, STDERR_FACTOR * deviation, math.nan, None)

    def _planned(self, memory: Memory, iteration: int) -> Memory:
        """Return the memory with a new queue, after a fit if one is due."""
        readings, q = Readings.of(self._observations), self._options.q
        size, total = len(readings.values), self._observations.total
        points, replications = memory.get("fitted", (0, 0))
        if size >= POINT_GROWTH * points or total >= REPLICATION_GROWTH * replications:
            memory = self._fitted(readings, memory)
        process = self._process(readings, memory)
        best, needed = process.incumbent(), process.replications_to_resolve()

        batch = self.first_visit
        if self._options.replications is None:
            least, most = total / self._count(CLEAR_PARTS), total / self._count(FOGGY_PARTS)
            batch = max(batch, int(np.clip(needed, least, most)))
        length = q * math.ceil(min(QUEUE_SHARE * max(size, iteration), LONGEST_QUEUE) / q)
        moves = Moves(self._setting.domain, self._setting.rng("moves", iteration))
        chosen = self._chosen(process, best, moves, length, batch, needed / (needed + HALF_FOG))
        queue = [[list(point), self._replications(point, batch)] for point in as_points(chosen)]
        again = batch * max(length // VISITS_PER_REVISIT, 1)
        again = self._replications(tuple(best.tolist()), again)
        return {**memory, "best": best.tolist(), "from": iteration, "queue": queue, "again": again}

    def _chosen(
        self, process: Process, best: Ints, moves: Moves, length: int, batch: int, fog: float
    ) -> Ints:
        """Return up to `length` points other than the best: by q-CEI, then probes, then blends."""
        inflation = 1 + FOG_INFLATION * fog
        hazard = Hazard(self._observations, self._shape, best)
        proposals = Proposals(process, best, moves, hazard, bool(self._cheap), inflation)
        screened = max(self._screening, SCREENED_PER_VISIT * length, FEWEST_SCREENED)
        rivals = proposals.rivals(screened)
        blends = proposals.blends(int(FOG_BLENDS * fog * length + moves.rng.random()))
        length -= len(blends)
        probes = int(PROBE_SHARE * length + moves.rng.random())
        points = proposals.with_outposts(rivals) if probes else rivals

        mean, covariance = process.joint(points)
        noise, mean = process.noise_at(mean) / batch, mean / math.sqrt(inflation)
        chosen, size = [], len(rivals)
        if size > 1 and length > probes:
            chosen = greedy_batch(mean[:size], covariance[:size, :size], length - probes)
        if len(points) > 1:
            chosen += best_probes(mean, covariance, noise, chosen, probes)
        points = np.vstack([points[chosen], blends])
        return points[distinct(points)]

    def _replications(self, point: Point, batch: int) -> int:
        if self._options.replications is None:
            return batch
        return self._later_visit if point in self._observations.rows else self.first_visit

    def _count(self, rule: tuple[int, int, int]) -> int:
        base, per_axis, limit = rule
        return min(base + per_axis * len(self._shape), limit)

    def _modelled(self, readings: Readings, memory: Memory) -> Readings:
        """Return the readings that the model holds: the best, the nearest and some of the rest."""
        most, size = self._count(MODELLED), len(readings.values)
        if size <= most:
            return readings
        offsets = readings.coordinates - _centre(readings, memory)
        places = _prior(memory).places(offsets) if memory else offsets / self._shape
        near = np.argsort((places**2).sum(axis=1) / readings.counts, kind="stable")
        best = np.argsort(readings.cautious(), kind="stable")[: int(BEST_SHARE * most)]
        spread = self._setting.rng("modelled", size).permutation(size)[: int(RANDOM_SHARE * most)]
        rows = np.concatenate([best, spread, near])
        return readings.take(rows[distinct(rows)][:most])

    def _fitted(self, readings: Readings, memory: Memory) -> dict[str, Any]:
        with self._fitting():
            modelled, size = self._modelled(readings, memory), len(readings.values)
            rows = self._setting.rng("fit", size).permutation(len(modelled.values))
            sample = modelled.take(rows[: self._count(FITTED)])
            cheap = self._cheap.regressors(modelled.coordinates)(sample.coordinates)
            starts: list[Floats | None] = [_prior(memory).logs] if memory else []
            if not memory or size <= AFRESH_UP_TO:
                starts.append(None)
            prior = fit_stationary(self._shape, sample, _centre(readings, memory), cheap, starts)
        fit = {"logs": prior.logs.tolist(), "steps": prior.steps.tolist()}
        return {**memory, "fit": fit, "fitted": [size, self._observations.total]}

    def _process(self, readings: Readings, memory: Memory) -> Process:
        modelled = self._modelled(readings, memory)
        regressors = self._cheap.regressors(modelled.coordinates)
        return Process(_prior(memory), modelled, _centre(readings, memory), regressors)


def is_unlisted(memory: Memory) -> bool:
    """Say whether these rules wrote the memory, and not the listed ones of an earlier run."""
    return "queue" in memory


def _prior(memory: Memory) -> Stationary:
    return Stationary(np.array(memory["fit"]["logs"]), np.array(memory["fit"]["steps"]))


def _centre(readings: Readings, memory: Memory) -> Ints:
    return np.array(memory.get("best") or readings.coordinates[readings.cautious().argmin()])
