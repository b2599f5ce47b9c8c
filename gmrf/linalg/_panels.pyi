import numpy as np
from numpy.typing import NDArray

from gmrf._types import Floats, Ints

LEAST_BLOCK: int
INSTRUCTIONS: str

class Tree:
    stored: int
    listed: int
    longest_list: int
    longest_path: int
    def __init__(self, order: Ints, counts: Ints, start: Ints, entry: Ints) -> None: ...
    def pack(
        self,
        first: Ints,
        row_start: Ints,
        value_start: Ints,
        row: Ints,
        order: Ints,
        values: Floats,
    ) -> Panels: ...

class Panels:
    pattern: Tree
    values: Floats
    pivots: Floats
    def __init__(self, pattern: Tree, values: Floats, pivots: Floats) -> None: ...
    def copy(self) -> Panels: ...
    def solve(self, X: Floats, forward: bool) -> None: ...
    def column(self, j: int) -> Floats: ...
    def block(self, indices: Ints) -> Floats: ...
    def variance(self, j: int) -> float: ...
    def update(self, j: int, delta: float) -> bool: ...
    def invert(
        self, threads: int, whole: bool
    ) -> tuple[Floats, Floats, NDArray[np.int32], NDArray[np.int32]]: ...
