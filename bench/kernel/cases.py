"""The matrices that the kernel is timed on."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay

from bench.common import LATTICES, ScikitFactor, lattice_matrix
from gmrf import linalg


def mesh(points):
    """Return a conditional autoregression on the triangulation of random points in a square."""
    triangles = Delaunay(np.random.default_rng(0).random((points, 2))).simplices
    edges = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
    joined = sparse.csc_matrix((np.ones(triangles.size), edges), (points, points))
    joined = (joined + joined.T).sign()
    return sparse.csc_matrix(sparse.diags(1.01 * np.ravel(joined.sum(axis=0))) - joined)


def crossed_effects(pupils):
    """Return Z'Z + I for a mixed model: each pupil is marked by four of a few teachers."""
    rng, teachers, marks = np.random.default_rng(0), pupils // 25, 4 * pupils
    effects = np.column_stack([np.arange(marks) // 4, pupils + rng.integers(teachers, size=marks)])
    Z = sparse.csr_matrix((np.ones(2 * marks), effects.ravel(), 2 * np.arange(marks + 1)))
    return sparse.csc_matrix(Z.T @ Z + sparse.eye(Z.shape[1]))


class Case:
    """A matrix, with scikit-sparse's factor and ours in the same NESDIS ordering."""

    def __init__(self, name, make, size):
        self.name, self._make, self._size = name, make, size
        self.shape = size if make is lattice_matrix else None

    @cached_property
    def A(self):
        return self._make(self._size)

    @cached_property
    def theirs(self):
        return ScikitFactor(self.A)

    @cached_property
    def ours(self):
        factor = linalg.cholesky(self.A, self.theirs.permutation)
        factor.refactor(self.A)  # as in a loop, where the first refactorisation is long past
        return factor

    @property
    def rounds(self):
        return 3 if self.ours.nnz > 8e6 else 7


def cases(quick):
    """Return the five lattices and two other matrices, or small ones of each kind."""
    lattices = {name: LATTICES[name] for name in ("100²", "25³")} if quick else LATTICES
    return [
        *[Case(name, lattice_matrix, shape) for name, shape in lattices.items()],
        Case("mesh", mesh, 10_000 if quick else 200_000),
        Case("crossed effects", crossed_effects, 10_000 if quick else 50_000),
    ]
