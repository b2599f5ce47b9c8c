"""A formula with a model for each of its terms."""

from collections.abc import Sequence

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.data.observations import Observations
from gmrf.data.summary import Summary
from gmrf.formulas.expression import Expression
from gmrf.formulas.samples import secants
from gmrf.gp.model import OutputModel
from gmrf.search import predictions


class TermModels:
    """`sign` times a formula. Arrays have a row for each term, and a column for each point."""

    def __init__(self, formula: Expression, sign: float, models: Sequence[OutputModel]) -> None:
        self._formula, self._sign, self.models = formula, sign, models
        self._supports = [model.observations.support for model in models]

    def values(self, points: Ints, means: Floats) -> Floats:
        """Return the formula's values, given its terms' means."""
        return self._sign * self._formula(points, means)

    def decode(self, latent: Floats) -> Floats:
        """Return the means that these values of the terms' models stand for."""
        each = zip(self.models, latent, self._supports, strict=True)
        return np.array([np.clip(model.decode(own), *ends) for model, own, ends in each])

    def tangents(self, points: Ints, pilot: OutputModel | None = None) -> tuple[Floats, Floats]:
        """Return the terms' fitted means, and the formula's slope along each term there.

        A `pilot` models the formula roughly as one output. Its values correct the means, whose
        ratio may be much better known than either is.
        """
        means, errors = np.stack([predictions.predict(each, points) for each in self.models], 1)
        errors = np.maximum(errors, 1e-6 * np.abs(means) + 1e-300)
        changes = self._sign * secants(self._formula, points, means, errors)
        if pilot is not None:
            value, error = predictions.predict(pilot, points)
            with np.errstate(all="ignore"):
                size = np.hypot.reduce([*changes, error])
                moves = errors * changes / size * (value - self.values(points, means)) / size
            means = means + np.clip(np.nan_to_num(moves), -2 * errors, 2 * errors)
            changes = self._sign * secants(self._formula, points, means, errors)
        return means, changes / errors

    def linearised(self, seen: Observations, pilot: OutputModel) -> Observations:
        """Return the same replications as h(m) + gradient · (terms - m), at the fitted means m.

        That is nearly unbiased however few replications a point has, unlike a formula of its own
        sample means. Its noise allows for the terms' correlation.
        """
        means, slopes = self.tangents(seen.coordinates, pilot)
        values = self.values(seen.coordinates, means)
        sound = np.isfinite(values + slopes.sum(axis=0)).tolist()
        tangents = np.stack([means.T, slopes.T], axis=2).tolist()
        linear = Observations(seen.coordinates.shape[1])
        journals = seen.journal, *(each.observations.journal for each in self.models)
        for (linear.iteration, point, outputs, paired), *entries in zip(*journals, strict=True):
            row = seen.rows.get(point)
            if row is not None and sound[row]:
                readings = [entry.outputs for entry in entries]
                outputs = _along(values.item(row), tangents[row], outputs, readings)
            linear.add(point, outputs, paired)
        # A tangent may stray under 0 where the formula cannot.
        linear.lowest, linear.highest = float(seen.mean.min()), float(seen.mean.max())
        return linear

    def left_out(self, points: Ints) -> Floats:
        """Return the formula's value at each point, as the other points predict it."""
        means = self.decode(np.array([predictions.moments(m, points)[0] for m in self.models]))
        for model, own, ends in zip(self.models, means, self._supports, strict=True):
            predicted, rows = model.check().predicted, predictions.rows_of(model, points)
            if len(predicted) == len(model.rows):  # an exact output, or a penalty, has no check
                own[rows >= 0] = np.clip(predicted[rows[rows >= 0]], *ends)
        return self.values(points, means)

    def inflation(self, points: Ints) -> float:
        """Return the factor by which the correlation of the terms' noise raises the formula's."""
        means, slopes = self.tangents(points)
        errors, variances = np.zeros((2, *means.shape))
        for at, model in enumerate(self.models):
            places = predictions.rows_of(model, points)
            held, rows = places >= 0, model.rows[places[places >= 0]]
            errors[at, held] = model.observations.mean[rows] - means[at, held]
            ends = model.decode(model.fitted + np.sqrt(model.spread) * [[-0.1], [0.1]])
            variances[at, held] = (np.diff(ends, axis=0)[0, places[held]] / 0.2) ** 2
            variances[at, held] /= model.observations.count[rows]
        with np.errstate(all="ignore"):
            shares = slopes * errors / np.sqrt((slopes**2 * variances).sum(axis=0))
        shares[~np.isfinite(shares)] = 0
        return max(1.0, float((shares.sum(axis=0) ** 2).sum() / ((shares**2).sum() or 1)))


def _along(
    value: float,
    tangents: list[list[float]],
    outputs: Sequence[float | None] | Summary,
    readings: list[Sequence[float | None] | Summary],
) -> Sequence[float | None] | Summary:
    """Return a tangent's value in each replication. A term with no reading stays at its mean."""

    def at(terms: Sequence[float | None]) -> float:
        pairs = zip(terms, tangents, strict=True)
        return value + sum(slope * (y - mean) for y, (mean, slope) in pairs if y is not None)

    if isinstance(outputs, Summary):
        means = [each.mean for each in readings if isinstance(each, Summary)]
        return Summary(len(outputs), at(means), outputs.stderr)
    return [None if y is None else at(terms) for y, *terms in zip(outputs, *readings, strict=False)]
