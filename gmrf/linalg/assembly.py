"""From the entries that a caller stores to the values on an analysis's pattern."""

from typing import Any

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.linalg.analysis import Analysis
from gmrf.linalg.inputs import LOWER, Layout


class Assembly:
    """Which entries of a checked layout give each value, in the terms of csrc/assemble.h."""

    def __init__(self, analysis: Analysis, layout: Layout, slots: Any) -> None:
        self.analysis, self._count, self._triangle = analysis, len(slots), layout.triangle
        self._sources, repeats = analysis.pattern.sources(layout, slots)
        # Entries that repeat are summed into the last of them, and unread ones past the end.
        self._sums = np.where(slots < 0, len(slots), self._sources[slots]) if repeats else None

    def values(self, data: Floats, tolerance: float) -> Floats:
        """Return the values of the permuted lower triangle, if they are finite and symmetric."""
        if self._sums is not None:
            data = np.asarray(np.bincount(self._sums, data, self._count)[: self._count], np.float64)
        values, fault = self.analysis.pattern.assemble(self._sources, data, self._count, tolerance)
        if fault < 0:
            return values
        order, _, start, row = self.analysis.arrays
        i, j = order[row[fault]], order[np.searchsorted(start, fault, side="right") - 1]
        below, above = (data[e] if e >= 0 else 0.0 for e in self._sources[2 * fault :][:2])
        if np.isfinite(below) and np.isfinite(above):
            raise ValueError(
                f"the matrix must be symmetric, but A[{i}, {j}] is {below} and A[{j}, {i}] is "
                f"{above}. Give both triangles, or name one with `triangle`. If they differ by "
                "rounding, give (A + A.T) / 2."
            )
        if np.isfinite(below) or (i - j) * self._triangle < 0:
            i, j, below = j, i, above
        raise ValueError(f"the matrix must be finite, but A[{i}, {j}] is {below}")


def assembly_on(analysis: Analysis, layout: Layout) -> Assembly | None:
    """Return the assembly of a checked layout, or None if it has an entry outside the pattern."""
    slots = analysis.pattern.slots(layout)
    return None if slots is None else Assembly(analysis, layout, slots)


def new_assembly(layout: Layout, ordering: str | Ints) -> Assembly:
    """Return the assembly of a checked layout, on an analysis of its own."""
    # The lower triangle is half the work, and is enough unless a zero is stored on one side only.
    half = layout if layout.triangle else Layout(*layout[:4], LOWER)
    found = assembly_on(Analysis.of(half, ordering), layout)
    found = found or assembly_on(Analysis.of(layout, ordering), layout)
    assert found is not None
    return found
