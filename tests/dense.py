"""The model written out in dense NumPy, straight from its definition."""

from functools import reduce

import numpy as np


def axis_operator(shape, axis, matrix):
    return reduce(np.kron, [matrix if k == axis else np.eye(m) for k, m in enumerate(shape)])


def adjacency(side):
    return np.eye(side, k=1) + np.eye(side, k=-1)


def laplacian(side):
    return np.diag(adjacency(side).sum(axis=1)) - adjacency(side)


def precision(prior, shape):
    identity = np.eye(np.prod(shape))
    if prior.boundary == "zero":
        links = [axis_operator(shape, k, adjacency(m)) for k, m in enumerate(shape)]
        return prior.theta0 * (identity - np.tensordot(prior.theta, links, 1))
    links = [axis_operator(shape, k, laplacian(m)) for k, m in enumerate(shape)]
    slack = 1 - 2 * sum(prior.theta)
    return prior.theta0 * (slack * identity + np.tensordot(prior.theta, links, 1))


def posterior(prior, shape, outputs):
    """Return the mean and covariance, given a dict from points to their lists of outputs."""
    lam, b = np.zeros(shape), np.zeros(shape)
    for point, values in outputs.items():
        lam[point] = len(values) / np.var(values, ddof=1)
        b[point] = lam[point] * (np.mean(values) - prior.mean)
    covariance = np.linalg.inv(precision(prior, shape) + np.diag(lam.ravel()))
    return prior.mean + covariance @ b.ravel(), covariance
