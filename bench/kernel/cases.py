"""The matrices that the kernel is timed on."""

from functools import cached_property, partial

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
    return sparse.diags(1.01 * np.ravel(joined.sum(axis=0))) - joined


def crossed_effects(pupils):
    """Return Z'Z + I for a mixed model: each pupil is marked by four of a few teachers."""
    rng, teachers, marks = np.random.default_rng(0), pupils // 25, 4 * pupils
    effects = np.column_stack([np.arange(marks) // 4, pupils + rng.integers(teachers, size=marks)])
    Z = sparse.csr_matrix((np.ones(2 * marks), effects.ravel(), 2 * np.arange(marks + 1)))
    return Z.T @ Z + sparse.eye(Z.shape[1])


def state_space(steps, states=6):
    """Return the precision of a vector autoregression, which is block tridiagonal."""
    transition = np.random.default_rng(0).normal(0, 0.5 / states**0.5, (states, states))
    shocks = sparse.eye(steps * states) - sparse.kron(sparse.eye(steps, k=-1), transition)
    return shocks.T @ shocks


def second_order(side):
    """Return a Matérn field of smoothness 1, whose stencil has 13 points."""
    first = lattice_matrix((side, side))
    return first @ first


def elasticity(side):
    """Return the stiffness of a cube of trilinear bricks, with λ = μ = 1, on weak springs."""
    ends = sparse.eye(side - 1, side), sparse.eye(side - 1, side, 1)
    value, slope = (ends[0] + ends[1]) / 2, ends[1] - ends[0]
    # The integrals of a product of two hat functions, by whether each is differentiated.
    line = {(a, b): (value, slope)[a].T @ (value, slope)[b] for a in (0, 1) for b in (0, 1)}
    line[0, 0] += slope.T @ slope / 12
    K = 0.01 * sparse.eye(3 * side**3)
    for i, j in np.ndindex(3, 3):
        x, y, z = (line[axis == i, axis == j] for axis in range(3))
        pair = np.outer(np.eye(3)[i], np.eye(3)[j])
        K += sparse.kron(sparse.kron(x, sparse.kron(y, z)), pair + pair.T + (i == j) * np.eye(3))
    return K.tobsr((3, 3))  # whole blocks, as a finite-element code stores them


def shuffled(side):
    order = np.random.default_rng(0).permutation(side**2)
    return lattice_matrix((side, side))[order][:, order]


class Case:
    """A matrix, with scikit-sparse's factor and ours in its NESDIS ordering and in our own."""

    def __init__(self, name, make):
        self.name, self._make, self.shape = name, make, LATTICES.get(name)

    @cached_property
    def A(self):
        return sparse.csc_matrix(self._make()).sorted_indices()

    @cached_property
    def theirs(self):
        return ScikitFactor(self.A)

    @cached_property
    def ours(self):
        factor = linalg.cholesky(self.A, self.theirs.permutation)
        factor.refactor(self.A)  # as in a loop, where the first refactorisation is long past
        return factor

    @cached_property
    def auto(self):
        factor = linalg.cholesky(self.A)
        factor.refactor(self.A)
        return factor

    @property
    def rounds(self):
        return 3 if self.auto.nnz > 3e6 else 7


def cases(quick):
    """Return every matrix, or a small one of each kind."""
    lattices = {"7²": (7, 7), "30²": (30, 30)} | LATTICES
    names = ["7²", "30²", "100²", "25³"] if quick else lattices
    others = {
        "shuffled": (shuffled, 100, 401),
        "second order": (second_order, 60, 300),
        "mesh": (mesh, 10_000, 200_000),
        "elasticity": (elasticity, 8, 16),
        "tridiagonal": (lambda n: lattice_matrix((n,)), 10_000, 1_000_000),
        "block tridiagonal": (state_space, 1000, 50_000),
        "crossed effects": (crossed_effects, 10_000, 50_000),
    }
    return [Case(name, partial(lattice_matrix, lattices[name])) for name in names] + [
        Case(name, partial(make, small if quick else large))
        for name, (make, small, large) in others.items()
    ]
