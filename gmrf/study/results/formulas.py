"""What a result says of formulas: their estimates from samples, and what is amiss with them."""

from collections.abc import Sequence

import numpy as np

from gmrf._types import Floats
from gmrf.data.observations import Observations
from gmrf.formulas.expression import RELATIONS
from gmrf.formulas.formulas import Formulas
from gmrf.formulas.outputs import FormulaOutputs
from gmrf.formulas.samples import estimate, term_values
from gmrf.space.lattice import Point
from gmrf.space.space import Space
from gmrf.study.batches import Batch
from gmrf.study.ledger import Ledger
from gmrf.study.streams import SERIES_LENGTH


def estimates(
    formulas: Formulas, point: Point, batches: Sequence[Batch]
) -> dict[str, tuple[float, float]]:
    """Return each formula's estimate from some batches at a point, and its standard error."""
    rows = [row for batch in batches for row in batch.outputs]
    summaries, at = [each for batch in batches for each in batch.summaries], np.array([point])
    return {name: estimate(formulas[name], at, rows, summaries) for name in formulas.names}


def by_batch(formulas: Formulas, name: str, batches: Sequence[Batch]) -> Floats:
    """Return a formula's estimate from each batch alone."""
    formula, rows = formulas[name], [row for batch in batches for row in batch.outputs]
    if not batches:
        return np.empty(0)
    points = np.array([batch.point for batch in batches])
    owners = np.repeat(np.arange(len(batches)), [len(batch.outputs) for batch in batches])
    values = term_values(formula.inputs, points[owners], rows)
    whole = ~np.isnan(values).any(axis=0)
    owners, means = owners[whole], []
    counts = np.bincount(owners, minlength=len(batches))
    with np.errstate(all="ignore"):
        for term, own in zip(formula.inputs, values[:, whole], strict=True):
            mean = np.bincount(owners, own, len(batches)) / counts
            squares = np.bincount(owners, (own - mean[owners]) ** 2, len(batches))
            means.append(squares / (counts - 1).clip(0) if term.variance else mean)
    column = formula(points, means)
    for at, batch in ((at, batch) for at, batch in enumerate(batches) if batch.summaries):
        column[at] = estimate(formula, points[[at]], batch.outputs, batch.summaries)[0]
    return column


def replayed(formulas: Formulas, name: str, ledger: Ledger) -> tuple[Observations, FormulaOutputs]:
    """Return the observations that any formula would have had as a limited output."""
    ndim = ledger.observations.coordinates.shape[1]
    seen, reader = Observations(ndim), FormulaOutputs(formulas, [(name, (-np.inf, np.inf))], ndim)
    for batch in ledger.batches:
        paired = bool(batch.streams) and batch.streams[0] < SERIES_LENGTH
        rows = reader.read(batch.point, 0, batch.outputs, paired)
        seen.add(batch.point, [row[name] if row else None for row in rows], paired)
        for summary in batch.summaries:
            if all(term.output in summary.mean for term in reader.terms):
                read = reader.read_summary(batch.point, summary)
                seen.add(batch.point, read.of(name) if read else [None])
    if not seen:
        raise ValueError(f"the formula {name!r} has had no value so far")
    return seen, reader


def notices(outputs: FormulaOutputs | None, space: Space) -> dict[tuple[str, str], str]:
    """Return a sentence or two for each thing that is amiss, by its kind and its formula."""
    if outputs is None:
        return {}
    found = {}
    for name, (point, ours, theirs) in outputs.disagreeing.items():
        found["hides", name] = (
            f"The formula {name!r} is used in place of the output of that name, and they disagree: "
            f"at {space.describe(point)} it gives {ours:.6g}, and the output is {theirs:.6g}."
        )
    for name, points in outputs.undefined.items():
        found["undefined", name] = (
            f"The formula {name!r} had no value, as after a division by zero, in {len(points):,} "
            f"replication{'s' * (len(points) > 1)}, first at {space.describe(points[0])}. Those "
            "count as failures, and their outputs are kept."
        )
    for name, formula in zip(outputs.names, outputs.expressions, strict=True):
        compares = formula.steps[-1].kind in RELATIONS
        if compares and any(outputs.terms[term].norms.any() for term in formula.inputs):
            found["compares", name] = (
                f"The formula {name!r} compares means, so it is just 0 or 1. For the chance of "
                "that in one replication, put mean(...) round it."
            )
    return found
