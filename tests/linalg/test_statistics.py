"""Entries, variances, traces, draws, updates of low rank and constraints, against dense algebra."""

import copy
import pickle

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gmrf import linalg
from tests.linalg.matrices import agrees, dense_inverse, laplacian, lattice
from tests.linalg.strategies import matrices, orderings, seeded


def close(found, expected):
    assert np.shape(found) == np.shape(expected)
    assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


def draw_rows(data, A, most):
    """Draw sparse rows: some on entries of A, and some anywhere."""
    rng = np.random.default_rng(data.draw(st.integers(0, 1000)))
    B = np.zeros((data.draw(st.integers(0, most)), len(A)))
    entries, far = np.argwhere(A), data.draw(st.sampled_from([0, 0.3, 1]))
    for row in B:
        anywhere = rng.integers(len(A), size=rng.integers(6))
        at = anywhere if rng.random() < far else entries[rng.integers(len(entries))]
        row[at] = rng.normal(size=len(at))
    return B


@seeded
@given(matrices(), st.data())
def test_entries_variances_traces_and_draws(A, data):
    factor, inverse = linalg.cholesky(A, data.draw(orderings(len(A)))), dense_inverse(A)
    B = draw_rows(data, A, 80)
    close(factor.variances(sparse.coo_array(B)), np.diag(B @ inverse @ B.T))
    rows, columns = np.nonzero(B.T @ B)
    close(factor.inverse_entries(rows, columns), inverse[rows, columns])
    lopsided = np.triu(B.T @ B) - 2 * np.tril(A)
    close(factor.inverse_trace(sparse.csc_array(lopsided)), np.trace(inverse @ lopsided))
    root = factor.correlate(np.eye(len(A)))
    close(root.T @ root, inverse)


def test_every_route_to_an_entry():
    A = lattice(31, 27)
    factor, inverse, every = linalg.cholesky(A), dense_inverse(A), np.arange(837)
    close(factor.inverse_entries(*A.nonzero()), inverse[A.nonzero()])  # one selected inverse
    close(factor.inverse_entries(every[:, None], [3, 800]), inverse[:, [3, 800]])  # columns
    close(factor.inverse_entries(5, every), inverse[5])
    close(factor.inverse_entries(every, every[::-1]), inverse[every, every[::-1]])  # paths
    close(factor.inverse_entries(4, 700), inverse[4, 700])
    close(factor.inverse_entries([], []), np.empty(0))
    B = sparse.vstack([sparse.eye(837), A, np.ones((1, 837)), sparse.eye(837) - np.eye(837)[::-1]])
    close(factor.variances(B), np.diag(B @ inverse @ B.T))
    close(factor.variances(np.ones(837)), [inverse.sum()])


def test_a_sample_is_its_normals_correlated():
    factor, z = linalg.cholesky(lattice(7, 5)), np.random.default_rng(3).standard_normal((4, 35))
    assert_array_equal(factor.sample(4, rng=3), factor.correlate(z))
    close(factor.correlate(z[1]), factor.correlate(z)[1])


@seeded
@given(matrices(), st.data())
def test_any_sequence_of_updates(A, data):
    numeric = data.draw(st.sampled_from(["auto", "cholmod"]))
    factor, first = linalg.cholesky(A, data.draw(orderings(len(A))), numeric=numeric), A
    for sign in data.draw(st.lists(st.sampled_from([1, -1]), max_size=6)):
        W = draw_rows(data, A, 3).T * data.draw(st.sampled_from([0.1, 1, 10]))
        least = np.linalg.eigvalsh(A + sign * W @ W.T)[0]
        if least > 1e-2:
            factor.update(sparse.csc_array(W), sign)
            A = A + sign * W @ W.T
        elif least < -1e-3:
            before = factor.inverse_diagonal()
            with pytest.raises(linalg.NotPositiveDefiniteError):
                factor.update(W, sign)
            assert_array_equal(factor.inverse_diagonal(), before)
        then = data.draw(st.sampled_from(["go on", "pickle", "diagonal", "refactor"]))
        if then == "pickle":
            factor = pickle.loads(pickle.dumps(factor))
        elif then == "diagonal":
            factor.update_diagonal([0], [2.0])
            A = A + np.diag(2 * np.eye(len(A))[0])
        elif then == "refactor":
            factor.refactor(A := first)
        agrees(factor, A, 1e-9)


@pytest.mark.parametrize("other", [8, 200])  # a neighbour, and a point outside the pattern
def test_a_huge_link_comes_and_goes(other):
    A, w = lattice(20, 15), np.zeros(300)
    w[[7, other]] = 1e5 / 3, -1e5 / 7
    factor = linalg.cholesky(A)
    factor.update(w)
    factor.update(w, -1)
    agrees(factor, A, 1e-12)


