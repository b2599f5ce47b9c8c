"""Multi-resolution GMIA, after Salemi et al., for few but very long axes: a region is a sub-box."""

from gmrf.papers.layers import Layer, layers_of
from gmrf.papers.regions import Regions

CELLS = 256  # in a layer, at most


class Multiresolution(Regions):
    """Cuts every axis into a few parts, and each part again, down to single points."""

    def _layers(self, period: int) -> list[Layer]:
        varying = max(sum(side > 1 for side in self._shape), 1)
        radix = max(int(CELLS ** (1 / varying) + 1e-9), 2)
        return layers_of(self._shape, range(len(self._shape)), radix, CELLS)
