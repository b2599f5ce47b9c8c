"""A fitted model of a listed lattice, kept in step with the observations."""

from collections.abc import Mapping
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.data.noise import NoiseEstimate
from gmrf.papers.engines.engine import Engine
from gmrf.papers.prior.parameters import FittedPrior, from_json, to_json
from gmrf.rules import Setting

E = TypeVar("E", bound=Engine)
P = TypeVar("P", bound=FittedPrior)


class ListedFit(NamedTuple):
    """All that is frozen between one fit and the next."""

    prior: FittedPrior
    noise: NoiseEstimate
    coefficients: list[float]  # of the cheap models, in the prior mean

    def prior_as(self, kind: type[P]) -> P:
        """Return the prior, which the rules that made this fit know to be of this kind."""
        if not isinstance(self.prior, kind):
            raise ValueError("the stored search has another method's prior")
        return self.prior

    def to_json(self) -> dict[str, Any]:
        """Return the fit as rules remember it."""
        return {
            "prior": to_json(self.prior),
            "noise": self.noise._asdict(),
            "coefficients": self.coefficients,
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "ListedFit":
        """Undo `to_json`."""
        prior, noise = from_json(stored["prior"]), NoiseEstimate(**stored["noise"])
        return cls(prior, noise, stored["coefficients"])


class ListedModel(Generic[E]):
    """Feeds an engine. Means are counted from the prior's constant mean, `fit.prior.mean`."""

    def __init__(self, setting: Setting, fit: ListedFit, engine: E, trend: Floats | None) -> None:
        self.fit = fit
        self.engine = engine
        self.trend = trend  # the part of the prior mean that comes from the cheap models
        self._lattice = setting.domain.lattice
        self._observations = observations = setting.observations
        self._indices = np.empty(2 * len(observations), dtype=np.int64)
        self._rows = 0  # that have an index
        self._read = len(observations.log)
        for row in range(len(observations)):
            self._observe(row)

    @property
    def indices(self) -> Ints:
        """The lattice index of each row of the observations."""
        return self._indices[: self._rows]

    def catch_up(self) -> None:
        """Hand the engine whatever has been observed since the last call."""
        log = self._observations.log
        for row in log[self._read :]:
            self._observe(row)
        self._read = len(log)

    def _observe(self, row: int) -> None:
        if row == self._rows:
            if row == len(self._indices):
                self._indices = np.resize(self._indices, 2 * row + 1)
            self._indices[row] = self._lattice.index(self._observations.points[row])
            self._rows += 1
        index = self._indices.item(row)
        value, variance = self.fit.noise.observation(*self._observations.statistics(row))
        value -= self.fit.prior.mean
        if self.trend is not None:
            value -= self.trend.item(index)
        self.engine.observe(index, 1 / variance, value / variance)
