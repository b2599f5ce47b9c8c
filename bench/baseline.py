"""The best GMIA iteration that a Python user can assemble from other packages."""

import numpy as np
import selinv
from scipy import sparse
from scipy.special import ndtr

from bench.common import ScikitFactor, lattice_matrix


def baseline_iteration(shape):
    """Return one iteration as a call: selinv, two solves with a scikit-sparse factor, and CEI.

    It is charged nothing for the ordering, for scikit-sparse's factorisation or for simulation.
    """
    matrix = lattice_matrix(shape)
    factor, lower = ScikitFactor(matrix), sparse.csc_array(sparse.tril(matrix))
    shifts = (matrix.diagonal() - 1) * np.random.default_rng(0).normal(size=matrix.shape[0])
    incumbent = int(shifts.argmin())
    unit = np.zeros_like(shifts)
    unit[incumbent] = 1

    def iteration():
        variance = selinv.selinv(lower, factor.permutation)
        mean, covariance = factor.solve(shifts), factor.solve(unit)
        sigma = np.sqrt(np.maximum(variance[incumbent] + variance - 2 * covariance, 1e-300))
        u = (mean[incumbent] - mean) / sigma
        return np.argmax(sigma * (u * ndtr(u) + np.exp(-u * u / 2) / np.sqrt(2 * np.pi)))

    return iteration
