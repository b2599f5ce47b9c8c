"""One number from each replication for each formula, so that a formula can stand for an output.

A formula that is linear in the means is worked out in the replication. Any other, such as a ratio
or an sd, gives the pseudo-value

    z_n = n h(m_n) - (n - 1) h(m_n-1),

where m_n are the means of the point's first n replications. The mean of these is exactly h(m_n).
Each is about h + gradient · (outputs - means), so their variance allows for the correlation of the
outputs. Before it has two replications, a variance counts as 0.
"""

import dataclasses
from collections.abc import Hashable, Sequence

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.data.summary import Summary
from gmrf.formulas.expression import Expression
from gmrf.formulas.formulas import Term
from gmrf.formulas.samples import Row, summarised, term_values


@dataclasses.dataclass
class _Sample:
    """Where a point's replications stand."""

    means: Floats  # of each term's expression
    squares: Floats  # centred
    values: Floats  # of each formula, when they last were all defined
    count: int = 0
    defined: int = 0  # the replications that gave pseudo-values


class PseudoValues:
    """The running samples of some formulas. Each key, such as a point, has one of its own."""

    def __init__(self, formulas: Sequence[Expression]) -> None:
        self.formulas = tuple(formulas)
        self.terms: list[Term] = list(dict.fromkeys(t for each in formulas for t in each.inputs))
        self._rows = [[self.terms.index(term) for term in each.inputs] for each in formulas]
        self._variances = np.array([term.variance for term in self.terms], dtype=bool)
        self._linear = np.array([each.linear for each in formulas])
        self._samples: dict[Hashable, _Sample] = {}

    def add(self, key: Hashable, point: Ints, rows: Sequence[Row]) -> tuple[Floats, Floats]:
        """Return a row for each formula, and a row of unbiased readings for each term.

        They have a column for each replication, with NaN where there is no value.
        """
        terms = term_values(self.terms, point, rows)
        whole = ~np.isnan(terms).any(axis=0) & np.array(list(map(bool, rows)), dtype=bool)
        terms[:, ~whole] = np.nan
        if self._linear.all():
            return np.where(whole, self._values(point, terms, terms), np.nan), terms
        sample, means = self._sample(key), terms.copy()
        with np.errstate(all="ignore"):
            for at in np.flatnonzero(whole):
                sample.count += 1
                step = terms[:, at] - sample.means
                sample.means += step / sample.count
                square = step * (terms[:, at] - sample.means)  # Helmert's: its mean is the variance
                sample.squares += square
                variances = sample.squares / max(sample.count - 1, 1)
                means[:, at] = np.where(self._variances, variances, sample.means)
                terms[self._variances, at] = square[self._variances] if sample.count > 1 else np.nan
        values = np.where(whole, self._values(point, terms, means), np.nan)
        for column in values.T:
            column[:] = self._pseudo(sample, column, 1)
        return values, terms

    def add_summary(
        self, key: Hashable, point: Ints, summary: Summary
    ) -> tuple[list[Summary], list[Summary]]:
        """Do the same for a summary. The terms must be the means of outputs."""
        terms, count = [summary.of(term.output or "") for term in self.terms], len(summary)
        own, sample = np.array([each.mean for each in terms]), self._sample(key)
        sample.count += count
        sample.means += (own - sample.means) * (count / sample.count)
        values = self._values(point, own[:, None], sample.means[:, None])[:, 0]
        errors = [summarised(each, point, summary)[1] for each in self.formulas]
        pairs = zip(self._pseudo(sample, values, count).tolist(), errors, strict=True)
        return [Summary(count, *pair) for pair in pairs], terms

    def alone(self, point: Ints, terms: Floats) -> Floats:
        """Return the formulas' values if each column of terms were a sample by itself."""
        return self._values(point, terms, terms)

    def _sample(self, key: Hashable) -> _Sample:
        if key not in self._samples:
            means, squares = np.zeros((2, len(self.terms)))
            self._samples[key] = _Sample(means, squares, np.zeros(len(self.formulas)))
        return self._samples[key]

    def _values(self, point: Ints, own: Floats, running: Floats) -> Floats:
        values = np.empty((len(self.formulas), own.shape[1]))
        for at, (formula, rows) in enumerate(zip(self.formulas, self._rows, strict=True)):
            values[at] = formula(point, (own if formula.linear else running)[rows])
        return values

    def _pseudo(self, sample: _Sample, values: Floats, count: int) -> Floats:
        if np.isnan(values).any():
            return values.copy()
        with np.errstate(all="ignore"):
            pseudo = values + sample.defined / count * (values - sample.values)
        sample.values, sample.defined = values.copy(), sample.defined + count
        return np.where(self._linear, values, np.where(np.isfinite(pseudo), pseudo, np.nan))
