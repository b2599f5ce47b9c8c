"""Small matrices, and the comparison of a factor or an updater with dense algebra."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import sparse


def laplacian(*shape):
    """Return the graph Laplacian of a lattice, which is singular."""
    total = sparse.csc_array((1, 1))
    for side in shape:
        step = sparse.eye(side - 1, side, 1) - sparse.eye(side - 1, side)
        total = sparse.kronsum(step.T @ step, total, format="csc")
    return sparse.csc_array(total)


def lattice(*shape, seed=0):
    """Return a definite matrix on a lattice, with no two rows alike."""
    rng = np.random.default_rng(seed)
    n = int(np.prod(shape))
    scale = sparse.diags(rng.uniform(0.5, 2, n))
    A = scale @ (laplacian(*shape) + sparse.diags(rng.uniform(0.01, 0.3, n))) @ scale
    return sparse.csc_array((A + A.T) / 2)


def scattered(n, density, seed=0):
    """Return a definite matrix with a random pattern and entries of both signs."""
    rng = np.random.default_rng(seed)
    half = np.triu(rng.normal(size=(n, n)) * (rng.random((n, n)) < density), 1)
    A = half + half.T
    return sparse.csc_array(A + np.diag(np.abs(A).sum(axis=0) + rng.uniform(0.05, 1, n)))


def arrow(n):
    A = np.diag(np.arange(n, 2.0 * n))
    A[0, 1:] = A[1:, 0] = np.linspace(-1, 1, n - 1)
    return sparse.csc_array(A)


def banded(n, width):
    band = sparse.diags([np.cos(k) for k in range(1, width)], range(1, width), shape=(n, n))
    return sparse.csc_array(band + band.T + sparse.diags(2.0 * width + np.arange(n) / n))


MATRICES = {
    "empty": lambda: sparse.csc_array((0, 0)),
    "one entry": lambda: sparse.csc_array([[4.0]]),
    "diagonal": lambda: sparse.diags([1.0, 2, 5, 0.1]),
    "chain": lambda: lattice(40),
    "two blocks": lambda: sparse.block_diag([lattice(4, 5), lattice(3, 2, 4)]),
    "dense first row": lambda: arrow(30),
    "plane": lambda: lattice(23, 17),
    "solid": lambda: lattice(7, 9, 8),
    "scattered": lambda: scattered(420, 0.02),
    "wide band": lambda: banded(480, 400),
    "dense": lambda: scattered(203, 1),
}


def dense_inverse(A):
    """Invert after scaling to a unit diagonal, so that huge entries cost no accuracy."""
    A = A.toarray() if sparse.issparse(A) else np.asarray(A, dtype=float)
    scale = np.outer(*[1 / np.sqrt(A.diagonal())] * 2)
    return np.linalg.inv(A * scale) * scale


def agrees(solver, A, tolerance=1e-10):
    """Check all that a Factor and a Woodbury share. Errors count against the deviations."""
    inverse = dense_inverse(A)
    n, deviation = len(inverse), np.sqrt(inverse.diagonal())
    rng = np.random.default_rng(n)

    def close(found, expected, scale):
        assert found.shape == expected.shape
        assert_allclose(found / scale, expected / scale, rtol=tolerance, atol=tolerance)

    close(solver.inverse_diagonal(), inverse.diagonal(), deviation**2)
    picks = rng.integers(max(n, 1), size=min(n, 12))
    for j in picks[:5]:
        close(solver.inverse_column(j), inverse[j], deviation * deviation[j])
    scale = np.outer(deviation[picks], deviation[picks])
    close(solver.inverse_block(picks), inverse[np.ix_(picks, picks)], scale)
    B = rng.normal(size=(n, 11)) / deviation[:, None]
    close(solver.solve(B[:, 0]), inverse @ B[:, 0], deviation)
    close(solver.solve(B), inverse @ B, deviation[:, None])


def close(found, expected):
    assert np.shape(found) == np.shape(expected)
    assert_allclose(found, expected, rtol=1e-9, atol=1e-9)