def test_a_link_of_the_pattern_is_followed_in_place_and_a_copy_is_not():
    A, w = lattice(20, 15), np.zeros(300)
    w[[7, 8]] = 0.3, -0.2
    factor = linalg.cholesky(A)
    panels, other = factor._panels, copy.copy(factor)
    for sign in (1, 1, -1):
        factor.update(w, sign)
    assert factor._panels is panels
    agrees(factor, A + np.outer(w, w))
    other.update_diagonal(range(300), 0.5)
    agrees(other, A + 0.5 * sparse.eye(300))


def test_an_update_of_high_rank():
    A = lattice(40, 40)
    factor = linalg.cholesky(A)
    factor.update(A)
    agrees(factor, A + A @ A)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda f: f.inverse_entries([0, 12], [0, 1]), IndexError, "index 12 is out"),
        (lambda f: f.inverse_entries([0], [-1]), IndexError, "index -1 is out"),
        (lambda f: f.inverse_entries([0.5], [1]), TypeError, "must be integers"),
        (lambda f: f.inverse_entries([0, 1], [1, 2, 3]), ValueError, "pair up"),
        (lambda f: f.variances(np.ones((12, 2))), ValueError, r"\(k, 12\), not \(12, 2\)"),
        (lambda f: f.variances(np.full(12, np.nan)), ValueError, "B must be finite"),
        (lambda f: f.variances(1j * np.ones(12)), TypeError, "real numbers"),
        (lambda f: f.inverse_trace(sparse.eye(3, 12)), ValueError, r"\(12, 12\), not"),
        (lambda f: f.correlate(np.ones((12, 2))), ValueError, "z must have shape"),
        (lambda f: f.correlate(np.full(12, np.inf)), ValueError, "z must be finite"),
        (lambda f: f.update(np.ones((2, 12))), ValueError, r"\(12, k\), not"),
        (lambda f: f.update(np.ones(12), 2), ValueError, "1 or -1"),
        (lambda f: f.update(np.full(12, 1e200)), ValueError, "under 1e300"),
        (lambda f: f.update(np.full(12, 1e12)), np.linalg.LinAlgError, "working precision"),
        (lambda f: f.update(9 * np.eye(12)[:, :2], -1), np.linalg.LinAlgError, "not positive"),
        (lambda f: linalg.Conditioned(f, np.ones((12, 1))), ValueError, "C must have shape"),
    ],
)
def test_a_refusal_names_the_cause_and_changes_nothing(call, error, words):
    factor = linalg.cholesky(lattice(4, 3))
    before = pickle.dumps(factor)
    with pytest.raises(error, match=words):
        call(factor)
    assert pickle.dumps(factor) == before


def conditions_as_dense_algebra_does(field, A, C):
    free = scipy.linalg.null_space(C) if len(C) else np.eye(len(A))
    covariance = free @ np.linalg.solve(free.T @ A @ free, free.T)
    close(field.inverse_diagonal(), covariance.diagonal())
    close(field.solve(np.eye(len(A))), covariance)
    close(field.solve(np.arange(len(A))), covariance @ np.arange(len(A)))
    close(field.sample(3, rng=0) @ C.T, np.zeros((3, len(C))))


@seeded
@given(matrices(), st.booleans(), st.data())
def test_any_definite_field_given_any_constraints(A, factored, data):
    C = draw_rows(data, A, 4)
    C = np.vstack([C, 3 * C[:1]])
    field = linalg.Conditioned(linalg.cholesky(A) if factored else A, sparse.csr_array(C))
    conditions_as_dense_algebra_does(field, A, C)


@seeded
@given(matrices(), st.data())
def test_any_laplacian_given_that_each_component_sums_to_zero(A, data):
    links = np.clip(np.abs(A - np.diag(A.diagonal())), 0.2, None) * (A != 0)
    A = np.diag(links.sum(axis=0)) - links
    A[np.diag_indices(len(A))] -= A.sum(axis=0)
    count, component = connected_components(links)
    C = np.vstack([component == np.arange(count)[:, None], draw_rows(data, links, 2)])
    conditions_as_dense_algebra_does(linalg.Conditioned(sparse.csc_array(A), C), A, C)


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
    conditions_as_dense_algebra_does(linalg.Conditioned(A, C), A, C)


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
    for call in (field.inverse_diagonal, field.sample, lambda: field.solve(np.ones(12))):
        with pytest.raises(ValueError, match="has changed"):
            call()
