from gmrf._types import Floats

class NormalVector:
    mean: Floats
    covariance: Floats
    weight: Floats
    noise: Floats
    margin: Floats
    def __init__(
        self,
        mean: Floats,
        covariance: Floats,
        weight: Floats,
        noise: Floats,
        margin: Floats,
        low: float,
        high: float,
    ) -> None: ...
    def observe(self, visit: int, value: float, noise: float) -> None: ...

def choose(
    outputs: list[NormalVector],
    cost: Floats,
    best: int,
    shift: float,
    exploring: bool,
    fixed: list[int],
    count: int,
) -> list[int]: ...
