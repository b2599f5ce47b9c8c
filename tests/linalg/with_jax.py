"""The checks that test_jax.py runs in a process of their own."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from gmrf import linalg
from tests.linalg.matrices import close, lattice
from tests.linalg.strategies import matrices, seeded, stored

A = lattice(4, 3).tocoo()
B = np.random.default_rng(0).normal(size=(12, 2))


def check_against_dense(S, triangle):
    pattern, rows, columns = linalg.jax.Pattern(S, triangle=triangle), S.tocoo().row, S.tocoo().col

    def dense(values):
        M = jnp.zeros(S.shape).at[rows, columns].add(values)
        return jnp.tril(M) + jnp.tril(M, -1).T if triangle else M

    def ours(values, b):
        return pattern.logdet(values) + jnp.sin(pattern.solve(values, b)).sum()

    def theirs(values, b):
        M = dense(values)
        return jnp.linalg.slogdet(M)[1] + jnp.sin(jnp.linalg.solve(M, b)).sum()

    def everything(f):
        batch = S.data * np.array([[1.0], [2.0], [0.5]])
        backward = jax.vmap(jax.value_and_grad(f, (0, 1)), (0, None))(batch, B)
        return backward, jax.jvp(f, (S.data, B[:, 0]), (S.data, B[:, 1]))

    jax.tree.map(close, *jax.jit(lambda: (everything(ours), everything(theirs)))())


@settings(seeded, max_examples=10)  # each is compiled
@given(matrices(), st.data())
def check_any_stored_matrix(M, data):
    triangle = data.draw(st.sampled_from([None, "lower", "upper"]))
    S, b = data.draw(stored(M, triangle)), np.cos(np.arange(len(M)))
    pattern, rows, columns = linalg.jax.Pattern(S, triangle=triangle), S.tocoo().row, S.tocoo().col
    ours = jax.value_and_grad(lambda values: pattern.logdet(values) + b @ pattern.solve(values, b))
    value, gradient = jax.jit(ours)(S.data)
    x = np.linalg.solve(M, b)
    counted = 1 + np.sign(rows - columns) * {None: 0, "lower": 1, "upper": -1}[triangle]
    close(value, np.linalg.slogdet(M)[1] + b @ x)
    close(gradient, counted * (np.linalg.inv(M) - np.outer(x, x))[rows, columns])


def check_failures():
    pattern = linalg.jax.Pattern(A)
    batch = A.data * np.array([[1], [-1], [np.nan], [1]])
    found = jax.jit(jax.vmap(pattern.logdet))(batch.astype(np.float32))
    expected = np.linalg.slogdet(A.toarray())[1]
    assert found.dtype == np.float32
    assert_allclose(found, [expected, np.nan, np.nan, expected], rtol=1e-5)
    with pytest.raises(Exception, match="must be symmetric"):
        pattern.logdet(A.data + (A.row < A.col)).block_until_ready()
    with pytest.raises(NotImplementedError, match="first derivatives only"):
        jax.make_jaxpr(jax.hessian(pattern.logdet))(A.data)
    with pytest.raises(ValueError, match=r"shape of A\.data"):
        pattern.logdet(A.data[1:])
    with pytest.raises(ValueError, match="b must have shape"):
        pattern.solve(A.data, B.T)
    with pytest.raises(ValueError, match="lacks row 0"):
        linalg.jax.Pattern(sparse.triu(A, 1))


def main(example):
    jax.config.update("jax_disable_most_optimizations", True)  # compiling is most of the time
    model, y, free = example["Model"](4), np.cos(np.arange(16.0)), np.array([0.3, 1.0, -0.2])
    both = [jax.value_and_grad(f) for f in (model.deviance, model.dense_deviance)]
    jax.tree.map(close, *jax.jit(lambda: [f(free, y) for f in both])())
    check_against_dense(A.tocsr(), None)
    check_against_dense(A, "lower")
    check_any_stored_matrix()
    check_failures()
