from gmrf._types import Floats, Ints

ORDERINGS: dict[str, int]

def version() -> tuple[int, int, int]: ...
def blas_file() -> str: ...

class Symbolic:
    order: Ints
    counts: Ints
    blocks: tuple[Ints, Ints, Ints, Ints]
    size: int
    workspace: int
    def __init__(self, start: Ints, row: Ints, ordering: str | Ints, postorder: bool) -> None: ...
    def factorise(
        self, start: Ints, row: Ints, values: Floats, out: Floats, serial: bool
    ) -> int | None: ...

def locate(start: Ints, row: Ints, rows: Ints, columns: Ints) -> Ints | None: ...
def assemble(
    start: Ints, row: Ints, slots: Ints, data: Floats, tolerance: float
) -> tuple[Floats, tuple[int, float, float] | None]: ...
