"""Two-scale search without listing the lattice.

A Gaussian process on a few hundred of the simulated points chooses a queue of visits by q-CEI. The
queue lasts for a few per cent of the run, so the model is built seldom, and always afresh.
"""

import math
from typing import Any

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.model.process import Process
from gmrf.model.readings import Readings
from gmrf.model.stationary import Stationary, fit_stationary
from gmrf.search.large.hazard import Hazard
from gmrf.search.large.knobs import K
from gmrf.search.large.moves import Moves, distinct
from gmrf.search.large.probes import best_probes
from gmrf.search.large.proposals import Proposals
from gmrf.search.large.unlisted import UnlistedRules
from gmrf.search.qcei import greedy_batch
from gmrf.search.rules import Answer, Decision, Memory, Visit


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
        process = self._process(
            readings, memory if is_unlisted(memory) else self._fitted(readings, {})
        )
        best = process.readings.coordinates[process.fitted.argmin()]
        mean, covariance = process.joint(best[None])
        value, slope = process.warp.undo(mean.item())
        stderr = readings.unit * slope * math.sqrt(max(covariance.item(), 0.0))
        value = readings.origin + readings.unit * value
        return Answer(tuple(best.tolist()), value, stderr, math.nan, None)

    def _planned(self, memory: Memory, iteration: int) -> Memory:
        """Return the memory with a new queue, after a fit if one is due."""
        readings, q = Readings.of(self._observations), self._options.q
        size = len(readings.values)
        if (
            not memory
            or size >= K.get("growth", 1.35) * memory["fitted"][0]
            or self._observations.total >= 2 * memory["fitted"][1]
        ):
            memory = self._fitted(readings, memory)
        process = self._process(readings, memory)
        best = process.readings.coordinates[process.fitted.argmin()]
        moves = Moves(self._setting.domain, self._setting.rng("moves", iteration))
        length = q * math.ceil(min(max(size, iteration) * K.get("queue", 0.04), 40) / q)
        proposals = Proposals(process, moves, Hazard(self._setting, best), bool(self._cheap))
        points = proposals.candidates(max(self._screening, K.get("screen", 5) * length, 20))
        batch, rivals = self._batch_size(), len(points)
        probes = int(length * K.get("probe", 0.7) + moves.rng.random())
        if probes:
            points = proposals.with_outposts(points)
        mean, covariance = process.joint(points)
        chosen = []
        if rivals > 1 and probes < length:
            chosen = greedy_batch(mean[:rivals], covariance[:rivals, :rivals], length - probes)
        if len(points) > 1:
            chosen += best_probes(mean, covariance, process.noise_at(mean) / batch, chosen, probes)
        queue = [
            [point, self._replications(tuple(point), batch)] for point in points[chosen].tolist()
        ]
        again = self._replications(tuple(best.tolist()), batch * max(1, length // 8))
        return {**memory, "best": best.tolist(), "from": iteration, "queue": queue, "again": again}

    def _choose(self, process: Process, mean: Floats, covariance: Floats, length: int) -> list[int]:
        covariance = covariance * K.get("infl", 1.0)
        return greedy_batch(mean, covariance, length)

    def _batch_size(self) -> int:
        return max(
            self.first_visit,
            self._observations.total // (K.get("per", 150) + K.get("perd", 3) * len(self._shape)),
        )

    def _replications(self, point: tuple[int, ...], batch: int) -> int:
        if self._options.replications is None:
            return batch
        return self._later_visit if point in self._observations.rows else self.first_visit

    def _centre(self, readings: Readings, memory: Memory) -> Ints:
        if "best" in memory:
            return np.array(memory["best"])
        centre: Ints = readings.coordinates[readings.cautious().argmin()]
        return centre

    def _modelled(self, readings: Readings, memory: Memory) -> Readings:
        """Return the readings that the model holds: the best, the nearest and some of the rest."""
        most, size = (
            min(K.get("cap", 250) + 10 * len(self._shape), K.get("top", 700)),
            len(readings.values),
        )
        if size <= most:
            return readings
        offsets = readings.coordinates - self._centre(readings, memory)
        distances = (_prior(memory).places(offsets) if memory else offsets / self._shape) ** 2
        near = np.argsort(
            distances.sum(axis=1) / readings.counts ** K.get("cw", 1.0), kind="stable"
        )
        best = np.argsort(readings.cautious(), kind="stable")[: most // 20]
        spread = self._setting.rng("modelled", size).permutation(size)[
            : int(most * K.get("spread", 0.2))
        ]
        rows = np.concatenate([best, spread, near])
        return readings.take(rows[distinct(rows)][:most])

    def _fitted(self, readings: Readings, memory: Memory) -> dict[str, Any]:
        with self._fitting():
            modelled, size = self._modelled(readings, memory), len(readings.values)
            regressors = self._cheap.regressors(modelled.coordinates)
            rows = self._setting.rng("fit", size).permutation(len(modelled.values))
            sample = modelled.take(rows[: min(K.get("fcap", 200) + 6 * len(self._shape), 450)])
            starts: list[Floats | None] = [_prior(memory).logs] if memory else []
            if not memory or size <= K.get("afresh", 200):
                starts.append(None)
            centre, cheap = self._centre(readings, memory), regressors(sample.coordinates)
            prior = fit_stationary(self._shape, sample, centre, cheap, starts, K.get("evals", 25))
        fit = {"logs": prior.logs.tolist(), "steps": prior.steps.tolist()}
        return {**memory, "fit": fit, "fitted": [size, self._observations.total]}

    def _process(self, readings: Readings, memory: Memory) -> Process:
        modelled, centre = self._modelled(readings, memory), self._centre(readings, memory)
        regressors = self._cheap.regressors(modelled.coordinates)
        return Process(_prior(memory), modelled, centre, regressors)


def is_unlisted(memory: Memory) -> bool:
    """Say whether these rules wrote the memory, and not the listed ones of an earlier run."""
    return "queue" in memory


def _prior(memory: Memory) -> Stationary:
    return Stationary(np.array(memory["fit"]["logs"]), np.array(memory["fit"]["steps"]))
