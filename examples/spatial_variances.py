"""The marginal variances of a spatial model, through gmrf.linalg alone.

A field on a grid has a Matérn-like prior of sparse precision Q, and is measured with noise at some
cells. The posterior precision is Q plus a diagonal, and the variances are its inverse's diagonal.
"""

import numpy as np
from scipy import sparse

from gmrf import linalg

NOISE_VARIANCE = 0.1


def prior_precision(rows, columns, kappa=0.2):
    """Return (κ² I + L)², with L the grid's Laplacian, scaled to variances near 1."""

    def chain(size):
        difference = sparse.diags([-1.0, 1.0], [0, 1], shape=(size - 1, size))
        return difference.T @ difference

    root = kappa**2 * sparse.identity(rows * columns) + sparse.kronsum(chain(columns), chain(rows))
    return root @ root / (4 * np.pi * kappa**2)


def survey(precision, measured, more):
    """Return the variances given the measured cells, and after measuring `more` of the worst."""
    gained = np.bincount(measured, minlength=precision.shape[0]) / NOISE_VARIANCE
    factor = linalg.cholesky(precision + sparse.diags(gained))
    before = factor.inverse_diagonal()

    # Each new measurement changes one diagonal entry, which needs no new factorisation.
    woodbury, chosen = linalg.Woodbury(factor), []
    for _ in range(more):
        chosen.append(int(woodbury.inverse_diagonal().argmax()))
        woodbury.update(chosen[-1:], [1 / NOISE_VARIANCE])
    return before, chosen, woodbury.inverse_diagonal()


if __name__ == "__main__":
    rows, columns = 120, 160
    measured = np.random.default_rng(1).choice(rows * columns, 400, replace=False)
    before, chosen, after = survey(prior_precision(rows, columns), measured, more=20)
    print(f"largest variance of {before.size:,} cells: {before.max():.3f}")
    print(f"after measuring {len(chosen)} more of them: {after.max():.3f}")
    print("the first to measure:", [divmod(cell, columns) for cell in chosen[:4]])
