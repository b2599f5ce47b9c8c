"""Fit a conditional autoregression by gradients through JAX, and check them against dense JAX.

Districts on a grid have effects x with the precision Q = τ (D − ρ W), where W marks neighbours and
D counts them. Each reports y = x + noise of precision c. With P = Q + c I,

    -2 log p(y) = log det P - log det Q - n log c + c y'y - c² y'P⁻¹y + a constant.

It needs the extra: pip install 'gmrf[jax]'
"""

import jax
import jax.numpy as jnp
import numpy as np
from scipy import optimize, sparse

from gmrf import linalg
from gmrf.linalg.jax import Pattern

jax.config.update("jax_enable_x64", True)


class Model:
    def __init__(self, side):
        path = sparse.diags([1.0, 1.0], [-1, 1], shape=(side, side))
        W = sparse.csr_array(sparse.kronsum(path, path))
        self.A = sparse.coo_array(sparse.diags(W.sum(axis=0)) - W)
        self.on_diagonal = self.A.row == self.A.col
        self.prior, self.posterior = Pattern(self.A), Pattern(self.A)  # each keeps its last factor

    def values(self, tau, rho):
        """Return Q's entries, in the order of A.data."""
        return tau * jnp.where(self.on_diagonal, 1, rho) * self.A.data

    def deviance(self, free, y):
        tau, rho, c = parameters(free)
        Q = self.values(tau, rho)
        P = Q + c * self.on_diagonal
        squares = c * y @ (y - c * self.posterior.solve(P, y))
        return self.posterior.logdet(P) - self.prior.logdet(Q) - len(y) * jnp.log(c) + squares

    def dense_deviance(self, free, y):
        tau, rho, c = parameters(free)
        Q = jnp.zeros(self.A.shape).at[self.A.row, self.A.col].set(self.values(tau, rho))
        covariance = jnp.linalg.inv(Q) + jnp.eye(len(y)) / c
        return jnp.linalg.slogdet(covariance)[1] + y @ jnp.linalg.solve(covariance, y)

    def simulate(self, tau, rho, c, rng):
        Q = sparse.coo_array((np.asarray(self.values(tau, rho)), (self.A.row, self.A.col)))
        return linalg.cholesky(Q).sample(rng=rng) + rng.normal(0, c**-0.5, Q.shape[0])


def parameters(free):
    """Return τ > 0, 0 < ρ < 1 and c > 0, from any three numbers."""
    return jnp.exp(free[0]), jax.nn.sigmoid(free[1]), jnp.exp(free[2])


if __name__ == "__main__":
    truth, rng, start = (0.5, 0.95, 4.0), np.random.default_rng(1), np.zeros(3)

    small = Model(12)
    y = small.simulate(*truth, rng)
    ours, dense = (jax.jit(jax.grad(f))(start, y) for f in (small.deviance, small.dense_deviance))
    print("the gradient on 144 districts:", ours, "and by dense JAX:", dense)
    np.testing.assert_allclose(ours, dense, rtol=1e-9)

    large = Model(100)
    step, y = jax.jit(jax.value_and_grad(large.deviance)), large.simulate(*truth, rng)
    found = optimize.minimize(step, start, args=(y,), jac=True, bounds=[(-8, 8)] * 3)
    fitted = np.array(parameters(found.x))
    print("τ, ρ and c on 10,000 districts: fitted", fitted.round(3), "true", truth)
