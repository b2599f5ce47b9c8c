"""The error for a matrix that has no Cholesky factor."""

import numpy as np


class NotPositiveDefiniteError(np.linalg.LinAlgError):
    """The matrix is indefinite, or singular to working precision. `row` is where that showed."""

    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row

    def __str__(self) -> str:
        return (
            "the matrix is not positive definite to working precision: it fails at row "
            f"{self.row}. If it is singular, as a Laplacian is, give it to "
            "gmrf.linalg.Conditioned with constraints that rule out its null space, or add to "
            "its diagonal."
        )
