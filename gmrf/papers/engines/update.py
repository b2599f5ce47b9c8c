"""The update engine: the sparse factor itself follows each observation."""

from gmrf import linalg
from gmrf._types import Floats, Ints
from gmrf.papers.engines.precision import Precision
from gmrf.papers.engines.stepped import SteppedEngine
from gmrf.papers.prior.parameters import Prior
from gmrf.space.lattice import Lattice

# A factorisation and a selected inverse cost about as much as this many steps.
STEPS_PER_REBUILD = 64


class UpdateEngine(SteppedEngine):
    """A step is a rank-one update along one path of the elimination tree, and one solve."""

    _factor: linalg.Factor

    def __init__(self, prior: Prior, lattice: Lattice, threads: int | None = None) -> None:
        super().__init__(lattice.size)
        self._precision = Precision(prior, lattice, threads)

    def _rebuild(self) -> tuple[Floats, Floats]:
        indices, precisions, shifts = self._observed()
        self._factor = self._precision.factorise(indices, precisions)
        return self._factor.solve(self._spread(indices, shifts)), self._factor.inverse_diagonal()

    def _due(self) -> bool:
        return len(self._pending) > STEPS_PER_REBUILD

    def _column(self, index: int) -> Floats:
        return self._factor.inverse_column(index)

    def _commit(self, index: int, old: float, new: float) -> None:
        self._factor.update_diagonal([index], [new - old])

    def _block(self, indices: Ints) -> Floats:
        return self._factor.inverse_block(indices)
