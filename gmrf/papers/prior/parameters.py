"""The priors, as users give and get them."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.sparse

from gmrf._types import Floats
from gmrf.papers.prior.basis import laplacian_spectrum
from gmrf.space.lattice import Lattice

BOUNDARIES = ("zero", "free", "intrinsic")


@dataclass(frozen=True)
class FittedPrior:
    """A Gaussian field with a constant mean."""

    mean: float

    def negated(self) -> Self:
        """Return the prior of the field's negative."""
        return dataclasses.replace(self, mean=-self.mean)


@dataclass(frozen=True, init=False)
class Prior(FittedPrior):
    """A first-order Gaussian Markov random field, with a `theta` for each axis.

    With A_k joining neighbours on axis k, the precision matrix is theta0 (I - sum_k theta_k A_k)
    for the "zero" boundary, which pulls the field to its mean at the faces of the box. For "free"
    and "intrinsic" it is theta0 ((1 - 2 sum theta) I + sum_k theta_k L_k), with path Laplacians
    L_k. The thetas add up to less than 1/2, or to 1/2 for "intrinsic", whose mean has no effect.
    """

    theta0: float
    theta: tuple[float, ...]
    boundary: str

    def __init__(
        self, mean: float, theta0: float, theta: Sequence[float] | Floats, boundary: str = "zero"
    ) -> None:
        try:
            numbers = float(mean), float(theta0), tuple(map(float, np.atleast_1d(theta)))
        except (TypeError, ValueError):
            raise TypeError(
                "a Prior takes numbers for mean and theta0, and a number per axis for theta"
            ) from None
        for field, value in zip(dataclasses.fields(self), (*numbers, boundary), strict=True):
            object.__setattr__(self, field.name, value)
        self._check()

    def _check(self) -> None:
        if self.boundary not in BOUNDARIES:
            raise ValueError(f"boundary must be one of {BOUNDARIES}, not {self.boundary!r}")
        if not math.isfinite(self.mean):
            raise ValueError(f"the prior's mean must be finite, not {self.mean}")
        if not 0 < self.theta0 < math.inf:
            raise ValueError(f"theta0 must be positive and finite, not {self.theta0}")
        if not all(0 <= value <= 0.5 for value in self.theta):
            raise ValueError(f"each theta must lie between 0 and 1/2, not {self.theta}")
        total = math.fsum(self.theta)
        if self.boundary == "intrinsic" and abs(total - 0.5) > 1e-9:
            raise ValueError(f"an intrinsic prior's theta must add up to 1/2, not {total}")
        if self.boundary != "intrinsic" and total >= 0.5:
            raise ValueError(
                f"theta must add up to less than 1/2, not {total}; "
                'for exactly 1/2, use boundary="intrinsic"'
            )


@dataclass(frozen=True)
class TwoScalePrior(FittedPrior):
    """The default method's prior: a smooth field, a rough one, and a field along each axis."""

    lengths: tuple[float, ...]  # of the smooth field on each axis, in lattice steps
    smooth: float  # standard deviations, these three
    rough: float
    additive: float
    rough_length: float  # as a fraction of `lengths`
    additive_length: float  # as a fraction of each side


_KINDS: dict[str, type[FittedPrior]] = {"first-order": Prior, "two-scale": TwoScalePrior}


def to_json(prior: FittedPrior) -> dict[str, Any]:
    """Return the prior as JSON values."""
    kind = next(name for name, cls in _KINDS.items() if type(prior) is cls)
    fields = dataclasses.asdict(prior).items()
    return {"kind": kind} | {k: list(v) if isinstance(v, tuple) else v for k, v in fields}


def from_json(stored: Mapping[str, Any]) -> FittedPrior:
    """Undo `to_json`."""
    fields: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in stored.items()}
    return _KINDS[fields.pop("kind")](**fields)


def _slack(prior: Prior) -> float:
    """Return 1 - 2 sum theta, the part of the diagonal that no Laplacian accounts for."""
    return 0.0 if prior.boundary == "intrinsic" else 1 - 2 * math.fsum(prior.theta)


def covariance_spectrum(prior: Prior, lattice: Lattice) -> Floats:
    """Return the eigenvalues of a proper prior's covariance, in the lattice's shape."""
    differences = laplacian_spectrum(lattice.shape, prior.theta, prior.boundary)
    return 1 / (prior.theta0 * (_slack(prior) + differences))


def precision_matrix(prior: Prior, lattice: Lattice) -> scipy.sparse.csc_array:
    """Return Q. Every pair of neighbours is in its pattern, and so is the whole diagonal."""
    indices = np.arange(lattice.size).reshape(lattice.shape)
    free = prior.boundary != "zero"
    diagonal = np.full(lattice.size, _slack(prior) if free else 1.0)
    rows, columns, values = [indices.ravel()], [indices.ravel()], [diagonal]
    for axis, theta in enumerate(prior.theta):
        low = np.moveaxis(indices, axis, 0)[:-1].ravel()
        high = low + lattice.strides[axis]
        rows += [low, high]
        columns += [high, low]
        values.append(np.full(2 * len(low), -theta))
        if free:
            diagonal[low] += theta
            diagonal[high] += theta
    entries = prior.theta0 * np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
    return scipy.sparse.csc_array(entries, shape=(lattice.size, lattice.size))
