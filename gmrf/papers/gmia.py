"""The papers' rules: one fit, the best sample mean as incumbent, and a stop on the largest CEI."""

import dataclasses
import math
import warnings
from collections.abc import Callable

import numpy as np

from gmrf._types import Floats
from gmrf.data.noise import assess_noise, is_constant
from gmrf.papers.cei import LargestCei, largest_cei, lowest
from gmrf.papers.engines.engine import Contenders
from gmrf.papers.listed import ListedRules
from gmrf.papers.listed_model import E, ListedFit, ListedModel
from gmrf.papers.prior.cheap import with_layers
from gmrf.papers.prior.estimation import fit_first_order
from gmrf.papers.prior.likelihood import StandardisedMeans
from gmrf.papers.prior.moments import cross_design, moment_theta
from gmrf.papers.prior.parameters import Prior
from gmrf.papers.qcei import greedy_batch
from gmrf.papers.ranges import FAR, is_index, within
from gmrf.rules import Answer, Decision, Memory, Setting, Visit
from gmrf.space.lattice import Point

# A likelihood costs the cube of its points. More than this, told beforehand, are sampled.
MOST_FITTED = 400
# A cheap model can match a small design by chance, and would then mislead the whole search. It is
# weighed again each time that the points have grown by this, up to so many ...
REWEIGHING, MOST_REWEIGHED = 1.5, 240
# ... and it is used only while it divides the field's variance by at least this.
LEAST_HELP = 2.0


