import numpy as np
from numpy.typing import NDArray

from gmrf._types import Bools, Floats, Ints

DRAWS: int
TIE: float

def lots(labels: Ints, salt: int) -> NDArray[np.uint64]: ...
def log_cei(delta: Floats, variance: Floats) -> Floats: ...
def mean_improvements(
    table: Floats,
    first: float,
    step: float,
    shift: Floats,
    sigma: Floats,
    loadings: Floats,
    normals: Floats,
    best: Floats,
) -> Floats: ...
def lowest(values: Floats, labels: Ints | None, salt: int, tolerance: float) -> int: ...
def largest(
    mean: Floats,
    variance: Floats,
    covariance: Floats,
    incumbent: int,
    count: int,
    allowed: Bools | None,
    labels: Ints | None,
    salt: int,
) -> tuple[int, float, Ints | None, Floats | None]: ...
