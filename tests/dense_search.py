"""The default search's model written out in dense NumPy, and data to try it on."""

import numpy as np
from scipy.special import eval_legendre

from gmrf.data.observations import Observations
from gmrf.gp.inputs import InputTransform
from gmrf.gp.kernel import VAGUE, Hyperparameters, hyperpriors
from gmrf.gp.posterior import GaussianProcess, ProcessPrior
from gmrf.gp.sample import Scaling
from gmrf.space.lattice import Lattice

PLAIN_UNITS = Scaling(0.0, 1.0, 1e300, 1e300, 1.0)
TRANSFORM = InputTransform(Lattice((9, 7, 4), unordered=[2]))
CENTRE = np.array([4, 3, 1])


def kernel(parameters, a, b):
    smooth, rough, additive, linear, quadratic, squares, *rates = parameters
    u = a[:, None] - b
    r = np.sqrt((u**2).sum(axis=2) + 1e-12)
    s = rates[0] * r
    fields = smooth * (1 + s + s**2 / 3) * np.exp(-s) + rough * np.exp(-rates[1] * r)
    fields += additive * (1 / (1 + (rates[2] * u) ** 2)).sum(axis=2)
    return fields + linear * a @ b.T + quadratic * (a @ b.T) ** 2 + squares * a**2 @ (b**2).T


def some_prior(rng):
    means, deviations = hyperpriors(TRANSFORM, 0)
    return Hyperparameters(
        means + 0.3 * deviations * rng.normal(size=len(means)), 0.5, TRANSFORM, 0.5
    )


def process_of(prior, means):
    at_data = ProcessPrior(prior, means.points, CENTRE, TRANSFORM.polynomials)
    return GaussianProcess(at_data, means.values, means.noise)


def some_points(rng, count):
    lattice = Lattice((9, 7, 4))
    return lattice.coordinates(rng.choice(lattice.size, count, replace=False))


def prior_of(prior, points, cheap=None):
    """Return the prior's mean and covariance on TRANSFORM, whose first two axes are ordered."""
    u = (points - CENTRE)[:, :2] / (9, 7)
    marks = np.eye(4)[points[:, 2]] - np.eye(4)[CENTRE[2]]
    bent = np.expm1(prior.warping * u) / prior.warping * prior.inverse_lengths[:2]
    features = np.hstack([bent, marks * prior.inverse_lengths[2] / 32**0.5, u @ prior.ridges.T])
    features /= prior.extent
    ends = (2 * points[:, :2] + 1) / (9, 7) - 1
    shapes = [eval_legendre(k, ends).sum(axis=1) * (k + 0.5) ** 0.5 for k in range(1, 5)]
    trend = np.column_stack(shapes + ([] if cheap is None else [cheap])) * prior.deviations[1:]
    covariance = kernel(prior.parameters, features, features) + VAGUE + trend @ trend.T
    return prior.bowl * shapes[1], covariance


def conditioned(prior, points, read, outputs, noise):
    """Return the posterior at the points, given outputs of the rows `read` with this noise."""
    mean, matrix = prior_of(prior, points)
    gain = np.linalg.solve(matrix[np.ix_(read, read)] + noise, matrix[read]).T
    return mean + gain @ (outputs - mean[read]), matrix - gain @ matrix[read]


def ragged_streams(rng, points):
    """Return observations with unequal counts, failures and outputs on no common stream.

    Also return a row for each output: the index of its point, its stream, and its value.
    """
    observations, rows = Observations(points.shape[1]), []
    for index, point in enumerate(map(tuple, points.tolist())):
        count, told = rng.choice([2, 4, 5, 8, 12]) * (index > 0), rng.integers(3) + (index == 0)
        paired = [
            y if i == 0 or rng.random() > 0.15 else None
            for i, y in enumerate(rng.normal(size=count))
        ]
        others = (rng.normal(size=told) * (1 + 9 * (index == 3))).tolist()
        observations.add(point, paired, paired=True)
        observations.add(point, others)
        rows += [(index, stream, y) for stream, y in enumerate(paired) if y is not None]
        rows += [(index, 1000 + 10 * index + k, y) for k, y in enumerate(others)]
    return observations, tuple(map(np.array, zip(*rows, strict=True)))
