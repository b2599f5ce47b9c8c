"""The objective and the limited outputs of a study that has formulas, as replications come in."""

from collections.abc import Collection, Sequence

import numpy as np

from gmrf._types import Bools, Floats, Ints
from gmrf.data.observations import Observations
from gmrf.data.summary import Summary
from gmrf.formulas.formulas import Formulas, nearest
from gmrf.formulas.pseudo_values import PseudoValues
from gmrf.formulas.samples import Row, term_values
from gmrf.space.lattice import Point

_ROUNDING = 1e-13  # relative, so that 3 × 0.1 meets a limit of 0.3
_AGREEMENT = 1e-4  # relative: a simulator may print few digits

Ends = tuple[float, float]


class FormulaOutputs:
    """Reads some formulas, or outputs, from replications, and keeps their terms' observations.

    `ends` has the name of each, and the range that it must lie in. A search sees the first, its
    objective, times `sign`.
    """

    def __init__(
        self, formulas: Formulas, ends: Sequence[tuple[str, Ends]], ndim: int, sign: float = 1.0
    ) -> None:
        self.signs = [sign, *[1.0] * (len(ends) - 1)]
        self.formulas, self.names = formulas, [name for name, _ in ends]
        self.expressions = [formulas[name] for name in self.names]
        self.needed = formulas.needed(self.names)
        self._ends, self._pseudo = [each for _, each in ends], PseudoValues(self.expressions)
        self.terms = {term: Observations(ndim) for term in self._pseudo.terms}
        self.disagreeing: dict[str, tuple[Point, float, float]] = {}  # formulas, with an output
        self.undefined: dict[str, list[Point]] = {}  # the point of each replication with no value
        self._lately_undefined: list[Point] = []
        self._by_chance = False  # whether a point with a value had a replication that lacks one

    def check_names(self, outputs: Collection[str]) -> None:
        """Raise ValueError unless a simulator with these outputs gives all that is needed."""
        self.formulas.check_names(outputs)
        known = [*outputs, *self.formulas.names]
        for name in (name for name in self.names if name not in known):
            advice = nearest(name, known)
            if set(name) & set("+*/<>("):
                advice += ". To limit or optimise a formula, first give it a name as one"
            raise ValueError(f"{name!r} is no output or formula; {advice}")
        if not set(self.needed) <= set(outputs):
            raise ValueError(
                "no formula, objective or limit uses an output of the simulator, so there is "
                "nothing to simulate: use one, or put a limit on one"
            )

    def check_summary(self) -> None:
        """Raise ValueError if means and their errors are not enough."""
        for name, formula in zip(self.names, self.expressions, strict=True):
            if not all(term.output for term in formula.inputs):
                raise ValueError(
                    f"the formula {name!r} has a mean(...) or an sd(...), which a summary cannot "
                    "give: tell the outputs of each replication"
                )

    def read(self, point: Point, sample: int, rows: Sequence[Row], paired: bool) -> list[Row]:
        """Return the formulas' values in each replication. A point may have several samples."""
        at = np.array([point])
        rows = [None if not row or None in map(row.get, self.needed) else row for row in rows]
        values, terms = self._pseudo.add((point, sample), at, rows)
        for observations, readings in zip(self.terms.values(), terms, strict=True):
            observations.add(point, _listed(readings), paired)
        columns = [_listed(self._snapped(k, column)) for k, column in enumerate(values)]
        for name, column in zip(self.names, columns, strict=True):
            if lacking := column.count(None) - rows.count(None):
                self.undefined.setdefault(name, []).extend([point] * lacking)
                self._lately_undefined.append(point)
        if self.undefined and not self._by_chance:
            alone = np.isnan(self._pseudo.alone(at, terms)) & ~np.isnan(terms).any(axis=0)
            self._by_chance = bool((alone & ~np.isnan(values)).any())
        self._compare_hidden(point, rows)
        return [dict(zip(self.names, row, strict=True)) for row in zip(*columns, strict=True)]

    def read_summary(self, point: Point, summary: Summary) -> Summary | None:
        """Return the formulas' summary, or None if one of them has no value."""
        each, terms = self._pseudo.add_summary((point, 0), np.array([point]), summary)
        for observations, term in zip(self.terms.values(), terms, strict=True):
            observations.add(point, term)
        named = dict(zip(self.names, each, strict=True))
        if unsound := [name for name in named if not named[name].is_sound()]:
            self.undefined.setdefault(unsound[0], []).extend([point] * len(summary))
            return None
        means = [self._snapped(k, np.array(own.mean)).item() for k, own in enumerate(each)]
        errors = {name: own.stderr for name, own in named.items()}
        return Summary(len(summary), dict(zip(self.names, means, strict=True)), errors)

    def unlucky(self) -> list[Point]:
        """Return the points, since the last call, whose lack of a value may be mere chance.

        A ratio has none on a day when nobody came, which is no reason to shun the place.
        """
        if not self._by_chance:
            return []
        points, self._lately_undefined = self._lately_undefined, []
        return points

    def constraints(self) -> list[int]:
        """Return the places of the formulas that are exact, and limited."""
        pairs = enumerate(zip(self.expressions, self._ends, strict=True))
        return [k for k, (each, ends) in pairs if not each.inputs and np.isfinite(ends).any()]

    def meets(self, place: int, points: Ints, ends: Ends) -> Bools:
        """Say whether an exact formula lies in a range, at each row of coordinates."""
        values = self._snapped(place, self.expressions[place](points))
        return (ends[0] <= values) & (values <= ends[1])

    def _snapped(self, place: int, values: Floats) -> Floats:
        for end in () if self.expressions[place].inputs else self._ends[place]:
            values = np.where(np.abs(values - end) < _ROUNDING * abs(end), end, values)
        return values

    def _compare_hidden(self, point: Point, rows: Sequence[Row]) -> None:
        """Note a formula that differs, in one replication, from the output of its name."""
        for name in (name for name in self.formulas.names if name not in self.disagreeing):
            if not (having := [row for row in rows if row and row.get(name) is not None]):
                continue
            formula, at = self.formulas[name], np.array([point])
            terms = term_values(formula.inputs, at, having)
            terms[[term.variance for term in formula.inputs]] = np.nan
            theirs = np.array([row[name] for row in having], dtype=float)
            ours = np.broadcast_to(formula(at, terms), len(theirs))
            for k in np.flatnonzero(np.abs(ours - theirs) > _AGREEMENT * np.abs(theirs))[:1]:
                self.disagreeing[name] = point, ours[k], theirs[k]


def _listed(values: Floats) -> list[float | None]:
    return [value if value == value else None for value in values.tolist()]
