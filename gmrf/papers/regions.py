"""Nested regions with a field on each layer: the rules of multi-resolution and projected GMIA.

A region of one layer is a lattice of regions of the next, and those of the last layer are points.
"""

import math
from abc import abstractmethod

import numpy as np

from gmrf._types import Ints
from gmrf.papers import small_lattice
from gmrf.papers.layers import Layer
from gmrf.papers.ranges import is_index, within
from gmrf.papers.readings import Readings
from gmrf.papers.small_fields import SmallFields, Turn
from gmrf.rules import Memory, Setting

PERIOD = 100  # iterations between fits


def region_cells(layer: Layer, readings: Readings, log_size: float) -> small_lattice.ObservedCells:
    """Return the average of each region that has a reading, for regions of exp(log_size) points.

    With m of its K points read, and s^2 the variance of their values, the average has the variance
    (1 - m / K) s^2 / m, beside its noise. A region of one reading borrows the others' s^2.
    """
    indices, region, count = np.unique(
        layer.cells(readings.coordinates), return_inverse=True, return_counts=True
    )
    averages = np.bincount(region, readings.values) / count
    squares = np.bincount(region, (readings.values - averages[region]) ** 2)
    spreads = squares / np.maximum(count - 1, 1)
    if (count > 1).any():
        spreads[count == 1] = np.median(spreads[count > 1])
    unread = np.maximum(1 - count * math.exp(-log_size), 0)
    noise = np.bincount(region, readings.variances) / count**2
    return small_lattice.ObservedCells(indices, averages, unread * spreads / count + noise)


class Regions(SmallFields):
    """Remembers each layer's theta, and the period that they were fitted for.

    An iteration draws one of three kinds of path down the layers. One keeps to the incumbent's
    regions and one to those of best average, and each ends in a GMIA step among points. The third
    leaves the incumbent's at some layer, and follows the largest CEI from there.
    """

    @classmethod
    def in_range(cls, memory: Memory, setting: Setting, iteration: int, cheap: int) -> bool:
        """Say whether these rules could have saved this memory."""
        rules = cls(setting)
        return is_index(memory["period"], iteration + 1) and all(
            len(theta) == layer.lattice.ndim
            and all(within(each, 0, 0.5) for each in theta)
            and math.fsum(theta) < 0.5
            for theta, layer in zip(memory["thetas"], rules._layers(memory["period"]), strict=True)
        )

    @abstractmethod
    def _layers(self, period: int) -> list[Layer]:
        """Return the layers of this period, from the top."""

    def _candidates(self, turn: Turn, memory: Memory) -> tuple[Ints, Memory]:
        period = (turn.iteration - 1) // PERIOD
        layers = self._layers(period)
        logs = [math.log(layer.lattice.size) for layer in layers]
        log_sizes = [math.fsum(logs[depth + 1 :]) for depth in range(len(layers))]
        if memory.get("period") != period:
            with self._fitting():
                memory = {"period": period, "thetas": self._thetas(turn, layers, log_sizes)}

        last = len(layers) - 1
        path = int(turn.moves.rng.integers(-2, max(last, 1)))  # the incumbent's, the best average
        branch = last if path < 0 else path
        readings, point = turn.readings, turn.best
        for depth, layer in enumerate(layers):
            cell = layer.cells(point[None])
            if depth >= branch:
                cells = region_cells(layer, readings, log_sizes[depth])
                found = self._step(turn, layer, tuple(memory["thetas"][depth]), cells, point)
                cell = layer.cells(found[:1]) if len(found) else cell
            elif path == -1:
                cells = region_cells(layer, readings, log_sizes[depth])
                cell = cells.indices[[cells.values.argmin()]]
            inside = np.flatnonzero(layer.cells(readings.coordinates) == cell)
            if not len(inside):  # a new region, entered where the last one's best point lies
                break
            readings = readings.take(inside) if len(inside) < len(readings.values) else readings
            point = readings.coordinates[readings.cautious().argmin()]
        return found, memory

    def _thetas(self, turn: Turn, layers: list[Layer], log_sizes: list[float]) -> list[list[float]]:
        """Fit each layer's field in the incumbent's region of the layer above."""
        readings, thetas = turn.readings, []
        for layer, log_size in zip(layers, log_sizes, strict=True):
            cells = region_cells(layer, readings, log_size)
            thetas.append(list(small_lattice.fitted_theta(layer.lattice, cells)))
            own = layer.cells(readings.coordinates) == layer.cells(turn.best[None])
            readings = readings.take(np.flatnonzero(own))
        return thetas
