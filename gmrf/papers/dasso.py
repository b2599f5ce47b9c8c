"""Dice and slice, or additive GMIA, for many axes that act in small groups.

A dice chooses the cells of all groups but one, by the CEI of a sum of fields. The next iterations
are GMIA steps in the slice that this leaves, on the slice's own data.
"""

import functools
import math

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.papers import small_lattice
from gmrf.papers.additive import against_first, fit_additive, pareto
from gmrf.papers.cei import log_cei
from gmrf.papers.engines.covariance import Covariance
from gmrf.papers.layers import Digit, Layer, layers_of
from gmrf.papers.prior.likelihood import StandardisedMeans
from gmrf.papers.ranges import FAR, is_index, within
from gmrf.papers.small_fields import SmallFields, Turn
from gmrf.rules import Memory, Setting
from gmrf.space.moves import distinct

CELLS, LONGEST_AXIS = 36, 128  # of a group that is chosen here, and of one axis within it
LARGEST_GROUP = 20_000  # cells, of a group that the user gives
MOST_POINTS = 300  # in the additive model
FRONT = 64  # combinations kept after each group is added
ROUND = 3  # iterations: a dice, and the steps in its slice
GROWTH = 1.5  # of the points between fits


def groups_of(setting: Setting) -> list[Layer]:
    """Return the user's groups, and groups of neighbouring axes for the rest."""
    shape, given = setting.domain.lattice.shape, setting.options.groups or ()
    for group in given:
        if (size := math.prod(shape[axis] for axis in group)) > LARGEST_GROUP:
            raise ValueError(
                f"the group of axes {list(group)} has {size:,} points, and dasso lists each group: "
                f"split it into groups of at most {LARGEST_GROUP:,}, or leave it out"
            )
    rest = sorted(set(range(len(shape))).difference(*given))
    layers = [Layer([Digit(axis, 1, shape[axis]) for axis in group]) for group in given]
    return layers + layers_of(shape, rest, LONGEST_AXIS, CELLS)


class Dasso(SmallFields):
    """Remembers the components' variances, and the slice: its group, and a point in it."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._groups = groups_of(setting)
        self._thetas = [small_lattice.default_theta(group.lattice) for group in self._groups]
        self._fields = [
            small_lattice.unit_field(group.lattice.shape, theta)
            for group, theta in zip(self._groups, self._thetas, strict=True)
        ]
        self._own = [field.variances() for field in self._fields]

    @classmethod
    def in_range(cls, memory: Memory, setting: Setting, iteration: int, cheap: int) -> bool:
        """Say whether these rules could have saved this memory."""
        groups, shape = len(groups_of(setting)), setting.domain.lattice.shape
        return (
            len(memory["variances"]) == groups + 1
            and all(within(each, 1 / FAR, FAR) for each in memory["variances"])
            and is_index(memory["fitted"] - 1, len(setting.observations))
            and is_index(memory["group"], groups)
            and all(is_index(at, side) for at, side in zip(memory["point"], shape, strict=True))
        )

    def _candidates(self, turn: Turn, memory: Memory) -> tuple[Ints, Memory]:
        if memory and (turn.iteration - 1) % ROUND:
            group, point = self._groups[memory["group"]], np.array(memory["point"])
            readings = turn.readings
            others = sorted(set(range(len(point))) - {digit.axis for digit in group.digits})
            near = np.flatnonzero((readings.coordinates[:, others] == point[others]).all(axis=1))
            indices = group.cells(readings.coordinates[near])
            inside = (group.moved(point, indices) == readings.coordinates[near]).all(axis=1)
            if inside.any():
                rows = near[inside]
                cells = small_lattice.ObservedCells(
                    indices[inside], readings.values[rows], readings.variances[rows]
                )
                return self._step(turn, group, self._thetas[memory["group"]], cells, point), memory
        return self._dice(turn, memory)

    def _dice(self, turn: Turn, memory: Memory) -> tuple[Ints, Memory]:
        """Return the points of largest CEI, and the memory with the slice through the first."""
        readings, size = turn.readings, len(turn.readings.values)
        best = np.argsort(readings.cautious(), kind="stable")[: MOST_POINTS // 3]
        rows = np.append(best, turn.moves.rng.permutation(size))
        readings = readings.take(rows[distinct(rows)][:MOST_POINTS])
        sample = StandardisedMeans.of(readings.coordinates, readings.values, readings.variances)
        cells = [group.cells(readings.coordinates) for group in self._groups]
        crosses = [_rows(field, at) for field, at in zip(self._fields, cells, strict=True)]
        if not memory or size >= GROWTH * memory["fitted"]:
            with self._fitting():
                blocks = [cross[:, at] for cross, at in zip(crosses, cells, strict=True)]
                memory = {"variances": fit_additive(blocks, sample).tolist(), "fitted": size}

        # The incumbent is the sample's first row.
        parts = against_first(crosses, self._own, cells, np.array(memory["variances"]), sample)
        points = self._combined(turn, parts, 2 * memory["variances"][-1])
        group = int(turn.moves.rng.integers(len(self._groups)))
        point = points[0] if len(points) else turn.best
        return points, {**memory, "group": group, "point": point.tolist()}

    def _combined(self, turn: Turn, parts: list[tuple[Floats, Floats]], effect: float) -> Ints:
        """Return feasible combinations of cells, by falling CEI.

        CEI rises with the mean improvement and with its variance, and both add up over the groups,
        so only combinations that no other beats in both are kept.
        """
        points, delta, variance = turn.best[None], np.zeros(1), np.full(1, effect)
        for group, (gains, spreads) in zip(self._groups, parts, strict=True):
            shifts = group.moved(turn.best) - turn.best
            inside = np.flatnonzero((turn.best + shifts < self._shape).all(axis=1))
            front = inside[pareto(gains[inside], spreads[inside], FRONT)]
            delta = np.add.outer(delta, gains[front]).ravel()
            variance = np.add.outer(variance, spreads[front]).ravel()
            kept = pareto(delta, variance, FRONT)
            delta, variance = delta[kept], variance[kept]
            points = points[kept // len(front)] + shifts[front[kept % len(front)]]
        # Constraints move some of them, so each is judged where it ends up.
        points = turn.moves.feasible(points)
        points = points[turn.hazard.allows(points) & (points != turn.best).any(axis=1)]
        delta, variance = np.zeros(len(points)), np.full(len(points), effect)
        for group, (gains, spreads) in zip(self._groups, parts, strict=True):
            cells = group.cells(points)
            delta += gains[cells]
            variance += spreads[cells]
        return points[np.argsort(-log_cei(delta, variance), kind="stable")]


def _rows(field: Covariance, cells: Ints) -> Floats:
    """Return the covariance's rows at these cells, which may repeat."""
    if field.lattice.size <= LONGEST_AXIS:
        return _whole(field)[cells]
    occurring, places = np.unique(cells, return_inverse=True)
    return field.entries(occurring, np.arange(field.lattice.size))[places]


@functools.lru_cache(maxsize=64)
def _whole(field: Covariance) -> Floats:
    cells = np.arange(field.lattice.size)
    return field.entries(cells, cells)
