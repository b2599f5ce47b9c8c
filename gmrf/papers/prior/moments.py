"""The moment estimator of theta, from crosses: a centre c with c +- e_k and c +- 2 e_k.

With u the sample means less their average, N_k and W_k the sums of u at distance one and two from
c on axis k, w_k the sum of the noise variances at distance one, and e = u(c) - sum_k theta_k N_k:

    E[e N_k] = -theta_k w_k        E[e W_k] = 0
"""

import numpy as np
import scipy.optimize

from gmrf._types import Floats, Ints
from gmrf.papers.prior.likelihood import StandardisedMeans
from gmrf.space.domain import Domain
from gmrf.space.lattice import Lattice, Point

ARM = 2
CENTRES = 10  # as in the sGMIA paper
LARGEST_SUM = 0.5 - 1e-7  # of theta: a proper prior stays under 1/2


def _offsets(lattice: Lattice) -> Ints:
    """Return a cross's offsets: the centre, then +1, -1, +2 and -2 on each axis that is linked."""
    units = np.eye(lattice.ndim, dtype=np.int64)[np.array(lattice.shape) > 1]
    arms = units[:, None] * np.array([1, -1, ARM, -ARM])[:, None]
    return np.vstack([np.zeros(lattice.ndim, dtype=np.int64), arms.reshape(-1, lattice.ndim)])


def cross_design(
    domain: Domain, count: int | None, most: int | None, rng: np.random.Generator
) -> list[Point]:
    """Return feasible crosses about a Latin hypercube of centres, within both counts of points."""
    lattice = domain.lattice
    if lattice.size == 1 or any(1 < side <= 2 * ARM for side in lattice.shape):
        raise ValueError(
            f'estimator="moments" needs {2 * ARM + 1} or more values on each axis that varies, '
            f'and the lattice is {lattice.shape}: use estimator="likelihood"'
        )
    offsets = _offsets(lattice)
    count = CENTRES * len(offsets) if count is None else count
    count = count if most is None else min(count, most)
    wanted = count // len(offsets)
    if not wanted:
        raise ValueError(
            f'estimator="moments" needs a design of {len(offsets)} points or more, and '
            f'initial_points or the budget allows {count}: raise it, or use estimator="likelihood"'
        )
    margin = offsets.max(axis=0)
    inner = Domain(np.array(lattice.shape) - 2 * margin)
    crosses: list[Ints] = []
    for _ in range(1000 if domain.constrained else 1):
        drawn = np.array(inner.design(wanted, rng))[:, None] + margin + offsets
        crosses += [cross for cross in drawn if domain.contains(cross).all()]
        if len(crosses) >= wanted:
            break
    if not crosses:
        raise ValueError(
            'estimator="moments" found no feasible point whose neighbours up to two steps away '
            'are all feasible: use estimator="likelihood"'
        )
    return list(dict.fromkeys(map(tuple, np.vstack(crosses[:wanted]).tolist())))


def moment_theta(lattice: Lattice, sample: StandardisedMeans) -> Floats | None:
    """Return theta from every whole cross in the sample, or None if there is none."""
    coordinates, means, variances = sample.coordinates, sample.values, sample.variances
    rows = {point: row for row, point in enumerate(map(tuple, coordinates.tolist()))}
    offsets = _offsets(lattice)
    found = ([rows.get(tuple(p), -1) for p in (c + offsets).tolist()] for c in coordinates)
    crosses = np.array([cross for cross in found if -1 not in cross])
    if not len(crosses) or len(offsets) == 1:
        return None
    u = (means - means.mean())[crosses]
    centre, near, wide = u[:, 0], u[:, 1::4] + u[:, 2::4], u[:, 3::4] + u[:, 4::4]
    noise = variances[crosses[:, 1::4]] + variances[crosses[:, 2::4]]
    system = np.vstack([near.T @ near - np.diag(noise.sum(axis=0)), wide.T @ near])
    target = np.concatenate([near.T @ centre, wide.T @ centre])
    size = np.abs(system).max()
    system, target = system / size, target / size

    solution = scipy.optimize.nnls(system, target)[0]
    if solution.sum() > LARGEST_SUM:  # then the constrained optimum is on that face
        heavy = np.full(len(solution), 1e4)
        solution = scipy.optimize.nnls(np.vstack([system, heavy]), np.append(target, 1e4 / 2))[0]
        solution *= LARGEST_SUM / solution.sum()
    theta = np.zeros(lattice.ndim)
    theta[np.array(lattice.shape) > 1] = solution
    return theta
