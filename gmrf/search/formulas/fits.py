"""How a formula is modelled: as known, as one output, or by a model for each of its terms.

Terms are simpler than their sum, and what is exact need not be learnt. But noise that cancels, as
demand's does in served / arrived, cancels only in the whole. So each fit tries both.
"""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.data.observations import Observations
from gmrf.formulas.expression import Expression
from gmrf.formulas.formulas import Term
from gmrf.gp.fits import Fit, Fitter, FromOutputs, Occasion, ProcessFit
from gmrf.gp.known import KnownModel
from gmrf.gp.model import OutputModel
from gmrf.gp.process_model import ProcessModel
from gmrf.gp.variance import Power
from gmrf.rules import Setting
from gmrf.search import refits
from gmrf.search.formulas.composed import ComposedModel
from gmrf.search.formulas.terms import TermModels

EVIDENCE = 1.0  # standard errors by which the whole must predict better, to be preferred


def fitter_of(setting: Setting, place: int, whole: FromOutputs, plain: FromOutputs) -> Fitter:
    """Return the fitter of the objective, at place 0, or of a limited output.

    `whole` is what would learn it as one output, and `plain` learns an output that steers nothing.
    """
    if setting.formulas is None:
        return whole
    formula, sign = setting.formulas.expressions[place], setting.formulas.signs[place]
    if not formula.inputs:
        return Exact(formula, sign, whole.sign)
    varies = any(step.kind == "variable" for step in formula.steps)
    if formula.linear and len(formula.inputs) == 1 and not varies:
        return whole
    terms = {term: setting.formulas.terms[term] for term in formula.inputs}
    return FromTerms(setting, formula, sign, terms, whole, plain._replace(level=_nearby))


class Exact(NamedTuple):
    """A formula of the variables alone is its own fit. `poor` is the sign of its poor side."""

    formula: Expression
    sign: float
    poor: float

    def fit(self, observations: Observations, last: Fit | None, occasion: Occasion) -> Fit:
        return self

    def from_json(self, stored: Any) -> Fit:
        return self

    def suits(self, observations: Observations) -> bool:
        return True

    def model(self, observations: Observations, rows: Ints, centre: Ints) -> OutputModel:
        poorest = float(np.max(self.poor * observations.mean))
        undefined = self.poor * (poorest + 1e3 * (np.ptp(observations.mean) + abs(poorest) or 1))

        def values(points: Ints) -> Floats:
            return np.nan_to_num(self.sign * self.formula(points), nan=undefined)

        return KnownModel(values, observations, rows)

    def to_json(self) -> Any:
        return None


class FromTerms(NamedTuple):
    """Learns a formula from the observations of its `terms`."""

    setting: Setting
    formula: Expression
    sign: float
    terms: dict[Term, Observations]
    whole: FromOutputs
    each: FromOutputs

    def fit(self, observations: Observations, last: Fit | None, occasion: Occasion) -> Fit:
        old = last if isinstance(last, TermsFit) else None
        linearised = not (self.formula.linear or observations.is_exact)
        if old and old.linearised and linearised:
            whole = old.whole
        else:
            whole = self.whole.fit(observations, old and old.whole, occasion)
        if not all(self.terms.values()):  # a variance, before any repeat
            return TermsFit([], whole, False, False, self)
        olds = old.terms if old and old.terms else [None] * len(self.terms)
        fits = [
            self.each.fit(seen, fit, self.occasion(seen, occasion.centre, occasion.turn))
            for seen, fit in zip(self.terms.values(), olds, strict=True)
        ]
        terms, where = self.models(fits, observations, occasion.centre), occasion[:2]
        model = whole.model(observations, *where)
        if linearised:
            seen = terms.linearised(observations, model)
            whole = self.whole.fit(seen, whole, occasion)
            # No other kind of fit suits whatever values later tangents give.
            linearised = isinstance(whole, ProcessFit) and isinstance(whole.variance, Power)
            if not linearised:
                seen, whole = observations, self.whole.fit(observations, None, occasion)
            model = whole.model(seen, *where)
        # The whole has stand-ins for the readings that a variance or a failure lacks.
        lacking = any(each.total != observations.total for each in self.terms.values())
        composed = isinstance(model, ProcessModel) and (lacking or not _is_better(model, terms))
        return TermsFit(fits, whole, linearised, composed, self)

    def from_json(self, stored: Any) -> Fit:
        each, whole, linearised, composed = stored
        fit = TermsFit(
            [*map(self.each.from_json, each)],
            self.whole.from_json(whole),
            linearised is True,
            composed is True,
            self,
        )
        if len(each) != len(self.terms) and (each or linearised or composed):
            raise ValueError("the fits of other terms")
        return fit

    def occasion(self, seen: Observations, centre: Ints, turn: int) -> Occasion:
        """Return what a term's fit works on. Its points may not be the formula's."""
        setting = dataclasses.replace(self.setting, observations=seen)
        return refits.occasion(
            setting, self.each.transform, seen.coordinates[_nearest(seen, centre)], turn
        )

    def until(self, observations: Observations) -> list[Observations]:
        """Return the terms' observations of the same replications as these, which may be past."""
        told = len(observations.journal)
        return [
            seen.before(seen.journal[told].iteration) if told < len(seen.journal) else seen
            for seen in self.terms.values()
        ]

    def models(self, fits: list[Fit], observations: Observations, centre: Ints) -> TermModels:
        """Return the terms' models, on the same replications as these observations."""
        models = [
            fit.model(seen, *self.occasion(seen, centre, 0)[:2])
            for fit, seen in zip(fits, self.until(observations), strict=True)
        ]
        return TermModels(self.formula, self.sign, models)


class TermsFit(NamedTuple):
    """A fit for each term and one for the whole, and how they are to be used."""

    terms: list[Fit]
    whole: Fit
    linearised: bool  # whether the whole is of the formula's tangents, or of its own observations
    composed: bool  # whether the terms give the posterior, or the whole does
    fitter: FromTerms

    def suits(self, observations: Observations) -> bool:
        seen = self.fitter.until(observations)
        if not self.terms:
            return not all(seen) and self.whole.suits(observations)
        pairs = zip(self.terms, seen, strict=True)
        whole = not observations.is_exact if self.linearised else self.whole.suits(observations)
        return whole and all(fit.suits(each) for fit, each in pairs)

    def model(self, observations: Observations, rows: Ints, centre: Ints) -> OutputModel:
        if self.linearised or self.composed:
            terms = self.fitter.models(self.terms, observations, centre)
        whole = self.whole.model(observations, rows, centre)
        if self.linearised:
            whole = self.whole.model(terms.linearised(observations, whole), rows, centre)
        if self.composed and isinstance(whole, ProcessModel):
            return ComposedModel(terms, whole)
        return whole

    def to_json(self) -> Any:
        return [[fit.to_json() for fit in self.terms], self.whole.to_json(), *self[2:4]]


def _is_better(whole: ProcessModel, terms: TermModels) -> bool:
    """Say whether the whole clearly predicts each point from the others better than the terms."""
    gains = ComposedModel(terms, whole).check().residuals ** 2 - whole.check().residuals ** 2
    return whole.exact or gains.sum() > EVIDENCE * math.hypot(*gains)


def _nearest(seen: Observations, point: Ints) -> int:
    rows = seen.canonical_rows()
    return int(rows[np.abs(seen.coordinates[rows] - point).sum(axis=1).argmin()])


def _nearby(seen: Observations, incumbent: Ints) -> float:
    return seen.mean.item(_nearest(seen, incumbent))
