import numpy as np
from numpy.typing import NDArray

from gmrf._types import Floats

def values(rows: NDArray[np.int32], sign: float, table: Floats, weights: Floats) -> Floats: ...
def gradient(
    rows: NDArray[np.int32],
    sign: float,
    table: Floats,
    weights: Floats,
    slopes: Floats,
    adjoint: Floats,
) -> tuple[Floats, Floats]: ...
