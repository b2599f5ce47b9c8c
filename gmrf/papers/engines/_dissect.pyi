import numpy as np
from numpy.typing import NDArray

from gmrf._types import Ints

def dissect(sides: NDArray[np.int32], normals: NDArray[np.int32]) -> Ints: ...
