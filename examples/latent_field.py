"""Fit a latent field's parameters by exact gradients, and map its uncertainty: gmrf.linalg alone.

The field x on a grid has the precision Q = a I + b L, with L the grid's Laplacian. Sensors between
the cells read y = B x, with noise of precision c. Given y, the precision is P = Q + c B'B, and

    -2 log p(y) = log det P - log det Q - m log c + x'Qx + c |y - Bx|² + a constant

at the posterior mean x. The derivative of a log-determinant is `inverse_trace`.
"""

import numpy as np
from scipy import optimize, sparse

from gmrf import linalg


def laplacian(side):
    difference = sparse.diags([-1.0, 1.0], [0, 1], shape=(side - 1, side))
    return sparse.csc_array(sparse.kronsum(*[difference.T @ difference] * 2))


def interpolation(points, side):
    """Return the matrix that reads a field at these points, each from the four cells around it."""
    corners = np.floor(points).astype(int)[:, None] + [(0, 0), (0, 1), (1, 0), (1, 1)]
    weights = (1 - np.abs(points[:, None] - corners)).prod(axis=2)
    where = np.repeat(np.arange(len(points)), 4), (corners @ [side, 1]).ravel()
    return sparse.csr_array((weights.ravel(), where), (len(points), side**2))


class Model:
    def __init__(self, side, B, y):
        self.B, self.y = B, y
        self.parts = [sparse.identity(side**2, format="csc"), laplacian(side), B.T @ B]
        self.prior = linalg.cholesky(sum(self.parts[:2]))
        self.posterior = linalg.cholesky(sum(self.parts))

    def deviance(self, logs):
        """Return -2 log p(y) and its gradient in log a, log b and log c. Keeps the mean."""
        terms = [np.exp(log) * part for log, part in zip(logs, self.parts, strict=True)]
        c, m = np.exp(logs[2]), len(self.y)
        self.prior.refactor(sum(terms[:2]))  # the patterns never change, so neither is analysed
        self.posterior.refactor(sum(terms))
        self.mean = x = self.posterior.solve(c * (self.B.T @ self.y))
        squares = [x @ terms[0] @ x, x @ terms[1] @ x, c * np.sum((self.y - self.B @ x) ** 2)]
        value = self.posterior.logdet() - self.prior.logdet() - m * logs[2] + sum(squares)
        gradient = np.array([self.posterior.inverse_trace(term) for term in terms]) + squares
        return value, gradient - [*map(self.prior.inverse_trace, terms[:2]), m]

    def fit(self):
        found = optimize.minimize(self.deviance, np.zeros(3), jac=True, bounds=[(-9, 9)] * 3)
        self.deviance(found.x)
        return np.exp(found.x)


def survey(side, sensors, truth, rng):
    """Return a model of readings that leave a round hole in the grid, and the true field."""
    points = rng.uniform(0, side - 1, (sensors, 2))
    B = interpolation(points[np.hypot(*(points / side - 0.4).T) > 0.2], side)
    prior = truth[0] * sparse.identity(side**2) + truth[1] * laplacian(side)
    field = linalg.cholesky(prior).sample(rng=rng)
    return Model(side, B, B @ field + rng.normal(0, truth[2] ** -0.5, B.shape[0])), field


if __name__ == "__main__":
    side, truth = 60, (0.05, 2.0, 25.0)
    model, field = survey(side, 4000, truth, np.random.default_rng(1))
    print("a, b and c: fitted", model.fit().round(3), "true", truth)
    deviations = np.sqrt(model.posterior.inverse_diagonal())
    covered = np.mean(np.abs(field - model.mean) < 1.96 * deviations)
    print(f"the 95% intervals hold {covered:.1%} of the cells")
    [variance] = model.posterior.variances(np.full(side**2, 1 / side**2))
    print(f"the field's average: {model.mean.mean():.3f} ± {variance**0.5:.3f}")
    print(f"its deviation, from {deviations.min():.2f} (blank) to {deviations.max():.2f} (@):")
    shades = np.interp(deviations, [deviations.min(), deviations.max()], [0, 9]).round()
    for row in shades.astype(int).reshape(side, side)[::3]:
        print("".join(" .:-=+*#%@"[shade] for shade in row))
