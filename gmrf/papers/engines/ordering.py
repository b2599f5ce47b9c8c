"""An order of elimination for a lattice, found from its shape alone."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from gmrf._types import Ints
from gmrf.linalg import inputs, memory
from gmrf.papers.engines._dissect import dissect

# Up to this many axes every direction is tried. Beyond it there are too many, 3^d / 2.
_EVERY_DIRECTION = 4
_MOST_DIAGONALS = 64
# A diagonal cut has about s = n / (the sum of the sides) points. In two to twelve dimensions the
# factor measured 22 to 66 times s² entries. A refactorisation holds it twice.
_LEAST_FILL = 16


def lattice_ordering(shape: Sequence[int]) -> Ints:
    """Return the points of a lattice, as indices in C order, in an order that fills in little.

    It is a nested dissection by diagonal and straight cuts, for a matrix that joins each point to
    its neighbours along the axes. Give it to `linalg.cholesky` as the `ordering`.
    """
    sides = [side for side in (inputs.count(s, "a side", 1) for s in shape) if side > 1]
    n = math.prod(sides)
    what, remedy = (
        f"Factoring a lattice of {n:,} points",
        "Use method='auto', which needs no factor.",
    )
    # Ordering a huge lattice takes minutes, so refuse now if even a low estimate cannot fit.
    entries = 2 * n + _LEAST_FILL * (n // max(sum(sides), 1)) ** 2
    memory.require(16 * entries, f"{what}, at the least,", remedy)
    if n > inputs.LARGEST:
        raise memory.TooLargeError(f"{what} is not possible. {remedy}")
    if not sides:
        return np.zeros(1, dtype=np.int64)
    return dissect(np.array(sides, dtype=np.int32), np.array(_normals(len(sides)), dtype=np.int32))


def _normals(axes: int) -> list[tuple[int, ...]]:
    """Return the directions to cut across, the most diagonal first, as ties go to the first."""
    if axes <= _EVERY_DIRECTION:
        every = itertools.product((1, -1, 0), repeat=axes)
        return sorted((v for v in every if v > (0,) * axes), key=lambda v: v.count(0))
    signs = itertools.product((1, -1), repeat=axes - 1)
    stride = max(1, 2 ** (axes - 1) // _MOST_DIAGONALS - 1)  # odd, so that every sign varies
    diagonals = [(1, *rest) for rest in itertools.islice(signs, 0, None, stride)]
    return diagonals + [tuple(int(a == b) for b in range(axes)) for a in range(axes)]
