"""Fields given linear constraints, against dense algebra."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gmrf import linalg
from tests.linalg.matrices import close, laplacian, lattice
from tests.linalg.strategies import draw_rows, matrices, seeded


def conditions_as_dense_algebra_does(A, C, given=sparse.csc_array):
    rng, n = np.random.default_rng(0), len(A)
    allowed, b, B = rng.normal(size=n), rng.normal(size=n), rng.normal(size=(n, n))
    B *= rng.random((n, n)) < 0.2
    field = linalg.Conditioned(given(A), sparse.csr_array(C), C @ allowed)
    free = scipy.linalg.null_space(C) if len(C) else np.eye(n)
    covariance = free @ np.linalg.solve(free.T @ A @ free, free.T)
    close(field.inverse_diagonal(), covariance.diagonal())
    close(field.solve(np.eye(n)), covariance)
    close(field.solve(b), covariance @ b)
    close(field.mean(), allowed - covariance @ A @ allowed)
    close(field.mean(b), allowed + covariance @ (b - A @ allowed))
    close(field.variances(B), np.diag(B @ covariance @ B.T))
    close(field.inverse_trace(B), np.trace(covariance @ B))
    close(field.logdet(), np.linalg.slogdet(free.T @ A @ free)[1])
    draws = field.sample(3, rng=0)
    close(draws @ C.T, np.tile(C @ allowed, (3, 1)))
    close(draws - field.mean(), linalg.Conditioned(given(A), C).sample(3, rng=0))


@seeded
@given(matrices(), st.booleans(), st.data())
def test_any_definite_field_given_any_constraints(A, factored, data):
    C = draw_rows(data, A, 4)
    C = np.vstack([C, 3 * C[:1]])
    conditions_as_dense_algebra_does(A, C, linalg.cholesky if factored else np.array)


@seeded
@given(matrices(), st.data())
def test_any_laplacian_given_that_each_component_sums_to_zero(A, data):
    links = np.clip(np.abs(A - np.diag(A.diagonal())), 0.2, None) * (A != 0)
    A = np.diag(links.sum(axis=0)) - links
    A[np.diag_indices(len(A))] -= A.sum(axis=0)
    count, component = connected_components(links)
    C = np.vstack([component == np.arange(count)[:, None], draw_rows(data, links, 2)])
    conditions_as_dense_algebra_does(A, C)


def test_one_component_has_the_pseudo_inverse_as_its_covariance():
    A = laplacian(4, 3)
    field, expected = linalg.Conditioned(A, np.ones(12)), np.linalg.pinv(A.toarray())
    close(field.inverse_diagonal(), expected.diagonal())
    draws = field.sample(40_000, rng=1)
    assert_allclose(draws.T @ draws / len(draws), expected, atol=0.015)
    close(field.sample(rng=1), draws[0])


def test_a_second_order_walk_given_its_level_and_slope():
    second = np.diff(np.eye(30), 2, axis=0)
    A, C = second.T @ second, np.array([np.ones(30), np.arange(30)])
    conditions_as_dense_algebra_does(A, C)


@pytest.mark.parametrize(
    ("A", "C"),
    [
        (sparse.block_diag([laplacian(5, 4), laplacian(9)]), np.ones(29)),
        (laplacian(30, 30), np.arange(900) - 449.5),
        (laplacian(3000), np.cos(np.pi * (np.arange(3000) + 0.5) / 3000)),
    ],
)
def test_a_null_space_that_is_left_free_is_refused(A, C):
    with pytest.raises(linalg.NotPositiveDefiniteError, match="each connected component"):
        linalg.Conditioned(A, C)


def test_a_conditioned_field_notices_that_its_factor_has_changed():
    factor = linalg.cholesky(lattice(4, 3))
    field = linalg.Conditioned(factor, np.ones(12))
    factor.update(np.eye(12)[3])
    for call in (field.inverse_diagonal, field.sample, field.mean, field.logdet):
        with pytest.raises(ValueError, match="has changed"):
            call()
    for call in (field.solve, field.variances, field.inverse_trace):
        with pytest.raises(ValueError, match="has changed"):
            call(np.eye(12))


def walk(n, order):
    steps = sparse.diags([[-1.0, 1], [1.0, -2, 1]][order - 1], range(order + 1), (n - order, n))
    return steps.T @ steps


def test_a_second_order_walk_is_right_until_it_is_too_ill_conditioned():
    C = np.array([np.ones(1000), np.arange(1000)])
    Q = np.linalg.qr(C.T)[0]
    exact = np.square((np.eye(1000)[0] - Q @ Q[0]).cumsum().cumsum()[:-2]).sum()
    assert linalg.Conditioned(walk(1000, 2), C).inverse_diagonal()[0] == pytest.approx(exact, 1e-5)
    with pytest.raises(linalg.NotPositiveDefiniteError, match="too ill-conditioned"):
        linalg.Conditioned(walk(10_000, 2), [np.ones(10_000), np.arange(10_000)])


def test_a_singular_matrix_is_sent_here_and_an_indefinite_one_is_not():
    with pytest.raises(linalg.NotPositiveDefiniteError, match="Conditioned"):
        linalg.cholesky(laplacian(6, 5))
    with pytest.raises(linalg.NotPositiveDefiniteError, match="negative eigenvalue"):
        linalg.Conditioned(laplacian(6, 5) - sparse.eye(30), np.ones(30))


def test_islands_share_one_column():
    A = sparse.block_diag([laplacian(2 + k % 3, 1 + k % 2) for k in range(60)]).toarray()
    C = connected_components(A)[1] == np.arange(60)[:, None]
    field = linalg.Conditioned(A, C)
    assert field._G.nnz == field._H.nnz == len(A)
    conditions_as_dense_algebra_does(A, 1.0 * C)


def test_many_regions_of_one_field_need_few_pins():
    A, C = laplacian(15, 10).toarray(), np.kron(np.eye(50), np.ones(3))
    assert linalg.Conditioned(A, C)._H.shape == (150, 16)
    conditions_as_dense_algebra_does(A, C)


@pytest.mark.parametrize("ridge", [0, 1e-12])
def test_an_interaction_of_two_walks_has_a_large_null_space(ridge):
    A = sparse.kron(walk(13, 1), walk(11, 1)).toarray() + ridge * np.eye(143)
    C = np.vstack([np.kron(np.eye(13), np.ones(11)), np.kron(np.ones(13), np.eye(11))])
    conditions_as_dense_algebra_does(A, C)


def test_a_block_of_a_pose_graph_whose_first_pose_is_fixed():
    rng, poses = np.random.default_rng(0), 30
    links = np.eye(poses) - np.roll(np.eye(poses), 1, axis=1)
    J = scipy.linalg.block_diag(*rng.normal(np.eye(3), 0.2, (poses, 3, 3))) @ np.kron(
        links, np.eye(3)
    )
    field, B = linalg.Conditioned(J.T @ J, np.eye(3, 90)), sparse.eye(90, format="csr")[45:48]
    block = np.linalg.inv((J.T @ J)[3:, 3:])[42:45, 42:45]
    close(B @ field.solve(B.T), block)
    close(field.variances(B), block.diagonal())


@pytest.mark.parametrize(
    ("C", "e", "error", "words"),
    [
        (np.ones((2, 12)), [1, 2], ValueError, "depend on others"),
        (np.zeros(12), 1, ValueError, "row of C is zero"),
        (np.ones(12), [1, 2], ValueError, r"each row of C, \(1,\)"),
        (np.ones(12), np.nan, ValueError, "e must be finite"),
        (np.ones(12), 1j, TypeError, "real numbers"),
    ],
)
def test_bad_right_hand_sides_are_refused(C, e, error, words):
    with pytest.raises(error, match=words):
        linalg.Conditioned(lattice(4, 3), C, e)
