"""Projected GMIA, after Li and Song, for many axes: a region's points agree on some of them."""

from gmrf.papers.layers import Layer, layers_of
from gmrf.papers.regions import Regions

CELLS = 256  # in a layer, at most; there are as many layers as that takes


class Pgmia(Regions):
    """Deals the axes to the layers afresh in each period, and regroups all the data."""

    def _layers(self, period: int) -> list[Layer]:
        axes = self._setting.rng("split", period).permutation(len(self._shape))
        return layers_of(self._shape, axes.tolist(), CELLS, CELLS)
