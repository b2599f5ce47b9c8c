from gmrf._types import Floats, Ints

MOST_IMAGE_AXES: int

def step(
    mean: Floats,
    variance: Floats,
    held: Floats,
    rounding: float,
    at_anchor: tuple[int, float, float],
    elsewhere: tuple[int, float, float] = ...,
    z: Floats | None = None,
    owed: float = 0,
) -> None: ...
def packed_forward(factor: Floats, x: Floats, zeros: int) -> None: ...
def packed_backward(factor: Floats, x: Floats) -> None: ...
def packed_update(factor: Floats, k: int, j: int, delta: float) -> None: ...
def images(table: Floats, sign: float, offset: int, a: Ints, b: Ints) -> Floats: ...
