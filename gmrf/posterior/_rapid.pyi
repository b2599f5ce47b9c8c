from gmrf._types import Floats

class SearchSet:
    mean: Floats
    covariance: Floats
    weight: Floats
    noise: Floats
    cost: Floats
    def __init__(
        self, mean: Floats, covariance: Floats, weight: Floats, noise: Floats, cost: Floats
    ) -> None: ...
    def observe(self, visit: int, value: float, noise: float) -> None: ...
    def choose(self, count: int, fixed: list[int], margin: float | None = None) -> list[int]: ...