class Gmia(ListedRules[E]):
    """Each iteration simulates the incumbent and the points of largest CEI, on any engine."""

    def __init__(self, setting: Setting, engine: Callable[[Prior], E]) -> None:
        super().__init__(setting)
        self._new_engine = engine

    def design(self, count: int | None, most: int | None) -> list[Point]:
        """Return a Latin hypercube, or the crosses that the moment estimator needs."""
        if self._options.estimator != "moments" or count == 0 or most == 0:
            return super().design(count, most)
        return cross_design(self._setting.domain, count, most, self._setting.rng("design"))

    @classmethod
    def in_range(cls, memory: Memory, setting: Setting, iteration: int, cheap: int) -> bool:
        """Say whether these rules could have saved this memory."""
        if type(memory["constant"]) is not bool or not _sound(memory["fit"], setting, 2 * cheap):
            return False
        if not cheap:
            return not {"plain", "weighed"} & memory.keys()
        points = len(setting.observations)
        return _sound(memory["plain"], setting, 0) and is_index(memory["weighed"] - 1, points)

    def _fit_due(self, memory: Memory) -> bool:
        if memory["constant"]:  # that fit had no scale to go by, and lasts only until there is one
            return not is_constant(self._observations)
        due: float = REWEIGHING * memory.get("weighed", math.inf)
        return due <= min(len(self._observations), MOST_REWEIGHED)

    def _fitted(self, memory: Memory) -> Memory:
        observations, given = self._observations, self._options.prior
        noise = assess_noise(observations, self._options.delta)
        fresh: dict[str, object] = {"constant": is_constant(observations)}
        table, rows = noise.table(observations), observations.canonical_rows()
        fitted = rows
        if len(rows) > MOST_FITTED:
            fitted = self._setting.rng("fit").choice(rows, MOST_FITTED, replace=False)

        if isinstance(given, Prior):
            prior = given
        elif "plain" in memory and not memory["constant"]:
            prior = _plain(memory)
        else:
            none = self._cheap[:0]
            theta = self._known_theta(self._sample(rows, *table, none))
            sample = self._sample(fitted, *table, none)
            prior, _ = fit_first_order(self._lattice, sample, given or "zero", theta)
        fit = ListedFit(prior, noise, [])
        if len(self._cheap):
            fresh |= {"plain": fit.to_json(), "weighed": len(observations)}
            fit = self._aided(fit, self._sample(fitted, *table, self._regressors(fresh)))
        return fresh | {"fit": fit.to_json()}

    def _aided(self, plain: ListedFit, sample: StandardisedMeans) -> ListedFit:
        """Return the fit with the cheap models in its mean, if they help enough."""
        prior = plain.prior_as(Prior)
        (alone, _), (aided, coefficients) = (
            fit_first_order(self._lattice, some, prior.boundary, np.array(prior.theta))
            for some in (sample._replace(regressors=sample.regressors[:, :0]), sample)
        )
        if aided.theta0 < LEAST_HELP * alone.theta0:
            return plain
        if isinstance(self._options.prior, Prior):
            aided = dataclasses.replace(prior, mean=aided.mean)
        elif self._options.estimator != "moments":  # what they leave may have another theta
            aided, coefficients = fit_first_order(self._lattice, sample, prior.boundary)
        return ListedFit(aided, plain.noise, coefficients.tolist())

    def _known_theta(self, sample: StandardisedMeans) -> Floats | None:
        """Return theta where it is not for the likelihood to find."""
        if self._options.estimator != "moments":
            return None
        theta = moment_theta(self._lattice, sample)
        if theta is None:
            warnings.warn(
                "the moment estimator found no point with results one and two steps away on every "
                "side, so the prior was fitted by maximum likelihood",
                stacklevel=2,
            )
        return theta

    def _regressors(self, memory: Memory) -> Floats:
        prior = _plain(memory)
        return with_layers(self._cheap, self._lattice, prior.theta, prior.boundary)

    def _engine(self, fit: ListedFit) -> E:
        return self._new_engine(fit.prior_as(Prior))

    def _incumbent(self, model: ListedModel[E]) -> int:
        scale = math.sqrt(model.fit.noise.typical)
        return lowest(self._observations.mean, model.indices, self._salt, scale)

    def _contenders(self, model: ListedModel[E], row: int, count: int) -> Contenders:
        incumbent = model.indices.item(row)
        return model.engine.contenders(incumbent, count, self._allowed.mask(), model.trend)

    def _largest(self, among: Contenders, count: int) -> LargestCei:
        moments, anchor, allowed, labels = among
        return largest_cei(moments, anchor, count, self._salt, allowed=allowed, labels=labels)

    def _decide(self, model: ListedModel[E], memory: Memory, iteration: int) -> Decision:
        row = self._incumbent(model)
        batch, log_cei = self._choose(model, self._contenders(model, row, self._screening))
        return self._decision(row, batch, math.exp(log_cei), memory)

    def _choose(self, model: ListedModel[E], among: Contenders) -> tuple[list[int], float]:
        """Return the lattice indices of a batch, and the logarithm of the largest CEI."""
        screened, log_cei = self._largest(among, self._screening)
        if len(screened) > self._options.q:
            positions = [among.anchor, *screened]
            covariance = model.engine.block(np.array(among.indices(positions)))
            chosen = greedy_batch(among.moments.mean[positions], covariance, self._options.q)
            screened = [positions[place] for place in chosen]
        return among.indices(screened), log_cei

    def _decision(
        self, row: int, batch: list[int], gap: float, memory: Memory, may_stop: bool = True
    ) -> Decision:
        best, delta, seen = self._observations.points[row], self._options.delta, self._observations
        visits: list[Visit] = [(best, self._later_visit)]
        for point in map(self._lattice.point, batch):
            visits.append((point, self._later_visit if point in seen.rows else self.first_visit))
        reached = may_stop and delta is not None and gap <= delta
        return Decision(visits, best, gap, "delta" if reached else None, memory)

    def _answer(self, model: ListedModel[E], memory: Memory) -> Answer:
        row = self._incumbent(model)
        ranking = self._largest(self._contenders(model, row, 1), 1)
        count, mean, squares = self._observations.statistics(row)
        stderr = math.sqrt(model.fit.noise.variance(count, squares) / count)
        best = self._observations.points[row]
        return Answer(best, mean, stderr, math.exp(ranking.log_cei), model.fit.prior)


def _plain(memory: Memory) -> Prior:
    """Return the prior that was fitted without the cheap models."""
    return ListedFit.from_json(memory["plain"]).prior_as(Prior)


def _sound(stored: Memory, setting: Setting, regressors: int) -> bool:
    fit, means = ListedFit.from_json(stored), setting.observations.mean
    prior, noise, given = fit.prior_as(Prior), fit.noise, setting.options.prior
    low, high = float(means.min()), float(means.max())
    deviation, field = math.sqrt(noise.typical), 1 / math.sqrt(prior.theta0)
    reach = 1e6 * (high - low + min(deviation, field))
    if isinstance(given, Prior):
        plausible = prior == given or (prior.theta == given.theta and bool(fit.coefficients))
    else:
        plausible = (
            prior.boundary == (given or "zero")
            and len(prior.theta) == setting.domain.lattice.ndim
            and within(field, deviation / FAR, deviation * FAR)
            and within(prior.mean, low - reach, high + reach)
        )
    return (
        plausible
        and 0 < deviation < math.inf
        and within(noise.fence, low, math.inf)
        and within(noise.ceiling, low, noise.fence)
        and noise.shared == 0
        and isinstance(fit.coefficients, list)
        and len(fit.coefficients) in (0, regressors)
        and all(within(each, -reach, reach) for each in fit.coefficients)
    )
