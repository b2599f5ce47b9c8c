from gmrf._types import Bools, Floats, Ints
from gmrf.linalg._panels import Panels

class PrunedPosterior:
    def __init__(
        self,
        panels: Panels,
        shifts: Floats,
        variance: Floats,
        trend: Floats | None,
        least_points: int,
    ) -> None: ...
    def take_work(self) -> float: ...
    def change(self, j: int, delta: float, beta: float) -> None: ...
    def search(
        self,
        anchor: int,
        delta: float,
        beta: float,
        count: int,
        allowed: Bools | None,
        most_work: float,
    ) -> tuple[Ints, Floats, Floats, Floats] | None: ...
    def means(self, indices: Ints) -> Floats: ...
