"""What the methods that list their lattice have in common."""

import time
from abc import ABC, abstractmethod
from typing import Any, Generic

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.linalg.threads import limited
from gmrf.papers.allowed import AllowedPoints
from gmrf.papers.cei import cei_field, lowest
from gmrf.papers.listed_model import E, ListedFit, ListedModel
from gmrf.papers.prior.cheap import predictions
from gmrf.papers.prior.likelihood import StandardisedMeans
from gmrf.rules import Answer, Decision, Field, Memory, Setting
from gmrf.space.lattice import Point

POINTS_PER_AXIS = 10  # in the design
REPLICATIONS = (10, 2)  # on a first visit, and on a later one
SCREENED_PER_CANDIDATE = 10


class ListedRules(ABC, Generic[E]):
    """Rules over one model of the whole lattice, whose fit is in their memory under "fit"."""

    def __init__(self, setting: Setting) -> None:
        self.fit_seconds = 0.0
        self._setting = setting
        self._options = options = setting.options
        self._observations = setting.observations
        self._lattice = setting.domain.lattice
        self.first_visit, self._later_visit = options.replications or REPLICATIONS
        self._screening = options.screening_size or SCREENED_PER_CANDIDATE * options.q
        if options.q == 1:
            self._screening = 1
        self._salt = int(setting.rng("ties").integers(2**63))
        self._allowed = AllowedPoints(setting)
        self._cheap = predictions(options.low_fidelity, setting.domain)
        self._threads = options.threads or 1
        self._cache: tuple[Any, ListedModel[E]] | None = None  # a remembered fit, and its model

    @abstractmethod
    def _fitted(self, memory: Memory) -> Memory:
        """Return the memory with a new fit to the observations."""

    @abstractmethod
    def _fit_due(self, memory: Memory) -> bool:
        """Say whether the remembered fit should give way to a new one."""

    @abstractmethod
    def _engine(self, fit: ListedFit) -> E:
        """Return a new engine for the fit's prior."""

    @abstractmethod
    def _incumbent(self, model: ListedModel[E]) -> int:
        """Return the best point's row among the observations."""

    @abstractmethod
    def _decide(self, model: ListedModel[E], memory: Memory, iteration: int) -> Decision:
        """Choose the iteration's visits."""

    @abstractmethod
    def _answer(self, model: ListedModel[E], memory: Memory) -> Answer:
        """Return the best point so far."""

    def design(self, count: int | None, most: int | None) -> list[Point]:
        """Return a Latin hypercube of feasible points, led by the optima of any cheap models."""
        count = POINTS_PER_AXIS * self._lattice.ndim if count is None else count
        count = count if most is None else min(count, most)
        points = self._setting.domain.design(count, self._setting.rng("design"))
        feasible = self._setting.domain.mask()
        rows = self._cheap if feasible is None else np.where(feasible, self._cheap, np.inf)
        optima = [self._lattice.point(lowest(row, None, self._salt, 1.0)) for row in rows]
        return list(dict.fromkeys(optima + points))[: len(points)]

    def decide(self, memory: Memory, iteration: int) -> Decision:
        """Choose the visits of an iteration, after a fit if one is due."""
        with limited(self._threads):
            if not memory or self._fit_due(memory):
                memory = self._refit(memory)
            return self._decide(self._model(memory), memory, iteration)

    def answer(self, memory: Memory) -> Answer:
        """Return the best point so far."""
        with limited(self._threads):
            memory = memory or self._refit(memory)
            return self._answer(self._model(memory), memory)

    def field(self, memory: Memory) -> Field:
        """Return the whole posterior."""
        with limited(self._threads):
            memory = memory or self._refit(memory)
            model = self._model(memory)
            row = self._incumbent(model)
            moments = model.engine.moments(model.indices.item(row)).plus(model.trend)
        cei = cei_field(moments, model.indices.item(row))
        mean = moments.mean + model.fit.prior.mean
        arrays = mean, moments.variance.copy(), moments.covariance.copy(), cei
        best = self._observations.points[row]
        return Field(best, *(array.reshape(self._lattice.shape) for array in arrays))

    def predict(self, memory: Memory, points: Ints) -> tuple[Floats, Floats]:
        """Return the posterior mean and deviation at these points."""
        field = self.field(memory)
        return field.mean[*points.T], np.sqrt(np.maximum(field.variance[*points.T], 0))

    def _refit(self, memory: Memory) -> Memory:
        start = time.perf_counter()
        memory = self._fitted(memory)
        self.fit_seconds += time.perf_counter() - start
        return memory

    def _model(self, memory: Memory) -> ListedModel[E]:
        """Return the model of the remembered fit, with every observation in it."""
        stored = memory["fit"]
        if self._cache is None or (self._cache[0] is not stored and self._cache[0] != stored):
            self._cache = None  # frees the old engine first
            fit = ListedFit.from_json(stored)
            trend = fit.coefficients @ self._regressors(memory) if fit.coefficients else None
            self._cache = stored, ListedModel(self._setting, fit, self._engine(fit), trend)
        model = self._cache[1]
        model.catch_up()
        return model

    def _regressors(self, memory: Memory) -> Floats:
        """Return what the fit's coefficients multiply, a row each."""
        return self._cheap

    def _sample(
        self, rows: Ints, values: Floats, variances: Floats, regressors: Floats
    ) -> StandardisedMeans:
        """Return these rows of the observations, ready for a fit."""
        coordinates = self._observations.coordinates[rows]
        columns = regressors[:, self._lattice.indices(coordinates)].T
        return StandardisedMeans.of(coordinates, values[rows], variances[rows], columns)
