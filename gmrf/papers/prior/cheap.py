"""Cheap models as regressors of the prior mean, on a lattice that can be listed."""

from collections.abc import Callable, Sequence

import numpy as np

from gmrf._types import Floats
from gmrf.papers.prior.basis import Basis, laplacian_spectrum
from gmrf.space.domain import Domain
from gmrf.space.lattice import Lattice, Point


def _standardised(rows: Floats) -> Floats:
    centred = rows - rows.mean(axis=1, keepdims=True)
    spread = centred.std(axis=1, keepdims=True)
    return centred / np.where(spread > 0, spread, np.inf)


def predictions(models: Sequence[Callable[[Point], float]], domain: Domain) -> Floats:
    """Return a row for each model: its standardised value at each feasible point, else 0."""
    lattice, mask = domain.lattice, domain.mask()
    rows = np.zeros((len(models), lattice.size))
    if models:
        feasible = np.arange(lattice.size) if mask is None else np.flatnonzero(mask)
        for row, model in zip(rows, models, strict=True):
            row[feasible] = [model(lattice.point(index)) for index in feasible.tolist()]
        if not np.isfinite(rows).all():
            raise ValueError("each low_fidelity model must be finite at every feasible point")
        rows[:, feasible] = _standardised(rows[:, feasible])
    return rows


def with_layers(rows: Floats, lattice: Lattice, theta: Sequence[float], boundary: str) -> Floats:
    """Add Q^-1 h for each row h: the mean's shift if h were a layer of the graph."""
    basis = Basis(lattice.shape, boundary)
    spectrum = laplacian_spectrum(lattice.shape, theta, boundary).ravel()
    spectrum += max(1 - 2 * sum(theta), 1e-9)  # the rows have no constant part to amplify
    smoothed = basis.synthesise((basis.analyse(rows.T) / spectrum).T)
    return np.vstack([rows, _standardised(smoothed)])
