from gmrf._types import Floats

class Output:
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
    outputs: list[Output],
    cost: Floats,
    best: int,
    shift: float,
    doubting: bool,
    fixed: list[int],
    count: int,
) -> list[int]: ...
